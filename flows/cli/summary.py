"""Says in plain words what a run has published."""

from collections import defaultdict
from datetime import timedelta
from pathlib import Path

import click

from flows.cli.options import log
from flows.cli.output import emit, printable, say
from warehouse.folder import Folder
from watchbill.errors import RunResult
from watchbill.plans.names import CURRENT, RECOMMENDED

_MOST_WARNINGS = 25


def summarise(folder: Path, result: RunResult, form: str) -> None:
    from tasks.project import first_weeks
    from tasks.publish import sentences
    from tasks.publish.fleet_words import advice_in_words, record_in_words
    from tasks.publish.observed_words import past_in_words
    from tasks.publish.outlook_words import outlook_in_words
    from tasks.publish.read import query, rows_of
    from tasks.publish.rota_words import rota_in_words
    from tasks.publish.standing_words import standing_in_words
    from tasks.publish.yardsticks import plan_against_log

    plans = rows_of(folder, "plan_summary", result.weeks)
    plans = [row for name in (RECOMMENDED, CURRENT) for row in plans if row["plan"] == name]
    plans.sort(key=lambda row: (row["queue"], row["week_start"]))
    show_warnings(folder, result)
    fleets = query(folder, "fleet_summary", *result.columns)
    if form != "table":
        return emit(plans + fleets, form)
    if result.status == "unchanged":
        click.echo("Nothing has changed since the last run.")
    services, limits, standing, outlooks = (
        _by_week(rows_of(folder, name, result.weeks))
        for name in ("plan_service", "plan_limit", "standing_summary", "outlook_week")
    )
    # The week before, or a past week itself.
    finished = [(queue, week - timedelta(back)) for queue, week in result.weeks for back in (7, 0)]
    replays = _by_week(rows_of(folder, "backtest", finished, plan=RECOMMENDED))
    observed = _by_week(query(folder, "observed", *result.columns), "planned_week")
    yardsticks = _by_week(query(folder, "yardsticks", *result.columns))
    firsts = first_weeks(result.weeks)
    for plan in plans:
        queue, start = week = plan["queue"], plan["week_start"]
        service = [row for row in services[week] if row["plan"] == plan["plan"]]
        heading, *predicted = sentences.plan_in_words(plan, service)
        past, more = [], []
        if plan["plan"] == RECOMMENDED:
            # With weeks_ahead, the past and the yardsticks are told once.
            if start == firsts[queue]:
                replay = replays[week] or replays[queue, start - timedelta(7)]
                past = past_in_words(observed[week], replay[0] if replay else None)
                more = plan_against_log(plan, yardsticks[week][0])
            more += [sentences.limit_in_words(limit) for limit in limits[week]]
            more += [line for kept in standing[week] for line in standing_in_words(kept)]
        say([heading, *_indented(past), *predicted, *_indented(more)])
    for outlook in rows_of(folder, "outlook_summary", firsts.items()):
        week = outlook["queue"], outlook["week_start"]
        first, *more = outlook_in_words(outlook, outlooks[week], yardsticks[week][0])
        say([f"{outlook['queue']}, outlook: {first}", *(f"  {line}" for line in more)])
    for roster in rows_of(folder, "roster_summary", result.weeks):
        say(sentences.roster_in_words(roster))
    for rota in _rota_summary(folder):
        first, *more = rota_in_words(rota)
        say([f"Rota: {first}", *(f"  {line}" for line in more)])
    for fleet in fleets:
        said, name, start = sentences.fleet_in_words(fleet), fleet["fleet"], fleet["week_start"]
        for advice in rows_of(folder, "fleet_advice", [(name, start)]):
            record = query(folder, "fleet_record", [name], [start])
            said += [
                f"  {line}" for line in (*advice_in_words(advice), *map(record_in_words, record))
            ]
        say(said)
    return show_outputs(folder)


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _by_week(rows: list[dict], week: str = "week_start") -> dict[tuple, list[dict]]:
    found = defaultdict(list)
    for row in rows:
        found[row["queue"], row[week]].append(row)
    return found


def _rota_summary(folder: Path) -> list[dict]:
    from tasks.project import load_project
    from tasks.publish.read import read_rota

    project = load_project(folder)
    return read_rota(project.snapshot).get("rota_summary", []) if project.settings.staff else []


def show_outputs(folder: Path) -> None:
    own = Folder(folder.resolve())
    calendars = "calendars/, " * any(own.published.glob("calendars/*.ics"))
    files = f"report.html, plan.xlsx, {calendars}{own.snapshot.name} and Parquet"
    click.echo(f"\nIn {own.published}: {files}.", err=True)


def show_warnings(folder: Path, result: RunResult | None = None, weeks: str = "") -> None:
    """The newest of each kind: on files, on the run's weeks, and on "all" or the "newest"."""
    from tasks.publish.read import query

    rows = query(folder, "warnings", *(result.columns if result else ([], [])), weeks)
    for row in rows[:_MOST_WARNINGS]:
        more = f" (data_quality has {row['times'] - 1} more like it.)" * (row["times"] > 1)
        log.warning("%s", printable(f"{row['queue']}: {row['message']}{more}"))
    if len(rows) > _MOST_WARNINGS:
        log.warning("%d more warnings are in data_quality.", len(rows) - _MOST_WARNINGS)
