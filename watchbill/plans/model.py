"""Predicts the service that a week's staffing gives, over the levels that each day may have."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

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

_LARGE_LOAD = 50  # erlangs at the peak: a judgement
_LEVEL_PAIRS = 2.5  # a judgement: pairs added for each chance deviation that a day's swing spans


@dataclass(frozen=True)
class Demand:
    """Arrays are by minute of the week."""

    rates: Floats  # [class, minute]: calls a minute
    service_minutes: Floats  # load over completions, so that the chain keeps the true load
    load: Floats
    spread: float = 0.0  # standard deviation of the log of a day's level
    patience_minutes: float | None = None
    driving: Driving | None = None
    overflow: bool | tuple[bool, ...] = False  # by class: it goes to a second provider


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
        return overflowing(self.demand.overflow, len(self.demand.rates))

    @property
    def is_large(self) -> bool:
        """One person is then a small step, and an evaluation takes seconds."""
        return bool(self.demand.load.max() >= _LARGE_LOAD)

    @cached_property
    def rates(self) -> Floats:
        """Calls that come while closed are outside the plan."""
        return self.demand.rates * self.capacity.is_open.repeat(self.slot_minutes)

    @cached_property
    def levels(self) -> Floats:
        """Equally likely levels of a day. A big queue is more sensitive, and so gets more."""
        spread = self.demand.spread
        if not spread:
            return np.ones(1)
        count = 3 + 2 * min(4, int(_LEVEL_PAIRS * spread * np.sqrt(self.demand.load.max())))
        points = ndtri((np.arange(count) + 0.5) / count)
        levels = np.exp(spread * points / points.std())
        return levels / levels.mean()

    def assess(self, on_duty: Ints) -> Assessment:
        """Solve the time-dependent queue once a level, each day taking each level once."""
        units = until_empty(self.capacity.units(on_duty), self.capacity.is_open)
        if (key := units.tobytes()) not in self._assessed:
            self._assessed[key] = self._assess(units)
        return self._assessed[key]

    @cached_property
    def _assessed(self) -> dict[bytes, Assessment]:
        """The search, the hours curve and the published plan all ask about the same staffing."""
        return {}

    def _assess(self, units: Ints) -> Assessment:
        servers = units.repeat(self.slot_minutes)
        count = len(self.levels)
        thresholds, deadlines = (
            sorted(
                {
                    self._query(m, rank)
                    for m in self.measures
                    for rank in self._ranks(m)
                    if bool(m.scene_minutes) == to_scene
                }
            )
            for to_scene in (False, True)
        )
        driving, period = self.demand.driving, period_of(np.arange(WEEK_MINUTES))
        due = [(n, driving.deadline(n, at, self.overflow[n])) for n, at in deadlines if driving]
        # Half a turn a day, so that a busy day follows a quiet one and no run is busy all week.
        turns = (np.arange(count)[:, None] + np.arange(7) * ((count + 1) // 2)) % count
        level = self.levels[turns].repeat(DAY_MINUTES, axis=1)
        runs = side_by_side(
            lambda factor: solve_cycle(
                self.rates * factor,
                self.demand.service_minutes,
                servers,
                1.0,
                self.demand.patience_minutes,
                thresholds,
                self.overflow.tolist(),
                due,
                period,
            ),
            level,
        )
        arriving = self.rates[:, None] * level  # [class, run, minute]
        everyone = arriving.sum(axis=0)
        calls = self._per_slot(everyone)
        p_delay = np.array([run.p_delay for run in runs])
        is_open = self.capacity.is_open
        queue_minutes = self._per_slot(np.array([run.mean_queue for run in runs]))
        free = self._per_slot(np.array([run.mean_free for run in runs])) / self.slot_minutes
        # Little's law. Where calls tail off, part of the queue came from the slot before.
        callers = np.maximum(calls, np.roll(calls, 1)) * (calls > 0)
        wait = ratio(queue_minutes, callers)

        values, weights, best = {}, {}, {}
        for measure in self.measures:
            if measure.kind == "occupancy":
                weights[measure] = (units * is_open).astype(float)
                value = ratio(units - free, weights[measure]).clip(0, 1)
            elif measure.kind in ("mean_wait", "abandoned"):
                weights[measure], value = calls, _keeping_total(wait, calls, queue_minutes.sum())
                if measure.kind == "abandoned":
                    patience = self.demand.patience_minutes
                    value = (value / patience).clip(max=1) if patience else 0 * calls
            else:
                late = np.zeros_like(everyone)
                for rank in filter(partial(self._can_miss, measure), self._ranks(measure)):
                    query = self._query(measure, rank)
                    row = (
                        len(thresholds) + deadlines.index(query)
                        if measure.scene_minutes
                        else thresholds.index(query)
                    )
                    late += arriving[rank] * np.array([run.p_late[row] for run in runs])
                weights[measure] = self._per_slot(arriving[self._ranks(measure)].sum(axis=0))
                value = ratio(self._per_slot(late), weights[measure]).clip(0, 1)
            values[measure] = self._corrected(measure, value)
            if measure.scene_minutes:
                best[measure] = self.late_with_ample_units(measure)
                values[measure] = (best[measure] + values[measure]).clip(max=1)

        def as_found(curves: Floats) -> Floats:
            found = ratio(self._per_slot(everyone * curves), calls).clip(0, 1)
            sent = (m for m in self.measures if m.kind == "overflow" and self.overflow.any())
            return self._corrected(next(sent, self.measures[0]), found)

        waiting = next(m for m in self.measures if m.kind == "mean_wait")
        return Assessment(
            calls=calls,
            p_delay=as_found(p_delay),
            p_queue=as_found(np.array([run.p_queue for run in runs])),
            mean_queue=np.where(is_open, self._corrected(waiting, queue_minutes), 0)
            / self.slot_minutes,
            mean_free=free * is_open,
            values=values,
            weights=weights,
            elasticity=self._elasticity(everyone, p_delay, level),
            error=max(run.error for run in runs),
            overloaded=any(run.overloaded for run in runs),
            best=best,
        )

    def late_with_ample_units(self, measure: Measure, handling: bool = True) -> Floats:
        """By slot, for a time to the scene. Without `handling`, by the drive alone."""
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
        """Every plan of the week publishes the same ones."""
        return {}

    def with_room_for_waiting(self) -> "QueueModel":
        return replace(self, measures=tuple(m.given(self.best_share(m)) for m in self.measures))

    def steady_table(self, measure: Measure) -> Floats:
        """A quick stand-in for `assess`, as [slot, units]: each slot steady at its offered load."""
        calls = by_slot(self.rates.sum(axis=0), self.slot_minutes)
        minute_weights = ratio(calls, calls.sum(axis=1, keepdims=True))
        load = (by_slot(self.demand.load, self.slot_minutes) * minute_weights).sum(axis=1)
        slots = len(load)
        steady = SteadySlots(
            np.outer(self.levels, load).ravel(),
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
        if measure.kind == "mean_wait":  # an overload lasts for hours, not for ever
            tables = tables.clip(max=30 * (measure.limit or 1))
        mixed = np.tensordot(self.levels / self.levels.sum(), tables, axes=1)
        return self._corrected(measure, mixed) * (load > 0)[:, None]

    def calls_under(self, measure: Measure) -> Floats:
        """Expected calls in each slot that the measure is about."""
        return (
            self._class_calls.sum(axis=0)
            if measure.rank is None
            else self._class_calls[measure.rank]
        )

    @cached_property
    def _class_calls(self) -> Floats:
        return by_slot(self.rates, self.slot_minutes).sum(axis=-1)

    def _ranks(self, measure: Measure) -> list[int]:
        if measure.kind not in ("delayed", "overflow"):
            return []
        return measure.ranks(len(self.rates))

    def _query(self, measure: Measure, rank: int) -> tuple[int, float]:
        return rank, measure.scene_minutes[
            rank
        ] if measure.scene_minutes else measure.within_minutes

    def _can_miss(self, measure: Measure, rank: int) -> bool:
        """A call that is sent on is dispatched at once, so it is in time for any wait allowed."""
        if measure.kind == "overflow":
            return bool(self.overflow[rank])
        return not (self.overflow[rank] and measure.within_minutes)

    def _per_slot(self, by_run: Floats) -> Floats:
        return by_slot(by_run.mean(axis=0), self.slot_minutes).sum(axis=1)

    def _corrected(self, measure: Measure, value: Floats) -> Floats:
        factor = self.corrections.get(measure, 1.0)
        if measure.kind == "mean_wait":
            return factor * value
        return factor * value / (1 + (factor - 1) * value)

    def _elasticity(self, calls: Floats, p_delay: Floats, level: Floats) -> float:
        low, high = self.levels[0], self.levels[-1]
        shares = [
            float(ratio((calls * p_delay)[level == at].sum(), calls[level == at].sum()))
            for at in (low, high)
        ]
        return (
            float(np.log(shares[1] / shares[0]) / np.log(high / low))
            if low < high and min(shares)
            else 0.0
        )


def _keeping_total(wait: Floats, calls: Floats, total: float) -> Floats:
    """Scale the slots' waits so that over the week they obey Little's law exactly."""
    counted = wait[calls > 0] @ calls[calls > 0]
    return wait * (total / counted) if 0 < counted < np.inf else wait
