"""Plans a week again under changed demand or settings. Nothing is stored, so no run is begun."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from flows.runtime.alerts import log
from flows.runtime.stage import without_prefect
from flows.runtime.workers import cores
from flows.steps.shifts import ModelledWeek, choose_shifts, model_week
from tasks.budget.whatif import with_money
from tasks.demand.centre import CentrePredictor, predict_centre
from tasks.evaluate.whatif import (
    JudgedPlan,
    Scenario,
    judge_given,
    judge_recommended,
    read_inputs,
    whatif_row,
)
from tasks.evaluate.whatif_centre import (
    CentrePlan,
    centre_rows,
    judge_base_shifts,
    judge_groups,
    read_centre_inputs,
)
from tasks.history import QueueHistory
from tasks.project import Project
from tasks.schedule.centre import choose_group_shifts
from tasks.schedule.standing_record import StandingRecord
from warehouse.connection import Row
from watchbill.threads import side_by_side, using_cores


class _Wanted(NamedTuple):
    """A plan to solve for one row of the answer."""

    name: str
    history: QueueHistory
    record: StandingRecord
    modelled: ModelledWeek


def try_scenarios(
    project: Project, scenarios: list[Scenario], queue: str | None, day: date | None
) -> list[Row]:
    """Plan each scenario, and give a row of figures for the base plan and for each of them.

    A lone scenario that changes demand also gets a row for the base plan's shifts under that demand
    and, with a standing schedule in force, one for that schedule with extra shifts.
    """
    rows = _planned_rows(project, scenarios, queue, day)
    changed = {one.name: project.under(project.text, one.settings) for one in scenarios}
    # The rows that are added for a lone scenario are under its settings.
    projects = defaultdict(lambda: changed[scenarios[0].name], changed | {"base": project})
    return with_money(rows, projects)


def _planned_rows(
    project: Project, scenarios: list[Scenario], queue: str | None, day: date | None
) -> list[Row]:
    source = project.source_for(queue or next(iter(project.settings.calls)))
    if project.centre_of(source) and (queue or project.groups or len(project.settings.calls) == 1):
        with threadpool_limits(1), using_cores(cores()), without_prefect():
            return _try_on_centre(project, scenarios, source, queue, day)
    inputs = read_inputs(project, scenarios, queue, day)
    history = inputs.scenario_histories[0]
    tests_base_shifts = len(scenarios) == 1 and scenarios[0].moves_demand
    # Sums over several threads round differently, and a what-if must plan as a refresh would.
    with threadpool_limits(1), using_cores(cores()), without_prefect():
        wanted = []
        for scenario, changed in zip(scenarios, inputs.scenario_histories, strict=True):
            # With an empty record, the scenario gets a standing schedule that is made for it.
            modelled = model_week(changed, inputs.saved)
            wanted.append(_Wanted(scenario.name, changed, StandingRecord(), modelled))
        if tests_base_shifts and history.source.standing and inputs.standing.term_in_force:
            wanted.append(wanted[0]._replace(name="whatif_with_extras", record=inputs.standing))
        if inputs.stored_plan is None:
            modelled = model_week(inputs.history, inputs.saved)
            wanted.append(_Wanted("base", inputs.history, inputs.standing, modelled))

        solved = side_by_side(_solve, wanted)
        outcomes = {plan.name: outcome for plan, outcome in zip(wanted, solved, strict=True)}
        base = inputs.stored_plan or outcomes.pop("base")
        rows = [whatif_row("base", history, base, base)]
        rows += [whatif_row(name, history, outcome, base) for name, outcome in outcomes.items()]
        if tests_base_shifts:
            unmoved = judge_given(history, wanted[0].modelled.predictor, base.schedule)
            rows.insert(2, whatif_row("whatif_with_base_shifts", history, unmoved, base))
    return rows


def _try_on_centre(
    project: Project, scenarios: list[Scenario], source: str, queue: str | None, day: date | None
) -> list[Row]:
    """As `try_scenarios`, with rows for the whole centre, and for each group and queue in it."""
    inputs = read_centre_inputs(project, scenarios, source, queue, day)

    def planned(
        name: str, centre: CentrePredictor, records: dict[str, StandingRecord]
    ) -> CentrePlan:
        by_group = {
            group: records.get(group, StandingRecord()) for group in centre.history.by_group
        }
        plan = judge_groups(centre, choose_group_shifts(centre, by_group, review=False))
        log.info("%s: planned", name)
        return plan

    base = inputs.stored_plan or planned(
        "base", predict_centre(inputs.history, inputs.saved), inputs.standing
    )
    plans = {"base": base}
    for scenario, history in zip(scenarios, inputs.scenario_histories, strict=True):
        centre = predict_centre(history, inputs.saved)
        plans[scenario.name] = planned(scenario.name, centre, {})
        if len(scenarios) == 1 and scenario.moves_demand and not scenario.training:
            plans["whatif_with_base_shifts"] = judge_base_shifts(centre, base)
            if all(record.term_in_force for record in inputs.standing.values()):
                plans["whatif_with_extras"] = planned("whatif_with_extras", centre, inputs.standing)
    week = inputs.history.week
    return [
        row for name, plan in plans.items() for row in centre_rows(name, week, plan, base, queue)
    ]


def _solve(plan: _Wanted) -> JudgedPlan:
    """The shifts that a refresh would recommend for this week, and their figures."""
    with without_prefect():  # entered again, as this may run in a new thread
        solved, _ = choose_shifts(plan.history, plan.record, plan.modelled)
    log.info("%s: planned", plan.name)
    return judge_recommended(plan.history, plan.modelled.predictor, solved)
