"""Plans a week again under changed demand or settings. Nothing is stored, so no run is begun."""

from collections.abc import Iterator
from datetime import date

from threadpoolctl import threadpool_limits

from flows.runtime.stage import without_prefect
from flows.steps.shifts import ModelledWeek, choose_shifts, model_week
from tasks.evaluate.whatif import (
    Outcome,
    Scenario,
    given_outcome,
    read_question,
    recommended_outcome,
    whatif_row,
)
from tasks.history import QueueHistory
from tasks.project import Project
from tasks.schedule.standing_record import StandingRecord
from warehouse.connection import Row


def try_scenarios(
    project: Project, scenarios: list[Scenario], queue: str | None, day: date | None
) -> Iterator[Row]:
    """A row for the base plan, for each scenario, and for the base shifts if demand moves."""
    question = read_question(project, scenarios, queue, day)
    # Sums over several threads round differently, and a what-if must plan as a refresh would.
    with threadpool_limits(1), without_prefect():
        base = question.stored_plan
        if base is None:
            modelled = model_week(question.history, question.saved)
            base = _plan(question.history, question.standing, modelled)
        yield whatif_row("base", question.history, base, base)

        for scenario, history in zip(scenarios, question.scenario_histories, strict=True):
            modelled = model_week(history, question.saved)
            # With an empty record, the scenario gets a standing schedule that is made for it.
            afresh = _plan(history, StandingRecord(), modelled)
            yield whatif_row(scenario.name, history, afresh, base)
            if len(scenarios) > 1 or not scenario.moves_demand:
                continue
            unmoved = given_outcome(history, modelled.predictor, base.schedule)
            yield whatif_row("whatif_with_base_shifts", history, unmoved, base)
            if history.source.standing and question.standing.term_in_force:
                with_extras = _plan(history, question.standing, modelled)
                yield whatif_row("whatif_with_extras", history, with_extras, base)


def _plan(history: QueueHistory, record: StandingRecord, modelled: ModelledWeek) -> Outcome:
    """The shifts that a refresh would recommend for this week, and their figures."""
    solved, _ = choose_shifts(history, record, modelled)
    return recommended_outcome(history, modelled.predictor, solved)
