"""`watchbill rota`."""

import gc
import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.cli.options import DATE, FILE, common, log
from flows.cli.output import emit, emit_figures, emit_grid, say
from flows.cli.summary import show_outputs, show_warnings, summarise
from watchbill.errors import InputError, RunResult, WatchbillError

if TYPE_CHECKING:
    from tasks.project import Project
    from tasks.rota.repair import Absence, LostShift
    from tasks.rota.stored import Edition
    from warehouse.connection import Row

_SHIFT_COLUMNS = ("person", "queue", "shift_start", "shift_end", "is_extra")
_LOST_COLUMNS = (
    "shift_start",
    "shift_end",
    "queue",
    "covered_by",
    "could_cover",
    "delayed_share",
    "open_delayed_share",
)
_CHANGE_COLUMNS = ("person", "day", "was", "becomes", "inside_notice")
_MOST_NAMED = 8


@click.command()
@click.option("--absent", metavar="NAME", help="Take this person off the rota, and cover for them.")
@click.option("--present", metavar="NAME", help="Take back days that --absent was told of.")
@click.option("--from", "first", type=DATE, help="The first such day.")
@click.option("--to", "last", type=DATE, help="The last. Default: the same day.")
@click.option("--check", "checked", type=FILE, help="Check an edited Rota sheet of plan.xlsx.")
@click.option("--adopt", "adopted", type=FILE, help="Take it as the rota, if it keeps the rules.")
@click.option(
    "--fill", is_flag=True, help="Give open shifts inside the notice to whoever can take them."
)
@click.option("--restart", is_flag=True, help="Make the rota anew, with no notice.")
@click.option("--dry-run", is_flag=True, help="Show what would change, and keep nothing.")
@click.option(
    "--week", type=DATE, help="A day of the one week to show, or of the first to make anew."
)
@common
def rota(
    folder: Path,
    form: str,
    absent: str | None,
    present: str | None,
    first: date | None,
    last: date | None,
    checked: Path | None,
    adopted: Path | None,
    fill: bool,
    restart: bool,
    dry_run: bool,
    week: date | None,
) -> None:
    """Who works when. It also covers an absence, and takes back an edited grid.

    If there is no rota yet, it runs a refresh. With a grid that breaks a rule, it exits with 1.
    """
    _start_quickly()
    from flows.runtime.compiling import cache_compiled_code
    from tasks.project import load_project

    project = load_project(folder)
    cache_compiled_code(project)  # before the solver is imported
    if not project.settings.staff:
        raise InputError(
            "There is no rota. Add a line [staff] at the end of watchbill.toml, list the people in "
            "staff.csv with the columns name and weekly_hours, and run `watchbill refresh`."
        )
    name, grid = absent or present, checked or adopted
    if sum(map(bool, (absent, present, checked, adopted, fill, restart))) > 1:
        raise InputError(
            "Give only one of --absent, --present, --check, --adopt, --fill and --restart."
        )
    if bool(name) != bool(first) or (last and not name):
        raise InputError("Give a name and its days together: --absent NAME --from DAY --to DAY.")
    if week and (name or grid or fill):
        raise InputError("--week goes only with --restart, or alone. Leave it out.")
    keep = not dry_run
    if name and first:
        from tasks.rota.repair import Absence

        _repair(project, Absence(name, first, last or first, is_over=bool(present)), form, keep)
    elif grid:
        _take_grid(project, grid, form, keep and bool(adopted))
    elif fill or restart:
        from flows.rota import redo

        _show_edition(project, redo(project, week, restart, fill, keep), form, keep)
    else:
        _show(project, week, form)


def _start_quickly() -> None:
    """Saves a tenth of a short command's time. Call it before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the others would only spin, idle
    gc.set_threshold(1_000_000)  # more objects than the libraries make when they are imported


def _show(project: "Project", day: date | None, form: str) -> None:
    """Prints the rota, or just the week of `day`. If there is none yet, it first runs a refresh."""
    from tasks.publish.read import read_rota
    from tasks.publish.rota_words import open_grid, rota_in_words, totals_grid, week_grids

    if not (project.snapshot.exists() and read_rota(project.snapshot)):
        from flows.cli.runs import run_flow

        when = f"the week of {day}" if day else "the week after the newest logs"
        log.info("There is no rota yet, so this first runs a refresh for %s.", when)
        run_flow("refresh", project.root, form, _show_plans, week=day)
    tables = read_rota(project.snapshot, day)
    [summary] = tables["rota_summary"]
    if day and not tables["rota_week"]:
        raise InputError(
            f"The rota does not hold {day}. The weeks to come run from {summary['first_day']} to "
            f"{summary['last_day']}."
        )
    if form != "table":
        return _emit_columns(tables["rota_shift"], form, _SHIFT_COLUMNS)
    say(rota_in_words(summary))
    for _, grid in week_grids(tables):
        emit_grid(grid)
    if not day:
        emit_grid(totals_grid(tables))
    if rows := open_grid(tables).rows:
        say(["Open shifts.", *(_open_shift_in_words(*row) for row in rows)])
    return None


def _show_plans(folder: Path, result: RunResult, form: str) -> None:
    """Shows a refresh's plans, so that a full rota does not hide one that misses its standard."""
    return summarise(folder, result, form) if form == "table" else show_warnings(folder, result)


def _repair(project: "Project", absence: "Absence", form: str, keep: bool) -> None:
    """Repairs the rota for an absence, and prints what becomes of each shift that it takes away."""
    from flows.rota import repair

    repaired = repair(project, absence, keep)
    if form != "table":
        return emit([lost.row for lost in repaired.lost], form, _LOST_COLUMNS)
    days = str(absence.first)
    if absence.last > absence.first:
        days += f" to {absence.last}"
    heading = f"{repaired.name} {'can work' if absence.is_over else 'is away'}: {days}."
    if not repaired.lost and not absence.is_over:
        heading += " No shift of theirs on the rota falls then."
    say([heading, *(line for lost in repaired.lost for line in _lost_shift_in_words(lost))])
    return _show_edition(project, repaired.edition, form, keep)


def _lost_shift_in_words(lost: "LostShift") -> Iterator[str]:
    """Lines on who gets a lost shift, who else could, and what leaving it open does to service."""
    from tasks.publish.standing_words import shift_times

    if lost.covered_by:
        outcome = f"goes to {lost.covered_by}."
    elif lost.why_open:
        outcome = f"stays open. {lost.why_open}"
    else:
        outcome = "is not needed."
    yield f"{shift_times(lost.row)}, {lost.post.queue}: {outcome}"
    others = [name for name in lost.could_cover if name != lost.covered_by]
    names = "; ".join(others[:_MOST_NAMED]) or "nobody"
    if len(others) > _MOST_NAMED:
        names += f", and {len(others) - _MOST_NAMED} more"
    yield f"  {'Who else' if lost.covered_by else 'Who'} could lawfully cover it: {names}."
    if shares := lost.delayed_shares:
        yield (
            f"  Left open, {shares.if_open:.1%} of calls in its hours are delayed, against "
            f"{shares.if_covered:.1%} if covered."
        )


def _take_grid(project: "Project", path: Path, form: str, keep: bool) -> None:
    """Prints the rules that an edited grid breaks, or else its changes, which `keep` adopts."""
    from flows.rota import take_grid

    edited, edition = take_grid(project, path, keep)
    faults = [
        {"person": fault.person, "day": fault.day, "rule": fault.rule, "message": fault.message}
        for fault in edited.faults
    ]
    if faults:
        emit_figures(faults, form)
        raise WatchbillError(
            "The grid breaks these rules, so the rota stays as it was. Correct it, and try again."
        )
    log.info("The grid breaks no rule that the rota kept.")
    _show_edition(project, edition, form, keep and bool(edition.tables["rota_change"]))


def _show_edition(project: "Project", edition: "Edition", form: str, is_kept: bool) -> None:
    """Prints an edition's changes and its summary, and whether it has been published."""
    from tasks.publish.rota_words import change_grid, rota_in_words

    changes = list(edition.tables["rota_change"])
    if form != "table":
        return _emit_columns(changes, form, _CHANGE_COLUMNS)
    if changes:
        grid = change_grid(changes)
        emit_grid(grid if is_kept else grid._replace(note="These would be the changes."))
    [summary] = edition.tables["rota_summary"]
    sentences = rota_in_words(summary, is_kept)
    if not is_kept:
        return say([*sentences, "The published rota is as it was."])
    say(sentences)
    return show_outputs(project.root)


def _emit_columns(rows: list["Row"], form: str, columns: tuple[str, ...]) -> None:
    emit([{column: row[column] for column in columns} for row in rows], form, columns)


def _open_shift_in_words(
    when: str, queue: str, people: int, why: str, cure: str, could_cover: str | None
) -> str:
    text = f"{when}, {queue}, {people} short. {why} {cure}"
    return f"{text} Could cover: {could_cover}." if could_cover else text
