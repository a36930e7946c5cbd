"""The periodic solution against a simulation that follows each call."""

import random

import numpy as np
import pytest

from watchbill.queues import periodic_queue

RATES = np.repeat([[0.5, 1.0, 0.3], [1.0, 1.2, 0.7]], 4, axis=1)
SERVERS = [6, 6, 6, 3, 3, 3, 9, 9, 9, 0, 5, 5]
SERVICE = 2.5
BATCHES = 40


def simulate(rates, patience, cycles, seed):
    """Each call's arrival, class and wait (infinite if it hung up), and the queue at each step."""
    rng, calls, area = random.Random(seed), [], np.zeros(cycles * len(SERVERS))
    # Line 0 holds the calls handed back when staff fell. They were answered once already.
    busy, lines = 0, [[] for _ in range(len(rates) + 1)]
    by_step = rates.T.tolist()
    for step in range(len(area)):
        now, staff, births = step, SERVERS[step % len(SERVERS)], by_step[step % len(SERVERS)]
        while busy > staff:
            busy -= 1
            lines[0].append(None)
        while True:
            for line in lines:
                while line and busy < staff:
                    busy += 1
                    if call := line.pop(0):
                        call[2] = now - call[0]
            waiting = [len(line) for line in lines]
            speeds = [busy / SERVICE, *births, *(n / (patience or np.inf) for n in waiting)]
            gap = rng.expovariate(sum(speeds))
            area[step] += sum(waiting) * min(gap, step + 1 - now)
            if (now := now + gap) >= step + 1:
                break
            event = rng.choices(range(len(speeds)), speeds)[0]
            if event == 0:
                busy -= 1
            elif event <= len(births):
                calls.append([now, event - 1, np.inf])
                lines[event].append(calls[-1])
            else:
                line = lines[event - len(births) - 1]
                line.pop(rng.randrange(len(line)))
    return np.array(calls).T, area


def errors_in_sigmas(rates, patience, waits, cycles=12_000, seed=1):
    steps = len(SERVERS)
    thresholds = [(rank, wait) for rank in range(len(rates)) for wait in waits]
    curves = periodic_queue(rates, SERVICE, SERVERS, patience=patience, thresholds=thresholds)
    (arrival, rank, waited), area = simulate(rates, patience, cycles, seed)
    cell = (arrival * BATCHES // len(area) * steps + arrival % steps // 1).astype(int)
    samples = [area.reshape(BATCHES, -1, steps).mean(axis=1)]
    for own, wait in thresholds:
        late, came = (np.bincount(cell, (rank == own) & kept) for kept in (waited > wait, True))
        samples.append((late / came).reshape(BATCHES, steps))
    # Batch means allow for the likeness of successive calls. The floor is for shares near 0 or 1.
    sigma = np.maximum(np.std(samples, axis=1, ddof=1) / np.sqrt(BATCHES), 1 / cycles)
    return (np.mean(samples, axis=1) - [curves.mean_queue, *curves.p_late]) / sigma


@pytest.mark.parametrize("patience", [None, 3.0])
@pytest.mark.parametrize("rates", [RATES.sum(axis=0, keepdims=True), RATES], ids=["one", "two"])
def test_waits_and_queue_across_changes_of_staff(rates, patience):
    errors = errors_in_sigmas(rates, patience, waits=(0, 1 / 3, 1, 2.6))
    assert np.abs(errors).max() < 4.5
