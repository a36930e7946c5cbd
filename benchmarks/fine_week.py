"""A week of 15-minute slots with three lengths and a meal, beside the plain model in HiGHS."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, agree, faster, side_by_side

SLOTS, GAP, PEER_LIMIT_S = 672, 0.005, 120
LENGTHS = (32, 40, 48)  # in slots, as are the meal and the starts that it may have
MEAL, MEAL_STARTS = 2, range(12, 21)
SEEDS = (0, 1, 2)


def run(scratch: Path) -> Iterator[Result]:
    for seed in SEEDS:
        [ours] = side_by_side(partial(watchbill, seed), repeats=1)
        [theirs] = side_by_side(partial(highs, seed), repeats=1, warm_up=False)
        (hours, bound), (peer_hours, peer_bound) = ours.answer, theirs.answer
        agree(hours >= peer_bound - 1e-6 and peer_hours >= bound - 1e-6, "the bound")
        gap, peer_gap = 1 - bound / hours, 1 - peer_bound / peer_hours
        speed = faster("", ours, "HiGHS", theirs, 5)
        yield Result(
            f"15-minute week {seed + 1}",
            f"{hours:g} h, gap {gap:.2%}, against {peer_hours:g} h, gap {peer_gap:.2%}; "
            f"{speed.figures}",
            f"within {GAP:.1%}, {speed.target}",
            speed.met and gap <= GAP,
        )


def required(seed: int) -> np.ndarray:
    """About 50 on duty, with a daily wave, a quieter weekend and some noise."""
    days = np.arange(SLOTS) / 96
    wave = 1 - 0.4 * np.cos(2 * np.pi * (days - 0.15)) + 0.1 * np.sin(4 * np.pi * days)
    level = 52 * wave * (1 - 0.15 * np.exp(-((days - 6) ** 2)))
    return np.ceil(level + np.random.default_rng(seed).normal(0, 1, SLOTS)).astype(int)


def watchbill(seed: int) -> Callable[[], tuple[float, float]]:
    """The work to time, which gives the paid hours of Watchbill's cover and its lower bound."""
    from watchbill.settings import ShiftRules
    from watchbill.shifts import cover_requirement

    meal = {"length": "30m", "earliest": "3h", "latest": "5h"}
    rules = ShiftRules(slot="15m", lengths=["8h", "10h", "12h"], starts="30m", breaks=[meal])

    def work() -> tuple[float, float]:
        found = cover_requirement(required(seed), rules)
        agree((found.schedule.on_duty >= required(seed)).all(), "the cover")
        return found.schedule.paid_hours, found.bound

    return work


def highs(seed: int) -> Callable[[], tuple[float, float]]:
    """The work to time, which gives the paid hours and the lower bound of the plain model.

    That has a whole number for each shift and for each start of its meal, and stops at the same
    gap. Where the time limit stops it first, the ratio printed is less than the true one.
    """
    import highspy

    def work() -> tuple[float, float]:
        model = highspy.Highs()
        model.silent()
        model.setOptionValue("mip_rel_gap", GAP)
        model.setOptionValue("time_limit", float(PEER_LIMIT_S))
        on_duty: list[list] = [[] for _ in range(SLOTS)]
        for start in range(0, SLOTS, 2):
            for length in LENGTHS:
                staff = model.addIntegral(obj=length / 4)
                meals = {offset: model.addIntegral() for offset in MEAL_STARTS}
                model.addConstr(model.qsum(meals.values()) == staff)
                for offset in range(length):
                    away = [-meals[n] for n in range(offset - MEAL + 1, offset + 1) if n in meals]
                    on_duty[(start + offset) % SLOTS] += [staff, *away]
        for terms, need in zip(on_duty, required(seed).tolist(), strict=True):
            model.addConstr(model.qsum(terms) >= need)
        model.run()
        return model.getInfo().objective_function_value, model.getInfo().mip_dual_bound

    return work
