"""`watchbill roster`: lines of work for a published plan, or a check of typed ones."""

import os
from dataclasses import asdict
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.cli.options import DATE, FILE, common, log, require_section, set_option
from flows.cli.output import emit, printable, say, to_csv
from flows.cli.runs import run_flow
from flows.cli.summary import show_outputs
from watchbill.errors import InputError, RunResult, WatchbillError
from watchbill.plans.names import RECOMMENDED, STANDING

if TYPE_CHECKING:
    from tasks.project import Project
    from warehouse.connection import Row


@click.command()
@click.option("--headcount", type=int, help="Fill this many lines, and say what stays uncovered.")
@click.option("--names", type=FILE, help='A table with a column "name", or a .txt list of names.')
@click.option("--out", type=FILE, help="Write the grid to this CSV file too.")
@click.option("--check", "given", type=FILE, help="Only check this roster against the rules.")
@click.option("--cover", is_flag=True, help="With --check, also require the plan's own shifts.")
@click.option("--queue", help="Default: every queue.")
@click.option("--week", type=DATE, help="A day of a planned week. Default: the newest.")
@set_option
@common
def roster(
    folder: Path,
    form: str,
    headcount: int | None,
    names: Path | None,
    out: Path | None,
    given: Path | None,
    cover: bool,
    queue: str | None,
    week: date | None,
    changes: list[tuple[str, Any]],
) -> None:
    """Turn a published plan into a rotating roster with the fewest lines, and publish it.

    The rules are those of [roster], or without it the EU Working Time Directive's.
    """
    from tasks.project import load_project, source_of
    from tasks.roster.given import read_names
    from tasks.roster.rules import rules_for

    require_section(changes, "roster.min_rest")
    own = {key.removeprefix("roster."): value for key, value in changes}
    if given and (headcount is not None or names or out):
        raise InputError("--check builds nothing. Leave out --headcount, --names and --out.")
    if cover and not given:
        raise InputError("--cover is part of a check. Give the roster's file with --check.")
    project = load_project(folder, needs_source=not given)
    if given:
        return _check(project, given, own, queue, week, cover, form)
    own |= {} if headcount is None else {"headcount": headcount}
    own |= {"names": read_names(names)} if names else {}
    # A slip in the command is no failed run, and changes nothing.
    weeks = _planned(project, queue, week, one=bool(out or names) or headcount is not None)
    for name in sorted({source_of(planned) for planned, _ in weeks}):
        _say_default(section := project.settings.calls[name].roster)
        rules_for(section, own)
    if out and not (
        out.suffix.lower() == ".csv"
        and os.access(out.parent, os.W_OK)
        and not (names and out.resolve() == names.resolve())
    ):
        raise InputError(f"{out} cannot be written. Name a new CSV file in a folder that exists.")
    show = partial(_show, out=out)
    return run_flow("roster", folder, form, show, queue=queue, week=week, changes=own)


def _planned(
    project: "Project", queue: str | None, day: date | None, one: bool
) -> list[tuple[str, date]]:
    from tasks.project import choose_queue, choose_weeks
    from tasks.publish.read import planned_weeks

    weeks = choose_weeks(planned_weeks(project.root), project.settings.calls, queue, day)
    if one:
        choose_queue(queue, weeks)
    return list(weeks.items())


def _say_default(section: object) -> None:
    if section is None:
        log.info('There is no [roster] in the settings, so the rules are those of preset = "eu".')


def _show(folder: Path, result: RunResult, form: str, out: Path | None) -> None:
    from tasks.publish.read import rows_of
    from tasks.publish.sentences import roster_in_words

    summaries = rows_of(folder, "roster_summary", result.weeks)
    for week, summary in zip(result.weeks, summaries, strict=True):
        grid = _grid(rows_of(folder, "roster_line", [week]))
        if out and grid:
            out.write_text(to_csv(grid, list(grid[0])), encoding="utf-8")
            log.info("Wrote %s", out)
        if form == "table":
            say([*roster_in_words(summary), ""])
            emit(grid, form)
            if short := rows_of(folder, "roster_uncovered", [week]):
                click.echo()
                emit([_uncovered(row) for row in short], form)
        elif summary["uncovered_shifts"]:
            log.warning("%s", printable(summary["note"]))
    return show_outputs(folder) if form == "table" else emit(summaries, form)


def _grid(days: list["Row"]) -> list["Row"]:
    named = any(day["person"] for day in days)
    lines: dict[int, Row] = {}
    for day in days:
        start = {"line": day["line"]} | ({"person": day["person"]} if named else {})
        lines.setdefault(day["line"], start)[day["weekday"][:3]] = _hours(day)
    return list(lines.values())


def _uncovered(row: "Row") -> "Row":
    return {"uncovered": f"{row['shift_start']:%a} {_hours(row)}", "staff": row["staff"]}


def _hours(row: "Row") -> str:
    return f"{row['shift_start']:%H:%M}-{row['shift_end']:%H:%M}" if row["shift_start"] else "off"


def _check(
    project: "Project",
    path: Path,
    changes: dict[str, Any],
    queue: str | None,
    day: date | None,
    cover: bool,
    form: str,
) -> None:
    from tasks.project import choose_source
    from tasks.publish.read import rows_of
    from tasks.roster.given import check_lines, read_lines
    from tasks.roster.rules import rules_for

    planned = None
    if cover:
        [(queue, week)] = _planned(project, queue, day, one=True)
        for plan in (STANDING, RECOMMENDED):  # lines are for the standing schedule, if any
            planned = planned or rows_of(project.root, "schedule_shift", [(queue, week)], plan=plan)
    source, *others = project.settings.calls.values() or [project.settings]
    if queue or any((own.roster, own.shifts) != (source.roster, source.shifts) for own in others):
        source = project.settings.calls[choose_source(project, queue)]
    _say_default(source.roster)
    rules = rules_for(source.roster, changes)
    given = read_lines(path, source.shifts, project.settings.week_starts)
    if not given.states_breaks:
        log.info("%s states no breaks, so they are taken to be those of [shifts].", path)
    breaches = check_lines(given, rules, planned, source.shifts)
    if breaches or form != "table":
        emit([asdict(breach) for breach in breaches], form, ["rule", "line", "weekday", "message"])
    if breaches:
        raise WatchbillError(f"{path} fails the check. Breaches: {len(breaches)}.")
    log.info("%s keeps every rule. Lines: %d.", path, len(given.lines))
