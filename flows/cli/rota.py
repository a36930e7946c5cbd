"""`watchbill rota`."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.cli import rota_output
from flows.cli.options import DATE, FILE, MOMENT, common, log, start_quickly
from flows.cli.output import emit_figures
from flows.cli.summary import show_shortfalls, show_warnings, summarise
from watchbill.errors import InputError, RunResult, printable

if TYPE_CHECKING:
    from flows.rota import Revision, Rota
    from tasks.project import Project

_OF_A_CHANGE = ("dry_run", "by")
# What the command can be asked to do, each with the other options that go with it.
_ACTIONS: dict[str, tuple[str, ...]] = {
    "absent": ("first", "last", *_OF_A_CHANGE),
    "present": ("first", "last", *_OF_A_CHANGE),
    "swap": ("on", "first", "last", *_OF_A_CHANGE),
    "give": ("on", "move_break", *_OF_A_CHANGE),
    "move_break": ("on", *_OF_A_CHANGE),
    "checked": ("dry_run",),
    "adopted": _OF_A_CHANGE,
    "fill": _OF_A_CHANGE,
    "restart": ("week", "accept_files", *_OF_A_CHANGE),
    "undo": _OF_A_CHANGE,
    "accept_files": _OF_A_CHANGE,
    "erase": _OF_A_CHANGE,
    "day": (),
    "history": ("week",),
    "as_of": ("week",),
    "edition": ("week",),
}
_SHOW = "show"  # with none of them


@click.command()
@click.option(
    "--absent",
    metavar="NAME",
    multiple=True,
    help="Take this person off the rota, and cover for them. Repeatable.",
)
@click.option(
    "--present",
    metavar="NAME",
    multiple=True,
    help="Cancel days that were entered with --absent. Repeatable.",
)
@click.option("--from", "first", type=DATE, help="The first such day.")
@click.option("--to", "last", type=DATE, help="The last. Default: the same day.")
@click.option("--swap", metavar="NAME NAME", nargs=2, help="Swap two people's shifts or days off.")
@click.option(
    "--on", type=DATE, multiple=True, help="A day of the swap, or the day of --give. Repeatable."
)
@click.option(
    "--give",
    metavar="NAME HOURS",
    nargs=2,
    multiple=True,
    help='Give someone this shift, such as "08:00-18:00", or "off". Repeatable.',
)
@click.option(
    "--move-break",
    metavar="NAME FROM TO",
    nargs=3,
    multiple=True,
    help="Move the break that begins at one time to another. Repeatable.",
)
@click.option("--check", "checked", type=FILE, help="Check an edited Rota sheet of plan.xlsx.")
@click.option(
    "--adopt",
    "adopted",
    type=FILE,
    help="Adopt an edited Rota sheet as the rota, if it keeps the rules.",
)
@click.option(
    "--fill", is_flag=True, help="Give open shifts inside the notice to whoever can take them."
)
@click.option("--restart", is_flag=True, help="Make the rota anew, with no notice.")
@click.option("--undo", is_flag=True, help="Take back the last change by hand.")
@click.option(
    "--accept-files",
    is_flag=True,
    help="Accept the staff files even though one is gone, empty or much shorter. You can combine "
    "this with --restart.",
)
@click.option(
    "--erase",
    metavar="NAME",
    multiple=True,
    help="Erase a leaver's name from everything that is stored and published. Repeatable.",
)
@click.option("--dry-run", is_flag=True, help="Show what would change, and keep nothing.")
@click.option("--by", metavar="NAME", help="Who makes the change. Default: this computer's user.")
@click.option(
    "--week",
    type=DATE,
    help="Show only the week of this day. With --restart, start the new rota from that week.",
)
@click.option("--day", type=DATE, help="Show who works on this day, with their breaks.")
@click.option("--history", is_flag=True, help="List every change to a published day.")
@click.option("--as-of", type=MOMENT, help='Show the rota as it was on a date, or at "DATE TIME".')
@click.option("--edition", type=click.IntRange(1), help="Show this earlier edition of the rota.")
@common
def rota(folder: Path, form: str, **given: Any) -> None:
    """Who works when. It also covers an absence, and makes, lists and takes back changes.

    If there is no rota yet, it runs a refresh. For a change that breaks a rule, it exits with 1.
    """
    start_quickly()
    from flows.runtime.compiling import cache_compiled_code
    from tasks.project import load_project

    project = load_project(folder)
    cache_compiled_code(project)  # before the solver is imported
    if not project.settings.staff:
        raise InputError(
            "There is no rota. Add a line [staff] at the end of watchbill.toml, list the people in "
            "staff.csv with the columns name and weekly_hours, and run `watchbill refresh`."
        )
    action = _chosen_action(given)
    if action in (_SHOW, "day"):
        _show(project, given["week"], given["day"], form)
    elif action == "history":
        _show_history(project, given["week"], form)
    elif action in ("as_of", "edition"):
        _show_past(project, given[action], given["week"], form)
    else:
        _change(project, action, given, form)


def _chosen_action(given: dict[str, Any]) -> str:
    """The one action that the options ask for. Raises InputError if any would have no effect."""
    flags = {option.name: option.opts[0] for option in rota.params}
    used = [name for name, value in given.items() if value not in (None, False, ())]
    actions = [name for name in _ACTIONS if name in used]
    if actions in (["restart", "accept_files"], ["give", "move_break"]):
        actions = actions[:1]
    if len(actions) > 1:
        raise InputError(f"Give only one of {' and '.join(flags[name] for name in actions)}.")
    action = actions[0] if actions else _SHOW
    for name in used:
        if action == _SHOW and name == "dry_run":  # 0.2.0 allowed it, so scripts may have it
            log.warning("--dry-run has no effect, as no change is asked for.")
        elif name not in (action, *_ACTIONS.get(action, ("week",))):
            fitting = [flags[other] for other, options in _ACTIONS.items() if name in options]
            raise InputError(f"{flags[name]} goes only with {', '.join(fitting)}. Leave it out.")
    if action in ("absent", "present") and not given["first"]:
        raise InputError(f"Give a name and its days together: --{action} NAME --from DAY --to DAY.")
    return action


def _change(project: "Project", action: str, given: dict[str, Any], form: str) -> None:
    """Makes or tries a change, and prints what it does, or else the rules that it breaks."""
    from flows.rota import Rota
    from tasks.rota.edits import RulesBroken

    dry_run = given["dry_run"] or action == "checked"
    try:
        revision = _carry_out(Rota(project, given["by"], dry_run), action, given)
    except RulesBroken as error:
        columns = ("person", "day", "rule", "message")
        rows = [{name: getattr(fault, name) for name in columns} for fault in error.faults]
        emit_figures(rows, form)
        raise
    if action in ("absent", "present"):
        days = " to ".join(
            dict.fromkeys(str(day) for day in (given["first"], given["last"]) if day)
        )
        return rota_output.show_repair(project.root, revision, days, action == "present", form)
    if action in ("checked", "adopted"):
        log.info("The grid breaks no rule that the rota kept.")
    if given["move_break"]:
        moved = "is moved" if revision.is_kept else "would move"
        for name, old, new in given["move_break"]:
            log.info("The break of %s %s from %s to %s.", printable(name), moved, old, new)
    if action == "erase":
        stand_ins = printable(", ".join(revision.names))
        verb = "are now" if revision.is_kept else "would be"
        log.info("Their shifts and totals %s under: %s. Backups are not touched.", verb, stand_ins)
    return rota_output.show_revision(project.root, revision, form)


def _carry_out(rota: "Rota", action: str, given: dict[str, Any]) -> "Revision":
    """Calls the operation of `rota` that `action` names, with the command's `given` options."""
    first, last = given["first"], given["last"] or given["first"]
    match action:
        case "absent":
            return rota.absent(given["absent"], first, last)
        case "present":
            return rota.present(given["present"], first, last)
        case "swap":
            one, other = given["swap"]
            return rota.swap(one, other, _days_of_swap(given["on"], first, last))
        case "give" | "move_break":
            if len(given["on"]) != 1:
                raise InputError("Give the one day on which those shifts begin, with --on DAY.")
            return rota.give(given["on"][0], given["give"], given["move_break"])
        case "checked" | "adopted":
            return rota.adopt(given[action])
        case "fill":
            return rota.fill()
        case "restart":
            return rota.restart(given["week"], given["accept_files"])
        case "undo":
            return rota.undo()
        case "erase":
            return rota.erase(given["erase"])
    return rota.accept_files()


def _days_of_swap(on: tuple[date, ...], first: date | None, last: date | None) -> set[date]:
    """The days of --on, and those from --from to --to."""
    days = set(on)
    if first and last and first <= last:
        days.update(first + timedelta(number) for number in range((last - first).days + 1))
    elif last or not days:
        raise InputError("Give the days of the swap: --on DAY for each, or --from DAY --to DAY.")
    return days


def _show(project: "Project", week: date | None, one_day: date | None, form: str) -> None:
    """Prints the rota, or one week or day of it. If there is none yet, it first runs a refresh."""
    from tasks.publish.read import read_rota

    day = week or one_day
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
    if one_day:
        rota_output.show_day(tables, one_day, form)
    else:
        if form == "table":
            show_shortfalls(project.root)
        rota_output.show_rota(tables, form, with_totals=not day)


def _show_plans(folder: Path, result: RunResult, form: str) -> None:
    """Shows a refresh's plans, so that a full rota does not hide one that misses its standard."""
    return summarise(folder, result, form) if form == "table" else show_warnings(folder, result)


def _show_history(project: "Project", day: date | None, form: str) -> None:
    """Prints every change to a published day, or to those of the week of `day`."""
    from tasks.publish.read import rota_changes

    first, last = date.min, date.max
    if day:
        first, last = project.week_of(day), project.week_of(day) + timedelta(6)
    rota_output.show_changes(rota_changes(project.root, first, last), form)


def _show_past(project: "Project", when: datetime | int, day: date | None, form: str) -> None:
    """Prints the rota of an earlier time or edition, or just the week of `day`."""
    from flows.rota import Rota

    tables = Rota(project).as_of(when, day)
    if day and not (tables["rota_week"] or tables["rota_open_shift"]):
        raise InputError(f"The rota did not hold {day} then. Leave out --week to see what it held.")
    rota_output.show_past_rota(tables, form)
