"""Says in plain words what a run has published."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from flows.cli.options import log
from flows.cli.output import emit, printable, say
from flows.cli.published import published_folder, query
from tasks import words
from warehouse.scripts import script
from watchbill.errors import RunResult

_OF_RUN = "(queue, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))"
_MOST_WARNINGS = 25


def summarise(folder: Path, result: RunResult, form: str) -> None:
    weeks = result.columns
    plans = query(
        folder,
        f"FROM plan_summary WHERE {_OF_RUN} AND plan IN ('recommended', 'current') "
        "ORDER BY queue, week_start, plan DESC",
        *weeks,
    )
    show_warnings(folder, f"(stage = 'file' OR {_OF_RUN})", *weeks)
    fleets = query(folder, script("views/fleet_summary"), *weeks)
    if form != "table":
        return emit(plans + fleets, form)
    if result.status == "unchanged":
        click.echo("Nothing has changed since the last run.")
    for plan in plans:
        service = query(
            folder,
            "FROM plan_service WHERE (queue, week_start, plan) = ($1, $2, $3) "
            "AND allowed IS NOT NULL",
            *(plan[key] for key in ("queue", "week_start", "plan")),
        )
        say(_in_words(plan, service))
    for roster in query(
        folder, f"FROM roster_summary WHERE {_OF_RUN} ORDER BY queue, week_start", *weeks
    ):
        say(words.roster_in_words(roster))
    for fleet in fleets:
        say(_fleet_in_words(fleet))
    return show_outputs(folder)


def show_outputs(folder: Path) -> None:
    published = published_folder(folder.resolve())
    click.echo(f"\nIn {published}: report.html, plan.xlsx, marts.duckdb and Parquet.", err=True)


def show_warnings(folder: Path, where: str, *given: Any) -> None:
    """The newest of each kind."""
    rows = query(
        folder,
        "SELECT queue, arg_max(concat_ws(': ', file, message), (week_start, file)) AS message, "
        f"count(*) AS times FROM data_quality WHERE is_current AND status = 'warning' AND {where} "
        "GROUP BY queue, check_name ORDER BY queue, min(stage), check_name",
        *given,
    )
    for row in rows[:_MOST_WARNINGS]:
        more = f" (data_quality has {row['times'] - 1} more like it.)" * (row["times"] > 1)
        log.warning("%s", printable(f"{row['queue']}: {row['message']}{more}"))
    if len(rows) > _MOST_WARNINGS:
        log.warning("%d more warnings are in data_quality.", len(rows) - _MOST_WARNINGS)


def _in_words(plan: words.Row, service: Sequence[words.Row]) -> list[str]:
    if plan["plan"] == "current":
        short, over = (words.amount(plan[f"{kind}_hours"]) for kind in ("shortfall", "surplus"))
        lines = [
            words.against_roster(plan),
            f"  Slot by slot, it has {short} hours too few and {over} too many.",
        ]
    else:
        week, calls = f"{plan['queue']}, week of {plan['week_start']}", f"{plan['calls']:,.0f}"
        lines = [f"{week}: {words.hours_and_shifts(plan)}, for about {calls} calls."]
    return lines + [f"  {words.promise(row, plan)}" for row in service]


def _fleet_in_words(fleet: words.Row) -> list[str]:
    verdict = f"{fleet['fleet']}, from {fleet['month_start'] or 'its log'}: {fleet['verdict']}"
    return [verdict, *(f"  {line}" for line in words.fleet_needs(fleet))]
