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
from flows.cli.published import query
from flows.cli.runs import run_flow
from flows.cli.summary import show_outputs
from tasks.words import Row, roster_in_words
from watchbill.errors import InputError, RunResult, WatchbillError, suggest

if TYPE_CHECKING:
    from tasks.project import Project

_OF_WEEK = "WHERE queue = ? AND week_start = ?"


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
    from tasks.lines.given import read_names
    from tasks.lines.rules import rules_for
    from tasks.project import load_project, source_of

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
    from tasks.lines.stored import choose_weeks

    rows = query(project.root, "SELECT DISTINCT queue, week_start FROM plan_summary")
    weeks = choose_weeks(project, [tuple(row.values()) for row in rows], queue, day)
    if one and len(weeks) > 1:
        raise InputError(f"Name a queue with --queue. {suggest('', dict(weeks))}")
    return weeks


def _say_default(section: object) -> None:
    if section is None:
        log.info('There is no [roster] in the settings, so the rules are those of preset = "eu".')


def _show(folder: Path, result: RunResult, form: str, out: Path | None) -> None:
    summaries = []
    for week in result.weeks:
        [summary] = query(folder, f"FROM roster_summary {_OF_WEEK}", *week)
        summaries.append(summary)
        grid = _grid(query(folder, f"FROM roster_line {_OF_WEEK} ORDER BY line, day", *week))
        if out and grid:
            out.write_text(to_csv(grid, list(grid[0])), encoding="utf-8")
            log.info("Wrote %s", out)
        if form == "table":
            say([*roster_in_words(summary), ""])
            emit(grid, form)
            if short := query(folder, f"FROM roster_uncovered {_OF_WEEK} ORDER BY ALL", *week):
                click.echo()
                emit([_uncovered(row) for row in short], form)
        elif summary["uncovered_shifts"]:
            log.warning("%s", printable(summary["note"]))
    return show_outputs(folder) if form == "table" else emit(summaries, form)


def _grid(days: list[dict[str, Any]]) -> list[dict[str, Any]]:
    named = any(day["person"] for day in days)
    lines: dict[int, dict[str, Any]] = {}
    for day in days:
        start = {"line": day["line"]} | ({"person": day["person"]} if named else {})
        lines.setdefault(day["line"], start)[day["weekday"][:3]] = _hours(day)
    return list(lines.values())


def _uncovered(row: Row) -> dict[str, Any]:
    return {"uncovered": f"{row['shift_start']:%a} {_hours(row)}", "staff": row["staff"]}


def _hours(row: Row) -> str:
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
    import polars as pl

    from tasks.lines.given import read_lines
    from tasks.lines.rules import rules_for
    from tasks.lines.stored import published_shifts
    from tasks.project import source_of
    from watchbill.roster import check_roster

    sources, rows = project.settings.calls, None
    if cover:
        [(queue, week)] = _planned(project, queue, day, one=True)
        sql = f"FROM schedule_shift {_OF_WEEK} AND plan = 'recommended'"
        rows = query(project.root, sql, queue, week)
    if queue and source_of(queue) not in sources:
        raise InputError(f'There is no queue "{queue}". {suggest(queue, sources)}')
    choices = [sources[source_of(queue)]] if queue else list(sources.values())
    source = choices[0] if choices else project.settings
    if any((own.roster, own.shifts) != (source.roster, source.shifts) for own in choices):
        raise InputError(
            f"The sources' rules differ. Name one with --queue. {suggest('', sources)}"
        )
    _say_default(source.roster)
    rules = rules_for(source.roster, changes)
    given = read_lines(path, source.shifts, project.settings.week_starts)
    if not given.states_breaks:
        log.info("%s states no breaks, so they are taken to be those of [shifts].", path)
    plan = list(filter(None, published_shifts(pl.DataFrame(rows), source.shifts))) if rows else []
    breaches = check_roster(given.lines, rules, plan if cover else None, given.week_starts)
    if breaches or form != "table":
        emit([asdict(breach) for breach in breaches], form, ["rule", "line", "weekday", "message"])
    if breaches:
        raise WatchbillError(f"{path} fails the check. Breaches: {len(breaches)}.")
    log.info("%s keeps every rule. Lines: %d.", path, len(given.lines))
