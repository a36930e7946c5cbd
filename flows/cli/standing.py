"""`watchbill standing`."""

from datetime import date
from pathlib import Path

import click

from flows.cli.options import DATE, FILE, common, queue_option
from flows.cli.output import emit, emit_grid, say
from flows.cli.runs import run_flow
from flows.cli.summary import show_warnings
from watchbill.errors import InputError, RunResult

_COLUMNS = ("queue", "weekday", "start", "end", "staff", "next_staff")


@click.command()
@click.option("--from", "roster", type=FILE, help="Adopt today's roster, or an edited plan.xlsx.")
@click.option("--restart", is_flag=True, help="Replace the schedule at once, with no notice.")
@click.option(
    "--options",
    is_flag=True,
    help="Show the best few changes, and what the limit on start times costs.",
)
@queue_option
@click.option(
    "--week", type=DATE, help="Any day of the week to use. Default: the week last planned."
)
@common
def standing(
    folder: Path,
    form: str,
    roster: Path | None,
    restart: bool,
    options: bool,
    queue: str | None,
    week: date | None,
) -> None:
    """The standing schedule in force, and the next with what it changes."""
    from tasks.project import choose_source, choose_weeks, first_weeks, load_project
    from tasks.publish.read import standing_weeks
    from tasks.schedule.requests import read_standing, require_standing

    project = load_project(folder)
    require_standing(project, queue)
    if roster and restart:
        raise InputError("Give either --from or --restart.")
    if roster:  # read it before the flow starts, so that a slip is not recorded as a failed run
        name = choose_source(project, queue)
        read_standing(roster, project.settings.calls[name].shifts, queue or name)
    planned = standing_weeks(folder) if project.snapshot.exists() else []
    if planned and not (roster or restart or options):
        weeks = choose_weeks(planned, project.staffed, queue, week)
        return _show(folder, list(weeks.items()), form)

    def show(folder: Path, result: RunResult, form: str) -> None:
        show_warnings(folder, result)
        weeks = first_weeks(planned for planned in result.weeks if queue in (None, planned[0]))
        _show(folder, sorted(weeks.items()), form)

    asked = {"restart": restart, "options": options, "queue": queue, "week": week}
    return run_flow(
        "standing", folder, form, show, roster=roster and str(roster.resolve()), **asked
    )


def _show(folder: Path, weeks: list[tuple[str, date]], form: str) -> None:
    """Print the standing schedule of each queue and week."""
    from tasks.project import load_project
    from tasks.publish.read import rows_of
    from tasks.publish.standing_words import TABLES, standing_grids, standing_in_words

    if form != "table":
        rows = rows_of(folder, "standing_shift", weeks)
        return emit([{name: row[name] for name in _COLUMNS} for row in rows], form)
    for queue, week in weeks:
        tables = {name: rows_of(folder, name, [(queue, week)]) for name in TABLES}
        for summary in tables["standing_summary"]:
            say([f"{queue}, week of {week}", *standing_in_words(summary)])
        project = load_project(folder)
        crew = project.settings.calls[project.source_for(queue)].crew
        for grid in standing_grids(tables, week, crew):
            emit_grid(grid)
    return None
