"""The wait of each of a million calls, beside the simulator Ciw."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, agree, faster, side_by_side

CALLS, SERVERS = 1_000_000, 12


def run(scratch: Path) -> Iterator[Result]:
    [ours] = side_by_side(watchbill)
    [theirs] = side_by_side(simulator, repeats=1, warm_up=False)
    agree(np.abs(ours.answer - theirs.answer).max() < 1e-6, "the waits")
    yield faster("Replay 1M calls", ours, "Ciw", theirs, 100)


def calls() -> tuple[np.ndarray, np.ndarray]:
    """Gaps between arrivals, and service times, at a load of about 10."""
    random = np.random.default_rng(0)
    return random.exponential(0.5, CALLS), random.lognormal(1.5, 0.5, CALLS)


def watchbill() -> Callable[[], np.ndarray]:
    from watchbill.queues import replay_calls

    gaps, lengths = calls()
    return lambda: replay_calls(gaps.cumsum(), lengths, SERVERS).wait


def simulator() -> Callable[[], np.ndarray]:
    import ciw

    gaps, lengths = calls()
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*gaps.tolist(), float("inf")])],
        service_distributions=[ciw.dists.Sequential(lengths.tolist())],
        number_of_servers=[SERVERS],
    )

    def work() -> np.ndarray:
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(CALLS)
        waits = np.full(CALLS, np.nan)
        for record in simulation.get_all_records():
            waits[record.id_number - 1] = record.waiting_time
        return waits

    return work
