"""`watchbill outlook`."""

from datetime import date
from functools import partial
from pathlib import Path

import click

from flows.cli.options import DATE, common
from flows.cli.output import emit, say
from flows.cli.runs import run_flow
from flows.cli.summary import show_outputs, show_warnings
from watchbill.errors import InputError, RunResult


@click.command()
@click.option("--week", type=DATE, help="A day of its first week. Default: as for refresh.")
@click.option(
    "--by",
    type=click.Choice(["week", "month"]),
    default="week",
    help="A row for each. Default: week.",
)
@common
def outlook(folder: Path, form: str, week: date | None, by: str) -> None:
    """Calls, paid hours, people and cost for each week or month to come.

    It plans and publishes the first week too, and needs no [outlook] section.
    """
    from tasks.project import load_project

    if not load_project(folder).settings.calls:
        raise InputError(
            "The outlook is for calls, and there is no [calls.NAME] section. For a fleet, "
            "`watchbill refresh` gives the failures, repairers and cost of each month."
        )
    run_flow("outlook", folder, form, partial(_show, by=by), week=week)


def _show(folder: Path, result: RunResult, form: str, by: str) -> None:
    """Print each queue's outlook from the first week that the run planned for it."""
    from tasks.project import first_weeks
    from tasks.publish.money_words import budget_in_words
    from tasks.publish.outlook_words import (
        month_grid,
        months_in_all,
        outlook_grid,
        outlook_in_words,
    )
    from tasks.publish.read import query, rows_of

    show_warnings(folder, result)
    firsts = sorted(first_weeks(result.weeks).items())
    if form != "table":
        return emit(rows_of(folder, f"outlook_{by}", firsts), form)
    for queue, first in firsts:
        weeks = rows_of(folder, "outlook_week", [(queue, first)])
        for summary in rows_of(folder, "outlook_summary", [(queue, first)]):
            header, rows = outlook_grid(weeks)
            months = rows_of(folder, "outlook_month", [(queue, first)])
            if by == "month":
                header, rows = month_grid(months)
            say([f"{queue}, outlook from {first}", ""])
            emit([dict(zip(header, row, strict=True)) for row in rows], form)
            yardsticks = next(iter(query(folder, "yardsticks", [queue], [first])), None)
            budget = budget_in_words(months, rows_of(folder, "plan_cost", [(queue, first)]))
            say(outlook_in_words(summary, weeks, yardsticks) + budget)
    if by == "month" and len(firsts) > 1 and len({first for _, first in firsts}) == 1:
        months = months_in_all(rows_of(folder, "outlook_month", firsts))
        header, rows = month_grid(months)
        if rows:
            say([f"In all, outlook from {firsts[0][1]}", ""])
            emit([dict(zip(header, row, strict=True)) for row in rows], form)
            say(budget_in_words(months, rows_of(folder, "plan_cost", firsts)))
    return show_outputs(folder)
