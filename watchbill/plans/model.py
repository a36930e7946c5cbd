"""Predicts the service that a week's staffing gives, over the levels that each day may have."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtri

from watchbill.demand.driving import Driving, period_of
from watchbill.plans.capacity import Capacity, until_empty
from watchbill.plans.evaluator import Assessment
from watchbill.plans.standard import Measure
from watchbill.plans.steady_slots import SteadySlots
from watchbill.queues.transient import overflowing, solve_cycle
from watchbill.threads import side_by_side
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Floats, Ints, by_slot, ratio

if TYPE_CHECKING:
    from watchbill.stations.replay import AtStations

_LARGE_LOAD = 50  # erlangs at the peak: a judgement
_LEVEL_PAIRS = 2.5  # a judgement: pairs added for each chance deviation that a day's swing spans


@dataclass(frozen=True)
class Demand:
    """The calls that a queue is offered. Arrays are by minute of the week."""

    rates: Floats  # [class, minute]: calls a minute
    service_minutes: Floats  # load over completions, so that the chain keeps the true load
    load: Floats  # erlangs
    spread: float = 0.0  # standard deviation of the log of a day's level
    patience_minutes: float | None = None
    driving: Driving | None = None
    overflow: bool | tuple[bool, ...] = False  # by class: it goes to a second provider
    # A backlog, as of email: it comes at any hour, and its waits count only the opening hours.
    # The chain cannot model it, so only the evaluator of watchbill/skills/ may assess it.
    keeps: bool = False
    # Where calls take several units at once, the rates count units. This is then the variance over
    # the mean of the units that are busy, if there were no limit to them.
    peakedness: float = 1.0


class SolvedRuns(NamedTuple):
    """The queue solved once for each level of demand. Arrays are by [run, minute]."""

    units: Ints  # by slot
    level: Floats  # the factor on the calls
    p_delay: Floats
    p_queue: Floats
    mean_queue: Floats
    mean_free: Floats
    p_late: Mapping["_Query", Floats]
    error: float
    overloaded: bool


class _Query(NamedTuple):
    """A chance to ask of the solver: that a call of one class takes longer than so many minutes."""

    to_scene: bool  # the minutes run until a unit is on scene, and not only until one is free
    rank: int
    minutes: float


@dataclass(frozen=True)
class QueueModel:
    """The evaluator of one pool of like servers: a time-dependent Markov chain."""

    demand: Demand
    capacity: Capacity
    measures: tuple[Measure, ...]
    # How many times the modelled odds (or wait) the replay of weeks left out delivered.
    corrections: Mapping[Measure, float] = field(default_factory=dict)

    @property
    def slot_minutes(self) -> int:
        return self.capacity.slot_minutes

    @property
    def overflow(self) -> Flags:
        """By class, whether a call that finds nobody free goes to a second provider."""
        return overflowing(self.demand.overflow, len(self.demand.rates))

    @property
    def is_large(self) -> bool:
        """Whether the load is so high that one person is a small step, and an evaluation slow."""
        return bool(self.demand.load.max() >= _LARGE_LOAD)

    @cached_property
    def rates(self) -> Floats:
        """Calls a minute by [class, minute], with none while closed, unless the work keeps."""
        if self.demand.keeps:
            return self.demand.rates
        return self.demand.rates * self.capacity.is_open.repeat(self.slot_minutes)

    @cached_property
    def levels(self) -> Floats:
        """Equally likely factors on a day's calls, rising, with a mean of 1.

        They are quantiles of a lognormal law: from 3 to 11, and more for a larger queue.
        """
        spread = self.demand.spread
        if not spread:
            return np.ones(1)
        count = 3 + 2 * min(4, int(_LEVEL_PAIRS * spread * np.sqrt(self.demand.load.max())))
        points = ndtri((np.arange(count) + 0.5) / count)
        levels = np.exp(spread * points / points.std())
        return levels / levels.mean()

    def assess(self, on_duty: Ints) -> Assessment:
        """The service with so many people on duty in each slot, averaged over the day's levels."""
        units = until_empty(self.capacity.units(on_duty), self.capacity.is_open)
        if (key := units.tobytes()) not in self._assessed:
            self._assessed[key] = self._assess(units)
        return self._assessed[key]

    @cached_property
    def _assessed(self) -> dict[bytes, Assessment]:
        """Assessments so far, by staffing. The search and the published plan ask for the same."""
        return {}

    def _assess(self, units: Ints) -> Assessment:
        """Solve the queue for `units` by slot, and sum it up by slot and measure."""
        solved = self._solve(units)
        arriving = self.rates[:, None] * solved.level  # [class, run, minute]
        everyone = arriving.sum(axis=0)
        calls = self._per_slot(everyone)
        is_open = self.capacity.is_open
        queue_minutes = self._per_slot(solved.mean_queue)
        free = self._per_slot(solved.mean_free) / self.slot_minutes

        values, weights, best = {}, {}, {}
        for measure in self.measures:
            if measure.kind == "occupancy":
                weight = np.where(is_open, units, 0.0)
                value = ratio(units - free, weight).clip(0, 1)
            elif measure.kind == "mean_wait":
                weight, value = calls, _mean_wait(queue_minutes, calls)
            elif measure.kind == "abandoned":
                weight, value = calls, self._abandoned(_mean_wait(queue_minutes, calls))
            else:
                weight = self._per_slot(arriving[self._ranks(measure)].sum(axis=0))
                value = ratio(self._late_calls(measure, arriving, solved), weight).clip(0, 1)
            weights[measure], values[measure] = weight, self._corrected(measure, value)
            if measure.scene_minutes:
                best[measure] = self.late_with_ample_units(measure)
                values[measure] = (best[measure] + values[measure]).clip(max=1)

        def seen_by_callers(chance: Floats) -> Floats:
            """A chance by [run, minute], averaged over each slot's calls and corrected."""
            seen = ratio(self._per_slot(everyone * chance), calls).clip(0, 1)
            # The overflow measure's correction applies if calls overflow, or else that of delay.
            sent = (m for m in self.measures if m.kind == "overflow" and self.overflow.any())
            return self._corrected(next(sent, self.measures[0]), seen)

        waiting = next(m for m in self.measures if m.kind == "mean_wait")
        mean_queue = self._corrected(waiting, queue_minutes) / self.slot_minutes
        return Assessment(
            calls=calls,
            p_delay=seen_by_callers(solved.p_delay),
            p_queue=seen_by_callers(solved.p_queue),
            mean_queue=np.where(is_open, mean_queue, 0),
            mean_free=free * is_open,
            values=values,
            weights=weights,
            elasticity=self._elasticity(everyone, solved.p_delay, solved.level),
            error=solved.error,
            overloaded=solved.overloaded,
            best=best,
        )

    def _solve(self, units: Ints) -> SolvedRuns:
        """Solve the week's queue for `units` by slot, in as many runs as there are levels.

        In a run each day has one level of calls. Over the runs, each day has every level once.
        """
        servers, batch = units.repeat(self.slot_minutes), self.demand.peakedness
        if batch > 1:
            servers = _whole_servers(_in_batches(servers, batch), self.demand.load / batch)
        # Sorted, the waits come before the times to the scene, as the solver's rows do.
        queries = sorted({_query(m, rank) for m in self.measures for rank in self._ranks(m)})
        thresholds = [(query.rank, query.minutes) for query in queries if not query.to_scene]
        driving, period = self.demand.driving, period_of(np.arange(WEEK_MINUTES))
        deadlines = [
            (rank, driving.deadline(rank, minutes, self.overflow[rank]))
            for to_scene, rank, minutes in queries
            if to_scene and driving
        ]
        # Each day moves half way round the levels, so that no run is busy all week.
        count = len(self.levels)
        turns = (np.arange(count)[:, None] + np.arange(7) * ((count + 1) // 2)) % count
        level = self.levels[turns].repeat(DAY_MINUTES, axis=1)
        runs = side_by_side(
            lambda factor: solve_cycle(
                self.rates * factor / batch,
                self.demand.service_minutes,
                servers,
                1.0,  # minutes in a step
                self.demand.patience_minutes,
                thresholds,
                self.overflow.tolist(),
                deadlines,
                period,
            ),
            level,
        )
        return SolvedRuns(
            units=units,
            level=level,
            p_delay=np.array([run.p_delay for run in runs]),
            p_queue=np.array([run.p_queue for run in runs]),
            mean_queue=batch * np.array([run.mean_queue for run in runs]),
            mean_free=batch * np.array([run.mean_free for run in runs]),
            p_late={
                query: np.array([run.p_late[row] for run in runs])
                for row, query in enumerate(queries)
            },
            error=max(run.error for run in runs),
            overloaded=any(run.overloaded for run in runs),
        )

    def _late_calls(self, measure: Measure, arriving: Floats, solved: SolvedRuns) -> Floats:
        """By slot, the calls that miss the measure, of those `arriving` by [class, run, minute]."""
        late = np.zeros_like(solved.level)
        for rank in self._ranks(measure):
            if self._can_miss(measure, rank):
                late += arriving[rank] * solved.p_late[_query(measure, rank)]
        return self._per_slot(late)

    def _abandoned(self, wait: Floats) -> Floats:
        """The share of callers who hang up, from the mean `wait` in minutes (Erlang A)."""
        patience = self.demand.patience_minutes
        return (wait / patience).clip(max=1) if patience else np.zeros_like(wait)

    def late_with_ample_units(self, measure: Measure, handling: bool = True) -> Floats:
        """By slot, the share of calls that is late on scene even if a unit is always free.

        Without `handling`, only the drive counts, and not the time before dispatch.
        """
        driving, period = self.demand.driving, period_of(np.arange(WEEK_MINUTES))
        assert driving
        late = sum(
            self.rates[n] * driving.late(n, measure.scene_minutes[n], handling=handling)[period]
            for n in self._ranks(measure)
        )
        return ratio(self._per_slot(np.atleast_2d(late)), self.calls_under(measure))

    def best_share(self, measure: Measure, handling: bool = True) -> float:
        """The week's share that is late on scene with ample units; 0 unless driving counts."""
        if not measure.scene_minutes:
            return 0.0
        if (measure, handling) not in self._best_shares:
            calls, late = self.calls_under(measure), self.late_with_ample_units(measure, handling)
            self._best_shares[measure, handling] = float(ratio(late @ calls, calls.sum()))
        return self._best_shares[measure, handling]

    @cached_property
    def _best_shares(self) -> dict[tuple[Measure, bool], float]:
        """The results of `best_share` so far. Every plan of the week publishes the same ones."""
        return {}

    def at_stations(self, units: Ints) -> "AtStations | None":
        """Where so many units by slot are, for a replay. One pool has no stations."""
        return None

    def within_room(self, people: Ints) -> Ints:
        """These people by slot, less any that there is no room for. One pool has room for all."""
        return people

    def with_room_for_waiting(self) -> "QueueModel":
        """This model, with each limit on time to the scene less the share late by driving alone."""
        return replace(self, measures=tuple(m.given(self.best_share(m)) for m in self.measures))

    def steady_table(self, measure: Measure) -> Floats:
        """A quick stand-in for `assess`, as [slot, units]: each slot steady at its offered load."""
        return self._corrected(measure, self._steady_uncorrected(measure))

    def _steady_uncorrected(self, measure: Measure) -> Floats:
        batch = self.demand.peakedness
        calls = by_slot(self.rates.sum(axis=0), self.slot_minutes)
        minute_weights = ratio(calls, calls.sum(axis=1, keepdims=True))
        load = (by_slot(self.demand.load, self.slot_minutes) * minute_weights).sum(axis=1)
        slots = len(load)
        steady = SteadySlots(
            np.outer(self.levels, load).ravel() / batch,
            np.tile(
                by_slot(self.demand.service_minutes, self.slot_minutes).mean(1), len(self.levels)
            ),
            np.tile(ratio(self._class_calls, calls.sum(axis=1)), len(self.levels)),
            self.demand.patience_minutes,
            self.demand.overflow,
            self.demand.driving,
            np.tile(period_of(np.arange(slots) * self.slot_minutes), len(self.levels)),
        )
        tables = steady.table(measure).reshape(len(self.levels), slots, -1)
        if measure.kind == "mean_wait":  # cap an overload's infinite wait, as a real one ends
            tables = tables.clip(max=30 * (measure.limit or 1))
        mixed = np.tensordot(self.levels / self.levels.sum(), tables, axes=1)
        if batch > 1:
            servers = np.arange(mixed.shape[1])
            at = _in_batches(np.arange(int(batch * len(servers))), batch)
            mixed = np.array([np.interp(at, servers, row) for row in mixed])
        return mixed * (load > 0)[:, None]

    def calls_under(self, measure: Measure) -> Floats:
        """Expected calls in each slot that the measure is about."""
        return (
            self._class_calls.sum(axis=0)
            if measure.rank is None
            else self._class_calls[measure.rank]
        )

    @cached_property
    def _class_calls(self) -> Floats:
        """Expected calls by [class, slot]."""
        return by_slot(self.rates, self.slot_minutes).sum(axis=-1)

    def _ranks(self, measure: Measure) -> list[int]:
        """The classes whose chance of being late the measure needs: none for a mean or a rate."""
        if measure.kind not in ("delayed", "overflow"):
            return []
        return measure.ranks(len(self.rates))

    def _can_miss(self, measure: Measure, rank: int) -> bool:
        """Whether a call of this class can count against the measure.

        A call that is sent on is dispatched at once, so it is in time for any wait allowed.
        """
        if measure.kind == "overflow":
            return bool(self.overflow[rank])
        return not (self.overflow[rank] and measure.within_minutes)

    def _per_slot(self, by_run: Floats) -> Floats:
        """An array by [run, minute], averaged over the runs and summed over each slot."""
        return by_slot(by_run.mean(axis=0), self.slot_minutes).sum(axis=1)

    def _corrected(self, measure: Measure, value: Floats) -> Floats:
        """A modelled value after calibration."""
        return measure.corrected(value, self.corrections.get(measure, 1.0))

    def _elasticity(self, calls: Floats, p_delay: Floats, level: Floats) -> float:
        """Per cent more delay for one per cent more calls, from the quietest level to the busiest.

        The arguments are by [run, minute]. It is 0 where there is one level, or no delay.
        """

        def share_delayed(at: float) -> float:
            return float(ratio((calls * p_delay)[level == at].sum(), calls[level == at].sum()))

        low, high = self.levels[0], self.levels[-1]
        when_quiet, when_busy = share_delayed(low), share_delayed(high)
        if low < high and min(when_quiet, when_busy):
            return float(np.log(when_busy / when_quiet) / np.log(high / low))
        return 0.0


def _in_batches(units: Ints, peakedness: float) -> Floats:
    """The servers of a plain queue that is as often full as these units are.

    That queue's load is divided by the peakedness too, which is Hayward's approximation. The
    quarter of a unit was chosen on simulations with batches of two to six.
    """
    return np.where(units > 0, (units - 0.25) / peakedness + 0.25, 0.0)


def _whole_servers(servers: Floats, load: Floats) -> Ints:
    """Whole servers by minute that are as often full as these, which have fractions.

    A fraction of a server is there for some of the minutes. Each server multiplies the chance of
    waiting by about load over servers, so half a server must be there for over half of them.
    """
    whole, fraction = np.divmod(servers, 1)
    factor = (load / (whole + 1)).clip(0.01, 0.99)
    present = whole + (1 - factor**fraction) / (1 - factor)
    return np.diff(np.floor(np.r_[0, present.cumsum()] + 1e-9)).astype(np.int64)


def _query(measure: Measure, rank: int) -> _Query:
    """What to ask the solver, to learn how many calls of one class miss a measure."""
    if measure.scene_minutes:
        return _Query(True, rank, measure.scene_minutes[rank])
    return _Query(False, rank, measure.within_minutes)


def _mean_wait(queue_minutes: Floats, calls: Floats) -> Floats:
    """Each slot's mean wait in minutes, by Little's law, from the minutes that all spent waiting.

    Where calls tail off, part of the queue came from the slot before, so its calls share the
    minutes. The waits are then scaled so that the law holds exactly over the week.
    """
    callers = np.where(calls > 0, np.maximum(calls, np.roll(calls, 1)), 0)
    wait = ratio(queue_minutes, callers)
    counted = wait[calls > 0] @ calls[calls > 0]
    return wait * (queue_minutes.sum() / counted) if 0 < counted < np.inf else wait
