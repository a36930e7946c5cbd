"""How many start times a standing schedule gets, and in which hours, where the user has not said.

A small service keeps six by day, which people can remember and swap between. In a large one each
shift is still a full team when there are more, and six would cost a tenth more hours.
"""

from dataclasses import dataclass

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.settings.standing import Standing, narrowed
from watchbill.settings.values import parse_hours
from watchbill.shifts.menu import build_menu, reachable
from watchbill.shifts.patterns import RelaxedPatterns
from watchbill.shifts.shortfall import without_limits
from watchbill.standing.need import Need

# These are judgements. With the search's own noise they keep a schedule within 4 % of a free plan.
_NEAR_ENOUGH = 0.015  # of the free plan's cost, for the number of start times
_HOURS_MAY_COST = 0.02  # of the same, for keeping the starts to the day
_SHIFTS_A_START = 30  # in a week: a start time is worth having for a team of about four a day
_LARGE = 450  # shifts in a week, or about 100 people: from here, shifts may start by night
_WIDER_HOURS = ("05:00-24:00", "04:00-02:00", "00:00-24:00")


@dataclass(frozen=True)
class StartTimes:
    """The values chosen for two keys of [standing]."""

    max_distinct: int
    start_hours: str

    def or_wider(self, other: "StartTimes") -> "StartTimes":
        """The larger `max_distinct` of the two, with the longer `start_hours`."""
        hours = max(self.start_hours, other.start_hours, key=lambda text: parse_hours(text)[1])
        return StartTimes(max(self.max_distinct, other.max_distinct), hours)


def with_start_times(standing: Standing, chosen: StartTimes | None) -> Standing:
    """The settings, with `chosen` for those keys that the user did not set."""
    values = vars(chosen) if chosen else {}
    unset = {key: value for key, value in values.items() if key not in standing.model_fields_set}
    return standing.model_copy(update=unset)


def choose_start_times(need: Need, shifts: ShiftRules, standing: Standing) -> StartTimes:
    """The fewest start times, in the most sociable hours, that cost little more than a free plan.

    A free plan is one under the rules of `shifts` alone. Costs are compared by linear relaxation.
    Keys that the user set in `standing` are kept.
    """
    given = standing.model_fields_set
    count, hours = standing.max_distinct, standing.start_hours
    slot_hours = need.model.capacity.slot_minutes / 60
    shift_hours = np.mean([length.total_seconds() / 3600 for length in shifts.lengths])
    shifts_a_week = need.search_loss.ideal.sum() * slot_hours / shift_hours
    most = int(shifts_a_week // _SHIFTS_A_START)
    # Nothing to choose if the service is too small for more than the default, or both are set.
    if most <= Standing().max_distinct or given >= {"max_distinct", "start_hours"}:
        return StartTimes(count, hours)

    def relaxed(rules: ShiftRules) -> RelaxedPatterns:
        menu, loss = build_menu(rules), need.loss.table if need.worst_slot else None
        required = need.required * reachable(menu, len(need.required))
        return RelaxedPatterns(menu, without_limits(rules), required, loss)

    def within(hours: str) -> RelaxedPatterns:
        return relaxed(narrowed(shifts, standing.model_copy(update={"start_hours": hours})))

    free, narrow = relaxed(shifts), within(hours)
    paid_hours = shifts_a_week * shift_hours
    if shifts_a_week >= _LARGE and "start_hours" not in given:
        for wider in _WIDER_HOURS:
            if narrow.objective <= free.objective + _HOURS_MAY_COST * paid_hours:
                break
            hours, narrow = wider, within(wider)
    if "max_distinct" not in given:
        # Fewer start times may cost a little more than a free plan. If the start hours have used up
        # that allowance, a third of it is given on top of their cost.
        allowed = free.objective + _NEAR_ENOUGH * paid_hours
        allowed = max(allowed, narrow.objective + _NEAR_ENOUGH / 3 * paid_hours)
        count = min(most, narrow.fewest_within(allowed, least=count))
    return StartTimes(count, hours)
