"""Sets a day's new forecast against those on duty, and against the standard and the plan."""

from collections.abc import Iterable
from functools import partial

import polars as pl

from tasks.schedule.stored_shifts import break_rules_for
from tasks.today.inputs import TodayInputs
from tasks.today.service import OnDuty, ServiceToday
from watchbill.plans.evaluator import Assessment
from watchbill.plans.standard import Measure
from watchbill.today.changes import Day
from watchbill.week import Flags, ratio

# These are judgements.
_CLEARLY_WORSE = 1.25  # times both the plan's own share for the day and the standard's
_FEWEST_LATE = 3  # calls over those, for a day to be likely to miss
_POORER = 1.125  # times the plan's share for the slots left, before more people are asked for


class JudgedDay:
    """A queue's or centre's day. `on_duty` and `now`, its service, are None if it has no plan.

    `held` has the measure by which each queue is judged: that which is nearest its limit today.
    """

    def __init__(self, inputs: TodayInputs, service: ServiceToday) -> None:
        self.inputs, self.service = inputs, service
        self.days = {
            name: Day(
                inputs.at,
                source.shifts,
                service.capacity.is_open,
                partial(break_rules_for, source.shifts),
            )
            for name, source in service.sources.items()
        }
        self.on_duty: OnDuty | None = None
        self.now: Assessment | None = None
        judged = {
            queue: found for queue in service.forecasts if (found := service.measures_of(queue))
        }
        if self.days.keys() <= inputs.staffing.keys():
            self.on_duty = {
                name: day.on_duty(inputs.staffing[name].duties) for name, day in self.days.items()
            }
            self.now = service.assess(self.on_duty) if judged else None
        self.held = {queue: max(measures, key=self._strain) for queue, measures in judged.items()}

    def _strain(self, measure: Measure) -> float:
        """The day's share under a measure, over its limit. It is below 0 if there is no limit."""
        if not measure.limit:
            return -1.0
        if not self.now:
            return 0.0
        calls = self.now.weights[measure] * self.service.is_today
        return float(ratio(self.now.avoidable(measure) @ calls, calls.sum())) / measure.limit

    def calls(self, queues: Iterable[str], slots: Flags) -> float:
        """The calls in some slots that these queues are judged by."""
        held = (self.held[queue] for queue in queues if queue in self.held)
        return float(sum(self.service.model.calls_under(measure) @ slots for measure in held))

    def late_calls(
        self, queues: Iterable[str], slots: Flags, under: Assessment | None = None
    ) -> float:
        """How many of those calls miss their standard, as staffed or `under` other staffing."""
        if not (assessment := under or self.now):
            return 0.0
        model = self.service.model
        held = (self.held[queue] for queue in queues if queue in self.held)
        return float(sum(model.calls_under(m) * assessment.values[m] @ slots for m in held))

    def share(
        self, queues: Iterable[str], slots: Flags, under: Assessment | None = None
    ) -> float | None:
        """The share of those calls that miss their standard; None if that is not known."""
        queues = list(queues)
        calls = self.calls(queues, slots)
        return self.late_calls(queues, slots, under) / calls if self.now and calls else None

    def planned(self, queue: str, only_left: bool) -> float | None:
        """The share that the plan predicted: of the day, or of its slots that are left.

        A plan has only the delay of all calls by slot, so for another measure it is the week's.
        """
        (slots, service), held = self.inputs.planned[queue], self.held[queue]
        if held != self.service.measures_of(queue)[0]:
            rows = service.filter(pl.col("priority").eq_missing(held.priority), measure=held.kind)
            return next(iter(rows["predicted"]), None)
        if only_left:
            slots = slots.filter(pl.col("slot_start") >= self.service.since)
        calls, shares = slots.select("calls", "delayed_share").to_numpy().astype(float).T
        return float(calls @ shares / calls.sum()) if calls.sum() else None

    def is_likely_to_miss(self, queue: str) -> bool:
        """Whether a queue's whole day is clearly over its standard, and over its plan."""
        if queue not in self.held:
            return False
        slots = self.service.is_today
        late, most = self.late_calls([queue], slots), self._most_late(queue, only_left=False)
        return late > _CLEARLY_WORSE * most and late >= most + _FEWEST_LATE

    def wants_more(self, queue: str) -> bool:
        """Whether the rest of a queue's day is over its standard, and poorer than was planned."""
        share = self.share([queue], self.service.is_left) or 0.0
        return self.room(queue) < 0 and share > _POORER * (self.planned(queue, True) or 0.0)

    def room(self, queue: str, under: Assessment | None = None) -> float:
        """How many more of a queue's calls that are left may be late. Below 0, too many are."""
        late = self.late_calls([queue], self.service.is_left, under)
        return self._most_late(queue, only_left=True) - late

    def _most_late(self, queue: str, only_left: bool) -> float:
        """The late calls allowed. The standard is weekly, so a day may be as poor as planned."""
        shares = [self.held[queue].allowed, self.planned(queue, only_left)]
        most = max((share for share in shares if share is not None), default=1.0)
        return most * self.calls(
            [queue], self.service.is_left if only_left else self.service.is_today
        )
