"""Driving, priorities and overflow together, against a simulation that follows each call."""

import heapq
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gammaincinv

from watchbill.demand import ode_load
from watchbill.demand.driving import Driving, Scarcity, period_of
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import Demand, QueueModel
from watchbill.plans.sample import Calls, deliver
from watchbill.plans.standard import measures_of
from watchbill.queues import erlang_b, erlang_c, periodic_queue, replay_calls
from watchbill.queues.transient import solve_cycle
from watchbill.settings.service import Service, overflowing_classes

MINUTE = np.arange(10_080)
RATES = np.outer([0.05, 0.04, 0.03], 1 + 0.5 * np.sin(2 * np.pi * MINUTE / 1440))
SERVICE, WITHIN, WEEKS, BATCHES = 30.0, (10, 15, 25), 400, 40
STAFF = np.tile(np.repeat([6, 7, 4, 4], 6), 7)
SCARCITY = Scarcity(usual_free=4, exponent=0.3, sent=1.4)


def service_of(overflow, **more):
    classes = [
        {"name": f"p{n}", "values": [n], "within": f"{within}m"} for n, within in enumerate(WITHIN)
    ]
    del classes[-1]["values"]
    if any(overflow):
        classes = [own | {"overflow": sent} for own, sent in zip(classes, overflow, strict=True)]
        more["overflow_share"] = 0.2
    return Service(priorities=classes, **{"travel": "measured"} | more)


def trip(shares, rank, minute):
    """Handling and drive. Drives are longer for lower classes, and before 06:00."""
    slow = np.where(minute % 1440 < 360, 1.5, 1.0)
    return 0.5 + 1.5 * shares[0], gammaincinv(4, shares[1]) * (1 + 0.8 * rank) * slow


def model_of(service, patience=None, rates=RATES, scarcity=SCARCITY):
    # An even lattice in place of a random sample, which would add an error of its own.
    rank, period, n = np.indices((3, 8, 2584)).reshape(3, -1)
    shares, minute = [(n * 1597 % 2584 + 0.5) / 2584, (n + 0.5) / 2584], 180 * period
    timed = np.ones(len(rank), bool)
    driving = Driving(*trip(shares, rank, minute), rank, period_of(minute), timed, scarcity)
    load, times = ode_load(rates.sum(axis=0), SERVICE), np.full(10_080, SERVICE)
    demand = Demand(rates, times, load, 0.0, patience, driving, overflowing_classes(service))
    capacity = Capacity(np.ones(168, bool), np.zeros(168), np.ones(168))
    return QueueModel(demand, capacity, measures_of(service))


def draw(patience, weeks=WEEKS):
    random = np.random.default_rng(1)
    rank, minute = np.nonzero(counts := random.poisson(np.tile(RATES, weeks)))
    rank, minute = (own.repeat(counts[counts > 0]) for own in (rank, minute))
    arrival = minute + random.random(len(rank))
    limits = random.exponential(patience, len(rank)) if patience else np.full(len(rank), np.inf)
    lengths = random.exponential(SERVICE, len(rank))
    return Calls(
        arrival,
        lengths,
        rank,
        limits,
        *trip(random.random((2, len(rank))), rank, arrival),
        SCARCITY,
    )


def simulate(calls, overflow, hands_back):
    """Whether each call was late on scene, and whether it was sent on.

    With `hands_back`, a unit that goes off duty leaves its call for the next free one to finish.
    """
    arrival, rank = calls.arrival.tolist(), calls.rank.tolist()
    events = [(at, 2, n) for n, at in enumerate(arrival)]
    events += [(at, 0, 0) for at in range(0, int(max(arrival)) + 1440, 360)]
    heapq.heapify(events)
    serving, waiting, left = {}, [], calls.service.copy()
    wait, stretch, sent = np.full(len(rank), np.inf), np.ones(len(rank)), np.zeros(len(rank), bool)
    while events:
        now, kind, n = heapq.heappop(events)
        units = STAFF[int(now // 60) % 168]
        if kind == 1 and serving.get(n) == now:
            del serving[n]
        while hands_back and len(serving) > units:
            call, end = serving.popitem()
            left[call] = end - now
            heapq.heappush(waiting, (-1, now, call))
        if kind == 2 and len(serving) >= units and overflow[rank[n]]:
            wait[n], stretch[n], sent[n] = 0, 1.4, True
        elif kind == 2:
            heapq.heappush(waiting, (rank[n], now, n))
        while waiting and len(serving) < units:
            place, since, n = heapq.heappop(waiting)
            if now - since > calls.patience[n]:
                continue
            if place >= 0:
                free = units - len(serving) if now == since else 1
                wait[n], stretch[n] = now - since, max(1, 4 / free) ** 0.3
            serving[n] = now + left[n]
            heapq.heappush(events, (serving[n], 1, n))
    return calls.handling + wait + stretch * calls.drive > np.array(WITHIN)[calls.rank], sent


CASES = [
    ((False, False, False), None),
    ((True, False, False), None),
    ((False, True, False), None),
    ((False, False, True), 40.0),
    ((True, True, True), None),
]


@pytest.mark.long
@pytest.mark.parametrize(("overflow", "patience"), CASES)
def test_the_evaluator_agrees_with_a_simulation(overflow, patience):
    model, calls = model_of(service_of(overflow), patience), draw(patience)
    found = model.assess(STAFF)
    late, sent = simulate(calls, overflow, hands_back=not all(overflow))
    batch = (calls.arrival * BATCHES / (WEEKS * 10_080)).astype(int)
    cell = batch * 8 + (calls.arrival % 1440 // 180).astype(int)
    errors = []
    for measure in (own for own in model.measures if own.kind in ("delayed", "overflow")):
        about = (calls.rank == measure.rank) | (measure.rank is None)
        missed = about & (late if measure.kind == "delayed" else sent)
        missed, came = (np.bincount(cell, own).reshape(BATCHES, 8) for own in (missed, about))
        weights = found.weights[measure].reshape(7, 8, 3)
        predicted = (found.values[measure].reshape(7, 8, 3) * weights).sum((0, 2))
        # By period of the day, and then over the week.
        predicted = [*(predicted / weights.sum((0, 2))), found.overall(measure)]
        shares = np.column_stack([missed / came, missed.sum(axis=1) / came.sum(axis=1)])
        doubt = shares.std(axis=0, ddof=1) / BATCHES**0.5
        errors.append((shares.mean(axis=0) - predicted) / doubt)
    assert np.abs(errors).max() < 4
    assert found.overall(model.measures[0]) > model.best_share(model.measures[0]) + 0.04


@pytest.mark.parametrize(("overflow", "patience"), CASES)
def test_the_replay_gives_each_call_the_simulations_fate(overflow, patience):
    calls, measures = draw(patience, weeks=1), measures_of(service_of(overflow))
    late, sent = simulate(calls, overflow, hands_back=False)
    delivery = deliver(calls, 0, STAFF, np.ones(168, bool), overflow)
    assert (delivery.outcomes(measures[0])[1] == late).all() and (delivery.sent == sent).all()
    unhindered = calls.handling + calls.drive > np.array(WITHIN)[calls.rank]
    assert (delivery.unavoidable(measures[0]) == unhindered).all()


@pytest.mark.parametrize(("overflow", "patience"), CASES)
def test_the_steady_table_is_near_the_evaluator_where_nothing_moves(overflow, patience):
    flat = RATES.mean(axis=1, keepdims=True) + 0 * RATES
    model = model_of(service_of(overflow), patience, flat)
    found = model.assess(np.full(168, 6))
    for measure in model.measures:
        steady = model.steady_table(measure)[:, 6].mean()
        assert steady == pytest.approx(found.avoidable(measure).mean(), rel=0.1, abs=1e-9)


def test_the_quick_way_past_a_deadline_gives_what_following_the_queue_does():
    """A class in front, though it has no calls, makes the kernel follow each call's queue."""
    deadline = model_of(service_of([False] * 3)).demand.driving.deadline(1, 15, False)
    rates, staff = RATES.sum(axis=0), STAFF.repeat(60)
    quick, followed = (
        solve_cycle(by_class, SERVICE, staff, 1, None, [], False, [pair], period_of(MINUTE)).p_late
        for by_class, pair in (([rates], (0, deadline)), ([0 * rates, rates], (1, deadline)))
    )
    assert np.ptp(quick) > 0.05 and quick == pytest.approx(followed, abs=1e-7)


def test_one_drive_for_all_is_a_fixed_allowance_and_erlangs_formula():
    flat = np.outer([0.12, 0, 0], np.ones(10_080))
    model = model_of(Service(travel="measured", within="10m"), rates=flat[:1])
    same = (np.full(30, 1.25), np.full(30, 5.0), *np.zeros((2, 30), int), np.ones(30, bool))
    model = replace(model, demand=replace(model.demand, driving=Driving(*same)))
    late = erlang_c(5, 3.6) * np.exp(-(5 - 3.6) / SERVICE * 3.75)
    assert model.assess(np.full(168, 5)).overall(model.measures[0]) == pytest.approx(late, rel=1e-4)


def test_with_a_fixed_allowance_a_call_that_is_sent_on_is_in_time():
    model = model_of(service_of((True, False, False), travel="8m"))
    everyone, urgent, other, _, sent, *_ = model.measures
    found = model.assess(STAFF)
    assert found.overall(urgent) == 0 < found.overall(other)
    assert found.overall(sent) == pytest.approx(found.overall(everyone) * 5 / 12)


def test_the_public_queue_takes_a_list_of_the_classes_that_overflow():
    # The weights of 0 to 2 calls are 1, 2 and 2; beyond, only the second class adds, by halves.
    curves = periodic_queue([[1.0], [1.0]], 1.0, 2, overflow=[True, False])
    assert (curves.p_delay[0], curves.mean_queue[0]) == pytest.approx((4 / 7, 4 / 7), abs=1e-6)
    both = periodic_queue([[1.0], [1.0]], 1.0, 2, overflow=[True, True])
    assert both.p_delay[0] == pytest.approx(erlang_b(2, 2.0))
    played = replay_calls([0, 1, 2], [5, 5, 5], 1, classes=[1, 0, 1], overflow=[True, False])
    assert (played.wait.tolist(), played.lost.tolist()) == ([0, 0, 3], [False, True, False])


def test_the_room_for_waiting_is_what_driving_leaves_or_else_the_margin():
    model = model_of(service_of((False,) * 3)).with_room_for_waiting()
    best = [model.best_share(measure) for measure in model.measures[1:4]]
    assert best[2] < 0.1
    assert model.measures[3].limit == pytest.approx(0.1 - best[2])
    tight = model_of(Service(travel="measured", within="6m"), rates=RATES[:1])
    assert tight.with_room_for_waiting().measures[0].limit == 0.02
