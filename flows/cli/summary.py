"""Says in plain words what a run has published."""

from pathlib import Path
from typing import Any

import click

from flows.cli.options import log
from flows.cli.output import emit, printable
from flows.cli.published import query
from warehouse.scripts import script
from watchbill.errors import RunResult

_OF_RUN = "(queue, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))"
_MOST_WARNINGS = 25
_MEASURES = {
    "delayed": "wait",
    "overflow": "go to the second provider",
    "abandoned": "hang up",
}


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
        click.echo("\n".join(map(printable, ["", *_in_words(plan, service)])))
    for fleet in fleets:
        click.echo("\n".join(map(printable, ["", *_fleet_in_words(fleet)])))
    return show_outputs(folder)


def show_outputs(folder: Path) -> None:
    published = folder.resolve() / "published"
    click.echo(f"\nTables: {published / 'marts.duckdb'}, and as Parquet beside it.", err=True)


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


def _in_words(plan: dict[str, Any], service: list[dict[str, Any]]) -> list[str]:
    hours = f"{round(plan['paid_hours'], 2):,.10g} paid hours in {plan['shifts']:,} shift"
    hours += "s" * (plan["shifts"] != 1)
    if plan["plan"] == "current":
        saved = plan["hours_over_recommended"]
        lines = [
            f"Today's roster: {hours}. The recommended plan {'saves' if saved >= 0 else 'adds'} "
            f"{round(abs(saved), 2):,.10g} hours.",
            f"  It is {plan['shortfall_hours']:g} hours short of the least that slots need, and "
            f"{plan['surplus_hours']:g} hours above it.",
        ]
    else:
        week = f"{plan['queue']}, week of {plan['week_start']}"
        lines = [f"{week}: {hours}, for about {plan['calls']:,.0f} calls."]
    return lines + [f"  {_promise(row, plan)}" for row in service]


def _fleet_in_words(fleet: dict[str, Any]) -> list[str]:
    lines = [f"{fleet['fleet']}, from {fleet['month_start'] or 'its log'}: {fleet['verdict']}"]
    if fleet["months"]:
        span = "the next month" if fleet["months"] == 1 else f"{fleet['months']} months"
        lines.append(f"  About {fleet['forecast_failures']:,.1f} failures are expected in {span}.")
    if fleet["most_repairers"]:
        repairers, spares = (
            " to ".join(dict.fromkeys(f"{fleet[f'{end}_{name}']:,}" for end in ("fewest", "most")))
            for name in ("repairers", "spares")
        )
        lines.append(f"  Repairers: {repairers}. Spares, depot and sites together: {spares}.")
    return lines


def _promise(row: dict[str, Any], plan: dict[str, Any]) -> str:
    from datetime import timedelta

    from watchbill.settings.values import duration_label

    measure, predicted, allowed = row["measure"], row["predicted"], row["allowed"]
    if measure == "mean_wait_s":
        wait = "without end" if predicted is None else f"{predicted:,.0f} s"
        return f"Predicted mean wait: {wait} (allowed: {allowed:g} s)."
    share = f"{predicted:.1%}"
    limit = f"(allowed: {100 * allowed:g}%)"
    if measure == "occupancy":
        return f"Predicted occupancy: {share} {limit}."
    text = f"Predicted: {share} of {row['priority'] or 'all'} calls {_MEASURES[measure]}"
    if row["within_s"]:
        text += f" over {duration_label(timedelta(seconds=row['within_s']))} for a free unit"
    if measure != "delayed" or row["priority"]:
        return f"{text} {limit}."
    likely = f"{plan['delayed_share_low']:.1%} to {plan['delayed_share_high']:.1%}"
    return f"{text} {limit}; 80% range {likely}."
