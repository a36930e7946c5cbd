"""`watchbill rota`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.cli.options import DATE, FILE, common, log
from flows.cli.output import emit, emit_figures, say
from flows.cli.summary import show_outputs, show_warnings, summarise
from watchbill.errors import InputError, RunResult, WatchbillError

if TYPE_CHECKING:
    from tasks.project import Project
    from tasks.publish.standing_words import Grid
    from tasks.rota.repair import Absence
    from tasks.rota.stored import Edition

_COLUMNS = ("person", "queue", "shift_start", "shift_end", "is_extra")
_LOST = (
    "shift_start",
    "shift_end",
    "queue",
    "covered_by",
    "could_cover",
    "delayed_share",
    "open_delayed_share",
)
_CHANGES = ("person", "day", "was", "becomes", "inside_notice")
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
    from flows.runtime.compiling import cache_compiled_code
    from tasks.project import load_project

    cache_compiled_code(project := load_project(folder))  # before the solver is imported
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
    if name and first:
        from tasks.rota.repair import Absence

        _repair(project, Absence(name, first, last or first, bool(present)), form, not dry_run)
    elif grid:
        _take(project, grid, form, bool(adopted) and not dry_run)
    elif fill or restart:
        from flows.rota import redo

        _show_edition(project, redo(project, week, restart, fill, not dry_run), form, not dry_run)
    else:
        _show(project, week, form)


def _show(project: "Project", day: date | None, form: str) -> None:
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
        return emit(
            [{key: row[key] for key in _COLUMNS} for row in tables["rota_shift"]], form, _COLUMNS
        )
    say(rota_in_words(summary))
    for grid in (*(own for _, own in week_grids(tables)), *[totals_grid(tables)] * (not day)):
        _print(grid)
    if rows := open_grid(tables).rows:
        say(["Open shifts.", *(_open_shift(*row) for row in rows)])
    return None


def _show_plans(folder: Path, result: RunResult, form: str) -> None:
    """A rota with every name filled in must not hide a plan that misses its standard."""
    return summarise(folder, result, form) if form == "table" else show_warnings(folder, result)


def _repair(project: "Project", absence: "Absence", form: str, keep: bool) -> None:
    from flows.rota import repair
    from tasks.publish.standing_words import shift_times

    repaired = repair(project, absence, keep)
    rows = repaired.rows
    if form != "table":
        return emit(rows, form, _LOST)
    days = str(absence.first) + f" to {absence.last}" * (absence.last > absence.first)
    state = "can work" if absence.is_over else "is away"
    said = [
        f"{repaired.name} {state}: {days}."
        + " No shift of theirs on the rota falls then." * (not rows and not absence.is_over)
    ]
    for row, lost in zip(rows, repaired.lost, strict=True):
        outcome = f"stays open. {lost.why_open}" if lost.why_open else "is not needed."
        outcome = f"goes to {lost.covered_by}." if lost.covered_by else outcome
        others = [name for name in lost.could_cover if name != lost.covered_by]
        more = f", and {len(others) - _MOST_NAMED} more" * (len(others) > _MOST_NAMED)
        could = "; ".join(others[:_MOST_NAMED]) + more or "nobody"
        said += [
            f"{shift_times(row)}, {row['queue']}: {outcome}",
            f"  Who {'else ' * bool(lost.covered_by)}could lawfully cover it: {could}.",
        ]
        if lost.delayed_shares:
            said.append(
                f"  Left open, {row['open_delayed_share']:.1%} of calls in its hours are delayed, "
                f"against {row['delayed_share']:.1%} if covered."
            )
    say(said)
    return _show_edition(project, repaired.edition, form, keep)


def _take(project: "Project", path: Path, form: str, keep: bool) -> None:
    from flows.rota import take_grid

    edited, edition = take_grid(project, path, keep)
    faults = [
        {"person": own.person, "day": own.day, "rule": own.rule, "message": own.message}
        for own in edited.faults
    ]
    if faults:
        emit_figures(faults, form)
        raise WatchbillError(
            "The grid breaks these rules, so the rota stays as it was. Correct it, and try again."
        )
    log.info("The grid breaks no rule that the rota kept.")
    _show_edition(project, edition, form, keep and bool(edition.tables["rota_change"]))


def _show_edition(project: "Project", edition: "Edition", form: str, is_kept: bool) -> None:
    from tasks.publish.rota_words import change_grid, rota_in_words

    changes = list(edition.tables["rota_change"])
    if form != "table":
        return emit([{key: row[key] for key in _CHANGES} for row in changes], form, _CHANGES)
    if changes:
        grid = change_grid(changes)
        _print(grid if is_kept else grid._replace(note="These would be the changes."))
    said = rota_in_words(edition.tables["rota_summary"][0], is_kept)
    say(said + ["The published rota is as it was."] * (not is_kept))
    return show_outputs(project.root) if is_kept else None


def _print(grid: "Grid") -> None:
    say([f"{grid.title}. {grid.note}".strip()])
    emit(
        [dict(zip(grid.header, row, strict=True)) for row in grid.rows],
        "table",
        grid.header,
        across=True,
    )


def _open_shift(when: str, queue: str, people: int, why: str, cure: str, could: str | None) -> str:
    return f"{when}, {queue}, {people} short. {why} {cure}" + f" Could cover: {could}." * bool(
        could
    )
