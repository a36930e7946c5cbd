"""Keeps a queue's standing schedule for one more week: extras, leave, and a review if it is due."""

from dataclasses import dataclass, replace
from datetime import timedelta

from tasks.demand.curves import Curves
from tasks.demand.forecast import model_of_week
from tasks.history import QueueHistory
from tasks.history.load import weeks_planned_for
from tasks.schedule.ordinary import OrdinaryWeek
from tasks.schedule.standing_so_far import SoFar
from tasks.schedule.terms import Terms, changed_since, need_of
from tasks.targets.methods import Targets
from watchbill.plans.loss import staff_by_slot
from watchbill.plans.predictor import Predictor
from watchbill.settings.standing import notice_weeks
from watchbill.shifts.closed import worked_in
from watchbill.shifts.schedule import Joined, Schedule, Shift, Solution, staff_by_shift
from watchbill.shifts.verify import broken_rules
from watchbill.standing.extras import Extras, add_extras
from watchbill.standing.leave import spare_shifts
from watchbill.standing.need import Need
from watchbill.standing.options import admitting
from watchbill.standing.review import GAPS_KEPT, WEEKS_FORESEEN, has_moved, reason_to_review
from watchbill.standing.state import Gap, Review, StandingWeek, Term
from watchbill.week import DAY_MINUTES

_WEEK = timedelta(weeks=1)
# Of paid hours, and of the share delayed. Under limits, the next schedule may be no better.
_WORTH_A_REVIEW, _CLEARLY_BETTER = 0.02, 0.8


@dataclass(frozen=True)
class KeptWeek:
    state: StandingWeek
    alone: Solution  # the standing schedule
    extras: Extras
    leave: list[tuple[Shift, float]]  # with the share delayed if it and those before are taken
    last_extras: tuple[Shift, ...]
    broken_rule: str | None  # the first that the standing schedule breaks
    began: tuple[Term, Review] | None  # a change that applies from this week, with the old term


def keep_standing(
    history: QueueHistory,
    so_far: SoFar,
    curves: Curves,
    predictor: Predictor,
    targets: Targets,
    with_limits: bool = False,
) -> KeptWeek:
    """`with_limits` also prices the limits on a schedule that has just come into force."""
    ordinary = OrdinaryWeek(history, curves, predictor)
    terms, week, before = Terms(history, ordinary), history.week, so_far.before
    is_new, lean = not (before or so_far.term or so_far.adopt), terms.may_be_lean
    in_force = before.term if before else so_far.term
    term = in_force or terms.under(terms.starts_for_size()).first(so_far.adopt, lean)
    review = before.review if before else None
    last = before if before and before.week == week - _WEEK else None
    gaps = last.gaps if last else ()
    began: tuple[Term, Review] | None = None
    if review and review.term.since <= week:
        began, term, gaps, review = (term, review), review.term, (), None
    # With no notice a change applies at once, and so comes before the week's extras.
    if reason := _called_for(term, review, history):
        review = terms.review(term, reason)
        if review.term.since <= week:
            began, term, gaps, review = (term, review), review.term, (), None

    terms = terms.under(term.starts)
    need = need_of(history, terms.rules, predictor.model, targets)
    alone, extras, leave, last_extras = _work(
        history, predictor, ordinary, need, term, review, last
    )
    if is_new and extras.hours_wanted > Schedule(extras.shifts, need.rules).paid_hours:
        lean = False  # the extras have no room for the margin
        term = terms.first(None, lean)
        alone, extras, leave, last_extras = _work(
            history, predictor, ordinary, need, term, review, last
        )
    spare = Schedule(tuple(shift for shift, _ in leave), need.rules).paid_hours
    hours, whole_hours = alone.schedule.paid_hours, Schedule(term.shifts, need.rules).paid_hours
    needed = hours + extras.hours_wanted - spare
    has_new_calls = week - _WEEK <= history.days["day"][-1]
    if not review and has_new_calls and need.model.capacity.is_open.any():
        spread = predictor.forecast.week_spread

        def gap(hours_needed: float, hours: float, volume: float) -> Gap:
            share = (hours_needed - hours) / max(hours, hours_needed, 1e-9)
            return Gap(share, has_moved(terms.load(volume), term.load, spread, share))

        gaps = (*gaps, gap(needed, hours, 1))[-GAPS_KEPT:]
        volume = terms.median_volume(max(1, notice_weeks(terms.standing)), WEEKS_FORESEEN)
        then = staff_by_slot(ordinary.model(volume)).sum() / staff_by_slot(need.model).sum().clip(1)
        ahead = gap(needed * then, whole_hours, volume)
        if reason := reason_to_review(gaps, ahead, terms.standing.max_extra_share):
            found = terms.review(term, reason, not_before=week + _WEEK)
            change = Schedule(found.term.shifts, need.rules).paid_hours / whole_hours - 1
            is_better = found.delayed_share < _CLEARLY_BETTER * found.delayed_share_before
            review, gaps = found if abs(change) >= _WORTH_A_REVIEW or is_better else None, ()

    if with_limits and term.limits is None:
        term = replace(term, limits=terms.cost_of_limits(term, lean if is_new else None))
    stop = week + weeks_planned_for(history.source) * _WEEK
    closed = tuple(sorted(day for day in history.closed if week <= day < stop))
    state = StandingWeek(
        week, term, review, extras.shifts, needed, gaps, so_far.start, not before, closed
    )
    broken = next(iter(broken_rules(Schedule(term.shifts, need.rules))), None)
    return KeptWeek(state, alone, extras, leave, last_extras, broken, began)


def _called_for(term: Term, review: Review | None, history: QueueHistory) -> str | None:
    """A change of settings, or the end of the term."""
    if changed := changed_since(review.term if review else term, history.source):
        return f"The settings changed: {', '.join(changed)}."
    standing = history.source.standing
    if standing and not review and history.week >= term.since + standing.weeks * _WEEK:
        return f"Its term of {standing.weeks} weeks has ended."
    return None


def _work(
    history: QueueHistory,
    predictor: Predictor,
    ordinary: OrdinaryWeek,
    need: Need,
    term: Term,
    review: Review | None,
    last: StandingWeek | None,
) -> tuple[Solution, Extras, list[tuple[Shift, float]], tuple[Shift, ...]]:
    # An extra shift is for one day, whatever same_every_day says of the schedule.
    rules = admitting(term.shifts, need.rules).model_copy(
        update={"same_every_day": False, "use_all_hours": False}
    )
    week, closed = history.week, history.closed
    last_standing = worked_in(week - _WEEK, last.term.shifts if last else term.shifts, closed)
    worked = last_standing + last.extras if last else last_standing
    this_standing = worked_in(week, term.shifts, closed)
    base = Joined(this_standing, rules, week.weekday() * DAY_MINUTES, worked)
    coming = review.term if review and review.term.since <= history.week + _WEEK else term
    model = model_of_week(history, predictor, 1)
    next_need = need_of(
        history, need.rules, model, lambda: ordinary.targets(model, ordinary.volumes[1])
    )
    last_extras = _beyond(worked, term.shifts, last.extras if last else ())
    most = history.source.standing.max_extra_share if history.source.standing else 0
    next_week = next_need, Schedule(worked_in(week + _WEEK, coming.shifts, closed), rules)
    extras = add_extras(base, term.patterns, need, next_week, last_extras, most)
    alone = replace(base, before=last_standing)
    has_slack = extras.holds and not extras.shifts and not need.rules.use_all_hours
    leave = spare_shifts(base, need) if has_slack else []
    return Solution(alone, extras.plan.required, None), extras, leave, last_extras


def _beyond(
    worked: tuple[Shift, ...], standing: tuple[Shift, ...], extras: tuple[Shift, ...]
) -> tuple[Shift, ...]:
    """Last week's extras, less those that a new standing schedule has taken in."""
    left, found = staff_by_shift(worked) - staff_by_shift(standing), []
    for shift in extras:
        key = shift.start_minute, shift.length_minutes
        if staff := min(shift.staff, left[key]):
            found.append(replace(shift, staff=staff))
            left[key] -= staff
    return tuple(found)
