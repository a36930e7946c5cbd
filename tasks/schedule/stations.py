"""Gives the units of a week's plans their stations."""

from dataclasses import replace

from tasks.schedule.shifts import Solved
from tasks.schedule.standing import KeptWeek
from tasks.store.fingerprint import digest
from watchbill.plans.names import RECOMMENDED
from watchbill.plans.whole_week import strain_of
from watchbill.shifts import Solution
from watchbill.shifts.schedule import Posting
from watchbill.standing.state import Term
from watchbill.stations.model import StationModel
from watchbill.stations.placing import as_placed, place_shifts

_TO_BE_SAFE = 1.03


def place_plans(
    model: StationModel, solved: Solved, kept: KeptWeek | None
) -> tuple[Solved, KeptWeek | None]:
    """The plans with their postings. A standing schedule keeps its own, and extras go around."""
    standing: tuple[Posting, ...] = ()
    if kept:
        state, old = kept.state, kept.began[0] if kept.began else None
        term = _placed_term(model, state.term, old)
        review = state.review and replace(
            state.review, term=_placed_term(model, state.review.term, term)
        )
        kept, standing = (
            replace(kept, state=replace(state, term=term, review=review)),
            term.postings,
        )

    def placed(plan: Solution) -> Solution:
        return replace(
            plan, postings=place_shifts(model, plan.schedule.shifts, standing or plan.postings)
        )

    return {name: placed(plan) for name, plan in solved.items()}, kept


def allowing_for_placing(model: StationModel, solved: Solved) -> StationModel | None:
    """A more cautious model, if the plan met its standard only until its shifts were placed."""
    plan = solved[RECOMMENDED]
    on_duty = plan.schedule.on_duty
    hoped = strain_of(model, model.assess(on_duty))
    found = strain_of(model, as_placed(model, plan.postings).assess(on_duty))
    if not 0 < hoped <= 1 < found:
        return None
    # Only the part that is late for distance grows with the factor, so it rises by more.
    return replace(model, placing_loss=model.placing_loss * (_TO_BE_SAFE * found / hoped) ** 1.3)


def _placed_term(model: StationModel, term: Term, before: Term | None) -> Term:
    """The term with its postings, which stay until the list of stations changes.

    A new term keeps those of the one `before` it, as far as it has the same shifts.
    """
    stations = digest(model.coverage.geography.stations)
    if term.stations == stations:
        return term
    inherited = before.postings if before and before.stations == stations else ()
    return replace(term, postings=place_shifts(model, term.shifts, inherited), stations=stations)
