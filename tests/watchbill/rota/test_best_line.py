"""The pricing kernel beside its slow, plain twin, which tries every line."""

import itertools
import math

import numpy as np
import pytest

from watchbill.rota.best_line import WIDEST, best_line, new_workspace
from watchbill.rota.graph import FIRST_DUTY, NO_ARC, Graph
from watchbill.rota.pricing_tables import pricing_tables
from watchbill.rota.problem import FIRST_KIND, MINUTES, NO_KIND, WEEKENDS, Options, Problem, Tallies

DAYS, NODES_A_DAY, PATTERNS = 6, 3, 4
NIGHTS = FIRST_KIND
# Off, away, a short day in either of two queues, and a long night.
PATTERN = [0, 1, 2, 2, 3]
PAID = [0, 0, 480, 480, 720]
KIND = [NO_KIND, NO_KIND, NO_KIND, NO_KIND, NIGHTS]


def random_problem(seed, window=DAYS):
    """One person's problem, whose limits count the last `window` days. Its costs are the prices."""
    random = np.random.default_rng(seed)
    nodes = NODES_A_DAY * (DAYS + 1)
    next_midnight = NODES_A_DAY * (np.arange(nodes)[:, None] // NODES_A_DAY + 1)
    head = next_midnight + random.integers(NODES_A_DAY, size=(nodes, PATTERNS))
    head[(random.random(head.shape) < 0.2) | (head >= nodes)] = NO_ARC
    graph = Graph(head, random.random(head.shape), random.integers(2, size=nodes), np.array([0]))

    pattern, paid, kind = (np.tile(row, (DAYS, 1)) for row in (PATTERN, PAID, KIND))
    options = Options(pattern, paid, kind, *np.ones((3, *pattern.shape)))
    price = random.normal(-paid / 240, 2)  # work is worth having, so the limits bind
    price[random.random(price.shape) < 0.15] = np.inf

    aim, weight = np.zeros((2, 1, DAYS, 3))
    for day in (2, DAYS - 1):
        aim[0, day] = random.random(3) * [480, 0.5, 0.5] * day
        weight[0, day] = [2 / 480**2, 1.0, 0.6]
    since = np.tile((np.arange(DAYS) - window + 1).clip(0), (2, 1))
    most = np.array([random.integers(200, 500) * window, random.integers(3)])
    most = np.tile(most[None, :, None], DAYS)
    tallies = Tallies(aim, weight, np.array([MINUTES, NIGHTS]), since, most)
    return Problem(graph, options, tallies, price[None])


def plain_cost(problem, line):
    """The kernel's objective for one line, prices included. Infinite if it breaks a limit."""
    graph, options, tallies, price = problem
    node, cost, totals = graph.start[0], 0.0, [[0, 0, 0]]
    for day, option in enumerate(line):
        pattern = options.pattern[day, option]
        if graph.head[node, pattern] == NO_ARC:
            return math.inf
        total = list(totals[-1])
        total[MINUTES] += options.paid[day, option]
        total[WEEKENDS] += graph.opens_weekend[node] if pattern >= FIRST_DUTY else 0
        total[NIGHTS] += options.kind[day, option] == NIGHTS
        totals.append(total)
        for limit, tally in enumerate(tallies.limited):
            in_window = total[tally] - totals[tallies.since[limit, day]][tally]
            if in_window > tallies.most[0, limit, day]:
                return math.inf
        cost += price[0, day, option] + graph.arc_cost[node, pattern]
        for tally in (MINUTES, WEEKENDS, NIGHTS):
            cost += tallies.weight[0, day, tally] * (total[tally] - tallies.aim[0, day, tally]) ** 2
        node = graph.head[node, pattern]
    return cost


def plain_least_cost(problem):
    allowed = [np.flatnonzero(prices < np.inf) for prices in problem.cost[0]]
    return min(plain_cost(problem, line) for line in itertools.product(*allowed))


def kernel_for(problem):
    """Calls the kernel on one workspace. Gives the cost with the prices, and the line."""
    tables = pricing_tables(problem)
    work = new_workspace(problem, tables)
    work.price[:] = problem.cost[0]

    def call(to_beat=math.inf, width=WIDEST):
        cost = best_line(problem, tables, work, 0, width, width, to_beat)
        return cost + work.price[np.arange(DAYS), work.line].sum(), work.line.copy()

    return call


@pytest.mark.parametrize("seed", range(15))
def test_the_kernel_finds_the_cheapest_of_all_lines(seed):
    problem = random_problem(seed)
    least, kernel = plain_least_cost(problem), kernel_for(problem)
    for _ in range(3):  # each call changes the duals of the next
        cost, line = kernel()
        assert cost == pytest.approx(least)
        assert least == math.inf or plain_cost(problem, line) == pytest.approx(least)
    assert kernel(to_beat=least + 0.01)[0] == pytest.approx(least)
    assert kernel(to_beat=least - 0.01)[0] == math.inf


@pytest.mark.parametrize("seed", range(15, 25))
def test_with_moving_windows_or_a_narrow_beam_a_line_is_still_lawful_and_costed_exactly(seed):
    """Either can lose the cheapest line: labels are merged by their totals, not their last days."""
    problem = random_problem(seed, window=3)
    least, kernel = plain_least_cost(problem), kernel_for(problem)
    cost, line = kernel()
    assert least - 1e-9 <= cost == pytest.approx(plain_cost(problem, line))
    cost, line = kernel(width=2)
    assert cost == math.inf or cost == pytest.approx(plain_cost(problem, line))
