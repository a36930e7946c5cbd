"""The chance of delay in each minute of a week, beside SciPy's integrator."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, agree, faster, side_by_side

WEEK, DAY = 10_080, 1440
# Mean load, and the minutes that a call takes: an ambulance service and two call centres.
CASES = ((8, 50.0), (40, 5.0), (400, 5.0))
ACCURACY = 1e-6


def run(scratch: Path) -> Iterator[Result]:
    for load, service in CASES:
        [ours] = side_by_side(partial(watchbill, load, service))
        [theirs] = side_by_side(partial(scipy, load, service), repeats=1, warm_up=False)
        agree(np.abs(ours.answer - theirs.answer).max() < ACCURACY, "the chance of delay")
        yield faster(f"Evaluate a week at load {load}", ours, "solve_ivp", theirs, 40)


def week(load: float, service: float) -> tuple[np.ndarray, np.ndarray]:
    """By minute: the calls that arrive, and the servers of square-root staffing by half hours."""
    offered = load * (1 - 0.5 * np.cos(2 * np.pi * np.arange(WEEK) / DAY))
    peak = offered.reshape(-1, 30).max(axis=1).repeat(30)
    return offered / service, np.ceil(peak + 1.3 * np.sqrt(peak)).astype(int)


def watchbill(load: float, service: float) -> Callable[[], np.ndarray]:
    from watchbill.queues import periodic_queue

    rates, servers = week(load, service)
    return lambda: periodic_queue(rates, service, servers).p_delay


def scipy(load: float, service: float) -> Callable[[], np.ndarray]:
    """The work to time: integrate the queue's forward equations, for each minute's chance of delay.

    It is told that a day's warm-up is enough, which Watchbill has to find out.
    """
    from scipy.integrate import solve_ivp

    rates, servers = week(load, service)
    states = np.arange(int(servers.max() + 40 + 8 * np.sqrt(servers.max())))

    def forward(_: float, y: np.ndarray, rate: float, ending: np.ndarray, staff: int) -> np.ndarray:
        # The last entry adds up the time for which every server is busy.
        flow = rate * y[:-2] - ending * y[1:-1]
        change = np.zeros_like(y)
        change[:-2] = -flow
        change[1:-1] += flow
        change[-1] = y[staff:-1].sum()
        return change

    def work() -> np.ndarray:
        y, delayed = np.append(states == 0, 0.0), np.zeros(WEEK)
        for minute in range(-DAY, WEEK):
            given = (rates[minute], states[1:].clip(max=servers[minute]) / service, servers[minute])
            y[-1] = 0
            y = solve_ivp(forward, (0, 1), y, "RK45", args=given, rtol=1e-5, atol=1e-8).y[:, -1]
            delayed[minute] = y[-1]
        return delayed

    return work
