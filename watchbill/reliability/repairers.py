"""The repairers that a depot needs each month."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import MAX_SERVERS, head_count, positive
from watchbill.errors import InputError
from watchbill.reliability.depot import DepotMonths, RepairWork, read_workload, summarise
from watchbill.reliability.depot_month import Month
from watchbill.reliability.played import PlayedMonth
from watchbill.week import Flags

_BURST_WAIT = 0.025  # a judgement: at a utilisation of 0.8, a tenth of the repair time


def staff_depot(
    arrivals: ArrayLike,
    lengths: ArrayLike,
    repair_time: float,
    *,
    utilisation: float | tuple[float, float] | None = None,
    turnaround: float | None = None,
    backlog: int = 0,
    min_repairers: int = 1,
    max_repairers: int | None = None,
) -> DepotMonths:
    """Choose repairers month by month by one rule, and evaluate them as `run_depot` does.

    One `utilisation`: the fewest that keep offered utilisation under it. A band (low, high): start
    so, then change by as few as it takes to stay inside, or at least under the top. Neither looks
    at the backlog. A `turnaround`: the fewest that meet this mean, given the months before.

    A cap that is too low in some months shows in `on_target` and `overloaded`. One that is too low
    for the work of all months together, and for the last, is an error.
    """
    workload = read_workload(arrivals, lengths, repair_time, backlog)
    months, on_target = choose_repairers(
        workload,
        utilisation=utilisation,
        turnaround=turnaround,
        min_repairers=min_repairers,
        max_repairers=max_repairers,
    )
    return summarise(workload, months, on_target)


def choose_repairers(
    workload: RepairWork,
    *,
    utilisation: float | tuple[float, float] | None = None,
    turnaround: float | None = None,
    min_repairers: int = 1,
    max_repairers: int | None = None,
    for_bursts: float = 1.0,
) -> tuple[list[Month], Flags]:
    """Staff each month by one rule, as `staff_depot` does. Also gives whether each is on target.

    `for_bursts` is how many times the repairers of a utilisation rule may be taken on, to keep
    short a queue that the rule does not foresee.
    """
    least = int(head_count("min_repairers", min_repairers, least=1))
    most = MAX_SERVERS
    if max_repairers is not None:
        most = int(head_count("max_repairers", max_repairers, least=least))
    if (utilisation is None) == (turnaround is None):
        raise InputError("Give exactly one of utilisation or turnaround.")
    loads = workload.loads
    load = float(np.average(loads, weights=workload.lengths))
    # Refuse a cap that is too low both on average and in the last month. A finite fleet (one with
    # `running` shares) is exempt, as its failures slow down when its assets stand idle.
    if min(load, loads[-1]) >= most and not len(workload.running):
        raise InputError(
            f"The depot can never keep up: on average the work needs {load:,.1f} repairers, and "
            f"it may have {most:,}. Allow at least {math.floor(load) + 1:,}, or shorten repairs."
        )
    if turnaround is not None:
        return _by_turnaround(workload, float(positive("turnaround", turnaround)), least, most)
    assert utilisation is not None
    return _by_utilisation(workload, utilisation, least, most, for_bursts)


def _by_utilisation(
    workload: RepairWork, band: ArrayLike, least: int, most: int, for_bursts: float
) -> tuple[list[Month], Flags]:
    """Staff each month to keep a busy month's utilisation in `band`, changing by as few as it can.

    Up to `for_bursts` times as many are taken on where bursts would make the queue long. Gives the
    months, and whether the cap `most` let each keep under the top of the band.
    """
    low, high = _checked_band(band)
    loads = workload.loads * workload.busy
    # By month: the fewest repairers that stay under `high`, and the most that still reach `low`.
    needed = np.floor(loads / high + 1e-9) + 1
    allowed = np.floor(loads / low + 1e-9) if low else np.full(len(needed), np.inf)
    # A wait grows as u / (1 - u), so a user who accepts a higher utilisation accepts more of it.
    longest_wait = workload.repair_time * _BURST_WAIT * high / max(1 - high, 1e-9)
    months: list[Month] = []
    by_rule = 0
    for index, load in enumerate(loads):
        # Keep last month's number by the rule, moved only as far as the band and limits demand.
        by_rule = int(min(max(min(by_rule, allowed[index]), needed[index], least), most))
        ceiling = int(min(max(by_rule, load / high * min(for_bursts, 1e6)), most))
        # Little's law turns the longest mean wait into a mean queue.
        longest_queue = longest_wait * workload.arrivals[index].sum() / workload.lengths[index]
        before = months[-1].repairers if months else by_rule
        is_met = partial(_has_short_queue, longest=longest_queue)
        month = _with_fewest_repairers(workload, months, is_met, before, by_rule, ceiling)
        # A drop of just one repairer may be simulation noise, so last month's number is kept.
        is_one_fewer = month.repairers == before - 1
        if for_bursts > 1 and is_one_fewer and by_rule <= month.repairers < ceiling:
            month = workload.run_next(months, before)
        months.append(month)
    return months, needed <= most


def _checked_band(band: ArrayLike) -> tuple[float, float]:
    """The lowest and highest utilisation, from one number for both or a pair."""
    limits = np.atleast_1d(np.asarray(band, float))
    if limits.shape not in ((1,), (2,)) or not (0 <= limits[0] <= limits[-1] <= 1 and limits[-1]):
        raise InputError(
            "utilisation must be above 0 and at most 1, such as 0.8, or a band such as (0.6, 0.8)."
        )
    return limits[0], limits[-1]


def _has_short_queue(month: Month, longest: float) -> bool:
    """Whether at most `longest` units wait on average. Always true of a month not simulated."""
    return not isinstance(month, PlayedMonth) or month.waiting <= longest


def _by_turnaround(
    workload: RepairWork, target: float, least: int, most: int
) -> tuple[list[Month], Flags]:
    """Staff each month with the fewest that meet a mean turnaround, and say whether they do."""
    if target <= workload.repair_time:
        raise InputError(
            f"No number of repairers gives a turnaround of {target:g}, as the repair alone takes "
            f"{workload.repair_time:g}. Set a longer turnaround."
        )

    def meets_target(month: Month, load: float) -> bool:
        if not isinstance(month, PlayedMonth):
            return month.turnaround <= target
        # Played units' own repair times differ a little by chance, so only their wait is judged.
        # Little's law: the mean queue over the rate of arrivals, which is load / repair_time.
        wait = month.waiting / load * workload.repair_time if load else 0
        return workload.repair_time + wait <= target

    months: list[Month] = []
    on_target = []
    for load in workload.loads:
        is_met = partial(meets_target, load=load)
        months.append(
            _with_fewest_repairers(workload, months, is_met, math.ceil(load), least, most)
        )
        on_target.append(is_met(months[-1]))
    return months, np.array(on_target)


def _with_fewest_repairers(
    workload: RepairWork,
    done: list[Month],
    is_met: Callable[[Month], bool],
    guess: int,
    least: int,
    most: int,
) -> Month:
    """Run the month after those `done` with the fewest repairers for which `is_met` holds.

    The search starts at `guess`, and keeps from `least` to `most`. If none will do, it is `most`.
    """

    @cache
    def month(repairers: int) -> Month:
        return workload.run_next(done, repairers)

    def meets(repairers: int) -> bool:
        return is_met(month(repairers))

    # Strides double outwards from the guess, since a month far short of staff is slow to run.
    low = high = min(max(guess, least), most)
    stride = 1
    while high < most and not meets(high):
        low, high = high, min(high + stride, most)
        stride *= 2
    while low > least and meets(low):
        low, high = max(low - stride, least), low
        stride *= 2
    return month(bisect_left(range(high), True, lo=low, key=meets))
