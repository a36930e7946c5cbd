"""Says in plain words what a run has published."""

from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.cli.options import log
from flows.cli.output import emit, say
from warehouse.folder import Folder
from watchbill.errors import RunResult, printable
from watchbill.plans.names import AS_STAFFED, CURRENT, CYCLE, RECOMMENDED

if TYPE_CHECKING:
    from watchbill.plans.vocabulary import Vocabulary

_MOST_WARNINGS = 25
_ByWeek = dict[tuple[str, date], list[dict]]  # rows, by queue and week


def summarise(folder: Path, result: RunResult, form: str) -> None:
    """Print a run's warnings and results: in paragraphs, or for csv and json as summary rows."""
    from tasks.publish.read import query, rows_of

    summaries = rows_of(folder, "plan_summary", result.weeks)
    plans = [row for name in (RECOMMENDED, CURRENT) for row in summaries if row["plan"] == name]
    # The queues that groups take come before those groups.
    plans.sort(key=lambda row: (row["calls"] is None, row["queue"], row["week_start"]))
    show_warnings(folder, result)
    fleets = query(folder, "fleet_summary", *result.columns)
    if form != "table":
        return emit(plans + [row for row in summaries if row["worse_than_plan"]] + fleets, form)
    if result.status == "unchanged":
        click.echo("Nothing has changed since the last run.")
    show_shortfalls(folder)
    yardsticks = _by_week(query(folder, "yardsticks", *result.columns))
    _say_plans(folder, result, plans, yardsticks)
    _say_people_and_cost(folder, result)
    _say_outlooks(folder, result, yardsticks)
    _say_rosters_and_rota(folder, result)
    for fleet in fleets:
        _say_fleet(folder, fleet)
    return show_outputs(folder)


def _say_plans(folder: Path, result: RunResult, plans: list[dict], yardsticks: _ByWeek) -> None:
    """Print a paragraph for each of `plans`, which are rows of plan_summary."""
    from tasks.project import first_weeks, load_project
    from tasks.publish import sentences
    from tasks.publish.centre_words import backlog_in_words, centre_in_words, group_in_words
    from tasks.publish.crew_words import units_in_words
    from tasks.publish.observed_words import past_in_words
    from tasks.publish.read import query, rows_of
    from tasks.publish.staffed_words import staffed_replay_in_words
    from tasks.publish.standing_words import standing_in_words
    from tasks.publish.yardsticks import plan_against_log
    from watchbill.plans.vocabulary import sends_units, vocabulary_for

    services, limits, standing, takes, demand = (
        _by_week(rows_of(folder, name, result.weeks))
        for name in (
            "plan_service",
            "plan_limit",
            "standing_summary",
            "group_queue",
            "demand_summary",
        )
    )
    slots = _by_week(rows_of(folder, "queue_slot", result.weeks, plan=RECOMMENDED))
    # The replay to tell of is the planned week's if that is over, or else the week before's.
    finished = [(queue, week - timedelta(back)) for queue, week in result.weeks for back in (7, 0)]
    replays = _by_week(rows_of(folder, "backtest", finished, plan=RECOMMENDED))
    staffed_replays = _by_week(rows_of(folder, "backtest", finished, plan=AS_STAFFED))
    observed = _by_week(query(folder, "observed", *result.columns), "planned_week")
    firsts, project = first_weeks(result.weeks), load_project(folder)
    explained: set[str] = set()
    for plan in plans:
        queue, start = week = plan["queue"], plan["week_start"]
        service = [row for row in services[week] if row["plan"] == plan["plan"]]
        source = project.settings.calls[project.source_for(queue)]
        words = vocabulary_for(
            has_units=sends_units(source),
            has_groups=bool(project.groups or slots[week]),
            handle_time_s=next((row["mean_service_s"] for row in demand[week]), None),
        )
        heading, *predicted = sentences.plan_in_words(plan, service, words)
        past, more, units = [], [], []
        if plan["plan"] == RECOMMENDED:
            if plan["paid_hours"] is not None:
                units = units_in_words(plan, source.crew)
            units += group_in_words(takes[week], service)
            # Where a queue has several planned weeks, only the first tells of the log.
            if start == firsts[queue] and yardsticks[week]:
                replay = replays[week] or replays[queue, start - timedelta(7)]
                past = past_in_words(observed[week], replay[0] if replay else None, words)
                # What explains one queue's figures need not be said again for the next.
                past = past[:2] + [line for line in past[2:] if line not in explained]
                explained.update(past[2:])
                for staffed in staffed_replays[queue, replay[0]["week_start"]] if replay else ():
                    past += staffed_replay_in_words(staffed, words)
                more = plan_against_log(plan, yardsticks[week][0])
            more += [sentences.limit_in_words(limit, words) for limit in limits[week]]
            more += [line for summary in standing[week] for line in standing_in_words(summary)]
            more = _rota_against_plan(folder, week, words) + backlog_in_words(slots[week]) + more
        say([heading, *_indented(units + past), *predicted, *_indented(more)])
    for start in sorted({plan["week_start"] for plan in plans}):
        of_week = [row for row in plans if (row["week_start"], row["plan"]) == (start, RECOMMENDED)]
        if lines := centre_in_words(of_week, is_standing=any(standing.values())):
            say([f"All groups, week of {start}: {lines[0]}", *_indented(lines[1:])])


def _rota_against_plan(folder: Path, week: tuple[str, date], words: "Vocabulary") -> list[str]:
    """Sentences on a queue's week as the rota staffs it, and on its teams' cycle."""
    from tasks.publish.read import rows_of
    from tasks.publish.staffed_words import cycle_in_words, staffed_in_words

    lines = []
    for plan in rows_of(folder, "plan_summary", [week]):
        if plan["plan"] == AS_STAFFED and plan["worse_than_plan"]:
            prediction = words.prediction(plan["predicted_delayed_share"])
            lines.append(f"That is if every shift is filled. As staffed, {prediction}.")
        elif plan["plan"] == AS_STAFFED:
            lines.append(staffed_in_words(plan, words))
        elif plan["plan"] == CYCLE and plan["paid_hours"] is not None:
            lines += cycle_in_words(plan, rows_of(folder, "schedule_slot", [week], plan=CYCLE))
    return lines


def show_shortfalls(folder: Path) -> None:
    """Print each week, under way or to come, that the rota staffs worse than its plan."""
    from tasks.project import load_project
    from tasks.publish.read import query
    from tasks.publish.staffed_words import shortfall_in_words

    for row in query(folder, "shortfalls", load_project(folder).today()):
        say([shortfall_in_words(row)])


def _say_people_and_cost(folder: Path, result: RunResult) -> None:
    """Print each queue's headcount with its steps, and its cost, for its first week in the run."""
    from tasks.project import first_weeks
    from tasks.publish.headcount_words import headcount_in_words
    from tasks.publish.money_words import plan_cost_in_words
    from tasks.publish.read import rows_of

    firsts = first_weeks(result.weeks).items()
    steps, costs = (_by_week(rows_of(folder, name, firsts)) for name in ("headcount", "plan_cost"))
    for week, rows in sorted(steps.items()):
        say(
            [
                f"{week[0]}, people and cost" if costs[week] else f"{week[0]}, people",
                *_indented(headcount_in_words(rows) + plan_cost_in_words(costs[week])),
            ]
        )


def _say_outlooks(folder: Path, result: RunResult, yardsticks: _ByWeek) -> None:
    """Print a paragraph for each queue with an outlook, from its first week in the run."""
    from tasks.project import first_weeks
    from tasks.publish.outlook_words import outlook_in_words
    from tasks.publish.read import rows_of

    outlook_weeks = _by_week(rows_of(folder, "outlook_week", result.weeks))
    for outlook in rows_of(folder, "outlook_summary", first_weeks(result.weeks).items()):
        week = outlook["queue"], outlook["week_start"]
        first, *more = outlook_in_words(
            outlook, outlook_weeks[week], next(iter(yardsticks[week]), None)
        )
        say([f"{outlook['queue']}, outlook: {first}", *_indented(more)])


def _say_rosters_and_rota(folder: Path, result: RunResult) -> None:
    """Print a paragraph for each week's lines of work, and one for the rota if there is one."""
    from tasks.project import load_project
    from tasks.publish import sentences
    from tasks.publish.money_words import rota_cost_in_words
    from tasks.publish.read import read_rota, rows_of
    from tasks.publish.rota_words import rota_in_words

    outlooks = rows_of(folder, "outlook_summary", result.weeks)
    said_of_roles = {outlook["queue"]: outlook["role_note"] for outlook in outlooks}
    for roster in rows_of(folder, "roster_summary", result.weeks):
        if roster["role_note"] and (said := said_of_roles.get(roster["queue"])):
            roster["role_note"] = roster["role_note"].removesuffix(said).strip()
        say(sentences.roster_in_words(roster))
    project = load_project(folder)
    if project.settings.staff:
        tables = read_rota(project.snapshot)
        for rota in tables.get("rota_summary", []):
            first, *more = rota_in_words(rota) + rota_cost_in_words(tables["rota_cost"])
            say([f"Rota: {first}", *_indented(more)])


def _say_fleet(folder: Path, fleet: dict) -> None:
    """Print a fleet's plan, advice and track record, from its row of the query fleet_summary."""
    from tasks.publish import sentences
    from tasks.publish.fleet_words import (
        COST_TABLES,
        advice_in_words,
        fleet_cost_in_words,
        record_in_words,
    )
    from tasks.publish.read import query, rows_of

    name, start = fleet["fleet"], fleet["week_start"]
    lines = sentences.fleet_in_words(fleet)
    tables = {table: rows_of(folder, table, [(name, start)]) for table in COST_TABLES}
    for advice in tables["fleet_advice"]:
        record = query(folder, "fleet_record", [name], [start])
        lines += _indented(advice_in_words(advice, tables["depot_capacity"]))
        lines += _indented([*map(record_in_words, record), *fleet_cost_in_words(tables)])
    say(lines)


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _by_week(rows: list[dict], week: str = "week_start") -> _ByWeek:
    """Rows grouped by queue and by their column `week`. Any other key gives no rows."""
    found = defaultdict(list)
    for row in rows:
        found[row["queue"], row[week]].append(row)
    return found


def show_outputs(folder: Path) -> None:
    """Say where the published files are."""
    project = Folder(folder.resolve())
    files = ["report.html", "plan.xlsx"]
    if any(project.published.glob("calendars/*.ics")):
        files.append("calendars/")
    files.append(project.snapshot.name)
    click.echo(f"\nIn {project.published}: {', '.join(files)} and Parquet.", err=True)


def show_warnings(folder: Path, result: RunResult | None = None, weeks: str = "") -> None:
    """Print the newest warning of each kind, on the files and on the weeks of `result`.

    `weeks` may add "all" planned weeks, or each queue's "newest".
    """
    from tasks.publish.read import query
    from tasks.roster.words import first_few

    rows = query(folder, "warnings", *(result.columns if result else ([], [])), weeks)
    queues_by_warning = defaultdict(list)  # what holds for many queues is said once
    for row in rows:
        warning = row["message"]
        if row["times"] > 1:
            warning += f" (data_quality has {row['times'] - 1} more like it.)"
        queues_by_warning[warning].append(row["queue"])
    for warning, queues in list(queues_by_warning.items())[:_MOST_WARNINGS]:
        log.warning("%s", printable(f"{first_few(queues, ', ')}: {warning}"))
    if (left_out := len(queues_by_warning) - _MOST_WARNINGS) > 0:
        log.warning("%d more warnings are in data_quality.", left_out)
