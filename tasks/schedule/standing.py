"""Keeps a queue's standing schedule for one more week: extras, leave, and a review if it is due."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import NamedTuple

from tasks.history import QueueHistory
from tasks.history.load import weeks_planned_for
from tasks.schedule.ordinary import OrdinaryWeek
from tasks.schedule.standing_record import StandingRecord
from tasks.schedule.terms import Terms, changed_since
from tasks.targets.methods import Targets
from watchbill.plans.loss import staff_by_slot
from watchbill.settings import ShiftRules
from watchbill.settings.standing import WEEKS_FORESEEN, notice_weeks
from watchbill.shifts.closed import worked_in
from watchbill.shifts.schedule import Joined, Schedule, Shift, Solution, staff_by_shift
from watchbill.shifts.verify import broken_rules
from watchbill.standing.extras import Extras, add_extras
from watchbill.standing.leave import spare_shifts
from watchbill.standing.need import Need
from watchbill.standing.options import admitting
from watchbill.standing.review import GAPS_KEPT, has_moved, reason_to_review
from watchbill.standing.state import Cause, Gap, Review, StandingWeek, Term
from watchbill.stations.fixed import with_room_of_stations
from watchbill.stations.model import StationModel
from watchbill.week import DAY_MINUTES

_WEEK = timedelta(weeks=1)
# Of paid hours, and of the share delayed. Under limits, the next schedule may be no better.
_WORTH_A_REVIEW, _CLEARLY_BETTER = 0.02, 0.8


@dataclass(frozen=True)
class KeptWeek:
    """A week under a standing schedule: the shifts that are worked, and what next week inherits."""

    state: StandingWeek
    need: Need
    base: Joined  # the standing schedule, after all that last week worked
    alone: Solution  # the standing schedule, with no extras in this week or the last
    extras: Extras
    last_extras: tuple[Shift, ...]
    broken_rule: str | None  # the first that the standing schedule breaks
    began: tuple[Term, Review] | None  # a change that applies from this week, with the old term
    designed_lean: bool | None  # None unless the schedule was designed just now
    leave: tuple[tuple[Shift, float], ...] = ()  # each with the share delayed once it is taken too


class _Worked(NamedTuple):
    """The fields of a KeptWeek that follow from working one schedule for the week."""

    need: Need
    base: Joined
    alone: Solution
    extras: Extras
    last_extras: tuple[Shift, ...]


def keep_standing(ordinary: OrdinaryWeek, record: StandingRecord, targets: Targets) -> KeptWeek:
    """The week's shifts: the schedule in force, or else a new one, with its extras."""
    history = ordinary.history
    terms, week, before = Terms(ordinary), history.week, record.before
    is_new = not (record.term_in_force or record.adopt)
    lean = terms.may_be_lean  # whether a new schedule leaves the margin for doubt to the extras
    term = record.term_in_force or terms.under(terms.starts_for_size()).first(record.adopt, lean)
    review = before.review if before else None
    last_week = before if before and before.week == week - _WEEK else None

    began: tuple[Term, Review] | None = None
    if review and review.term.since <= week:  # a change announced earlier now applies
        began, term, review = (term, review), review.term, None
    # With no notice a change applies at once, and so comes before the week's extras.
    if called_for := _called_for(term, review, history):
        review = terms.review(term, *called_for)
        if review.term.since <= week:
            began, term, review = (term, review), review.term, None

    terms = terms.under(term.starts)
    need = ordinary.need_this_week(terms.rules, targets)
    worked = _work(ordinary, need, term, review, last_week)
    if is_new and worked.extras.hours_wanted > _paid_hours(worked.extras.shifts, need.rules):
        lean = False  # the extras fall short, so design again with the margin built in
        term = terms.first(None, lean)
        worked = _work(ordinary, need, term, review, last_week)

    stop = week + weeks_planned_for(history.source) * _WEEK
    state = StandingWeek(
        week=week,
        term=term,
        review=review,
        extras=worked.extras.shifts,
        hours_needed=worked.alone.schedule.paid_hours + worked.extras.hours_wanted,
        gaps=last_week.gaps if last_week and not began else (),
        start=record.start,
        is_first=not before,
        closed=tuple(sorted(day for day in history.closed if week <= day < stop)),
    )
    broken = next(iter(broken_rules(Schedule(term.shifts, need.rules))), None)
    return KeptWeek(state, *worked, broken, began, lean if is_new else None)


def offer_leave(kept: KeptWeek, need: Need | None = None) -> KeptWeek:
    """The week with the shifts that it can spare, if it has slack.

    `need` replaces the one that its extras were found for.
    """
    need = need or kept.need
    if not kept.extras.holds or kept.extras.shifts or need.rules.use_all_hours:
        return kept
    leave = spare_shifts(kept.base, need)
    spare_hours = _paid_hours([shift for shift, _ in leave], need.rules)
    state = replace(kept.state, hours_needed=kept.state.hours_needed - spare_hours)
    return replace(kept, state=state, leave=tuple(leave))


def review_standing(ordinary: OrdinaryWeek, kept: KeptWeek) -> KeptWeek:
    """Plan the next schedule if demand has moved away from this one. This week stays as it is."""
    history, predictor = ordinary.history, ordinary.predictor
    state, model = kept.state, predictor.model
    # Whether the history reaches into the week before this one.
    has_new_calls = history.week - _WEEK <= history.days["day"][-1]
    if state.review or not has_new_calls or not model.capacity.is_open.any():
        return kept
    terms = Terms(ordinary, state.term.starts)

    def gap(hours_needed: float, hours: float, volume: float) -> Gap:
        """How far `hours_needed` is from `hours`, at `volume` times the planned week's calls."""
        share = (hours_needed - hours) / max(hours, hours_needed, 1e-9)
        spread = predictor.forecast.week_spread
        return Gap(share, has_moved(terms.load(volume), state.term.load, spread, share))

    this_week = gap(state.hours_needed, kept.alone.schedule.paid_hours, 1)
    gaps = (*state.gaps, this_week)[-GAPS_KEPT:]
    volume = terms.median_volume(max(1, notice_weeks(terms.standing)), WEEKS_FORESEEN)
    growth = staff_by_slot(ordinary.model(volume)).sum() / staff_by_slot(model).sum().clip(1)
    whole_hours = _paid_hours(state.term.shifts, terms.rules)  # closed days included
    ahead = gap(state.hours_needed * growth, whole_hours, volume)
    reason = reason_to_review(gaps, ahead, terms.standing.max_extra_share)
    if not reason:
        return replace(kept, state=replace(state, gaps=gaps))

    found = terms.review(state.term, "demand", reason, not_before=history.week + _WEEK)
    change = _paid_hours(found.term.shifts, terms.rules) / whole_hours - 1
    is_better = found.delayed_share < _CLEARLY_BETTER * found.delayed_share_before
    review = found if abs(change) >= _WORTH_A_REVIEW or is_better else None
    return replace(kept, state=replace(state, review=review, gaps=()))


def price_standing_limits(ordinary: OrdinaryWeek, kept: KeptWeek) -> KeptWeek:
    """Note what each limit costs the schedule, in the first week that it is in force."""
    term = kept.state.term
    if term.limits is not None:
        return kept
    terms = Terms(ordinary, term.starts)
    term = replace(term, limits=terms.cost_of_limits(term, kept.designed_lean))
    return replace(kept, state=replace(kept.state, term=term))


def _paid_hours(shifts: Iterable[Shift], rules: ShiftRules) -> float:
    return Schedule(tuple(shifts), rules).paid_hours


def _called_for(
    term: Term, review: Review | None, history: QueueHistory
) -> tuple[Cause, str] | None:
    """Why the schedule must be reviewed whatever the demand: new settings, or its term's end."""
    if changed := changed_since(review.term if review else term, history):
        return "settings", f"The settings changed: {', '.join(changed)}."
    standing = history.source.standing
    if standing and not review and history.week >= term.since + standing.weeks * _WEEK:
        return "term", f"Its term of {standing.weeks} weeks has ended."
    return None


def _work(
    ordinary: OrdinaryWeek,
    need: Need,
    term: Term,
    review: Review | None,
    last_week: StandingWeek | None,
) -> _Worked:
    """Join the term's shifts to last week's, then add extras where it is short."""
    history = ordinary.history
    # An extra shift is for one day, whatever same_every_day says of the schedule.
    rules = admitting(term.shifts, need.rules).model_copy(
        update={"same_every_day": False, "use_all_hours": False}
    )
    if isinstance(need.model, StationModel):
        rules = with_room_of_stations(need.model, Schedule(term.shifts, rules))
    week, closed = history.week, history.closed
    last_term = last_week.term if last_week else term
    last_standing = worked_in(week - _WEEK, last_term.shifts, closed)
    extras_before = last_week.extras if last_week else ()
    last_worked = last_standing + extras_before
    last_extras = _beyond(last_worked, term.shifts, extras_before)
    this_standing = worked_in(week, term.shifts, closed)
    base = Joined(this_standing, rules, week.weekday() * DAY_MINUTES, last_worked)

    # The last night's shifts run into next week, so its first morning counts too.
    next_term = review.term if review and review.term.since <= week + _WEEK else term
    next_standing = Schedule(worked_in(week + _WEEK, next_term.shifts, closed), rules)
    next_need = ordinary.need_next_week(need.rules)
    most = history.source.standing.max_extra_share if history.source.standing else 0
    extras = add_extras(base, term.patterns, need, (next_need, next_standing), last_extras, most)

    alone = Solution(replace(base, before=last_standing), extras.plan.required, None)
    return _Worked(need, base, alone, extras, last_extras)


def _beyond(
    worked: tuple[Shift, ...], standing: tuple[Shift, ...], extras: tuple[Shift, ...]
) -> tuple[Shift, ...]:
    """Those of last week's `extras` that are still extra to this week's `standing` shifts.

    `worked` is all of last week's shifts. A new standing schedule may have taken some extras in.
    """
    left, found = staff_by_shift(worked) - staff_by_shift(standing), []
    for shift in extras:
        key = shift.start_minute, shift.length_minutes
        if staff := min(shift.staff, left[key]):
            found.append(replace(shift, staff=staff))
            left[key] -= staff
    return tuple(found)
