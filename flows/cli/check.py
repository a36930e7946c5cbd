"""`watchbill check`: how the logs are read."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.cli.options import common, log
from flows.cli.output import Rows, emit
from watchbill.errors import InputError, printable, suggest

if TYPE_CHECKING:
    from tasks.ingest.dry_run import Findings
    from tasks.project import Project

_LISTED = ("queue", "file", "line", "reason", "value")


@click.command()
@click.argument("file", type=click.Path(path_type=Path), required=False)
@click.option("--source", metavar="NAME", help="Only this source of watchbill.toml.")
@click.option("--set-aside", "listing", is_flag=True, help="List the rows that cannot be used.")
@common
def check(folder: Path, form: str, file: Path | None, source: str | None, listing: bool) -> None:
    """Show how the logs are read, or how FILE would be. Nothing is stored.

    Exits with 2 if a refresh would refuse a file.
    """
    from expectations.apart import gates_apart
    from tasks.ingest.remote import scratch_folder

    with gates_apart(), scratch_folder() as scratch:
        _check(folder, form, file, source, listing, scratch)


def _check(
    folder: Path, form: str, file: Path | None, source: str | None, listing: bool, scratch: Path
) -> None:
    from tasks.ingest.dry_run import dry_run
    from tasks.ingest.remote import fetch_whole
    from tasks.project import load_project, source_of
    from tasks.setup.doubts import DOUBTED_ROWS, doubt_reading
    from tasks.setup.row_words import rows_in_words

    project = load_project(folder)
    names = [name for name, settings in project.sources.items() if settings.has_log]
    if not names:
        raise InputError("No source in watchbill.toml has a log, so there is nothing to check.")
    if source and source not in names:
        raise InputError(f'There is no source "{source}" with a log. {suggest(source, names)}')
    if file and not file.exists() and (folder / file).exists():
        file = folder / file
    names = [source] if source else names
    unreached: dict[str, str] = {}
    if not file:
        project, unreached = fetch_whole(project, names, scratch)
    found = dry_run(project, [name for name in names if name not in unreached], file, listing)
    found.refusals += unreached.values()
    for name, files in found.files.items():
        rows = [row for row in found.queues + found.fleets if source_of(row["queue"]) == name]
        if rows:
            found.notes.append(f"{name}: {rows_in_words(project.sources[name], rows)}")
        if files:  # one is enough, as a source's exports are all of one shape
            last_file = files[-1]
            if project.sources[name].database and not file:
                from tasks.ingest.remote.extract import sample_of  # slow to load

                last_file = sample_of(project, name, scratch, DOUBTED_ROWS)
            doubts = (verdict.message for verdict in doubt_reading(project, name, last_file))
            found.warnings += [f"{last_file.name}: {message}" for message in doubts if message]
    if not (file or source or found.refusals):
        found.warnings += _doubts_about_forecasts(project, found.queues)
        _check_groups(project, found)
        _check_stations(project, found)
    if not (file or found.refusals):
        _check_daily_totals(project, names, found)
    for note in found.notes:
        log.info("%s", printable(note))
    for warning in found.warnings:
        log.warning("%s", printable(warning))
    if listing:
        emit(found.set_aside, form, _LISTED)
    elif form == "table":
        for number, rows in enumerate(filter(None, [found.queues, found.fleets])):
            if number:
                click.echo()
            emit(rows, form, _worth_showing(rows))
    elif found.queues or found.fleets:
        emit(found.queues + found.fleets, form)
    if found.refusals:
        raise InputError("\n".join(map(printable, found.refusals)))
    if project.settings.staff and not (file or source or listing):
        from tasks.rota.file_memory import check_against_last_rota
        from tasks.rota.staff_files import read_staff

        staff = read_staff(project, project.groups or [row["queue"] for row in found.queues])
        log.info("%s", staff.in_words())
        for note in staff.notes:
            log.warning("%s", printable(note))
        check_against_last_rota(project, staff)


def _check_groups(project: "Project", found: "Findings") -> None:
    """Adds to `found` how the groups of [skills] fit the logs, or else a proposal for some."""
    from tasks.setup.skills import own_groups_in_words, propose_skills

    has_agents = any(source.agent for source in project.settings.calls.values())
    if skills := project.settings.skills:
        from tasks.ingest.groups import resolve_groups  # slow, as it imports the queue model

        try:
            groups = resolve_groups(skills, [row["queue"] for row in found.queues if row["kept"]])
        except InputError as error:
            found.refusals.append(str(error))
            return
        if has_agents and (said := own_groups_in_words(project, groups)):
            found.notes.append(said)
    elif has_agents:
        says, lines = propose_skills(project)
        how = " To plan for the groups, add these lines to watchbill.toml:" if lines else ""
        found.notes += [says + how, *lines]


def _check_stations(project: "Project", found: "Findings") -> None:
    """Adds to `found` what the file of stations holds, or why it is refused."""
    if not project.settings.stations:
        return
    from tasks.ingest.station_file import read_stations  # slow, and seldom wanted

    try:
        stations, notes = read_stations(project)
    except InputError as error:
        found.refusals.append(str(error))
        return
    found.notes.append(f"Stations listed: {len(stations)}. `watchbill stations` shows their areas.")
    found.warnings += notes


def _check_daily_totals(project: "Project", sources: list[str], found: "Findings") -> None:
    """Adds to `found` what the next plan would make of these sources' daily totals."""
    calls = project.settings.calls
    if not (names := [name for name in sources if name in calls and calls[name].daily]):
        return
    from tasks.history import default_week, load_histories  # slow, and seldom wanted
    from tasks.ingest.newest import with_newest_logs

    try:
        with with_newest_logs(project, list(calls)) as loaded:
            for name in names:
                for history in load_histories(loaded, name, default_week(loaded, name)):
                    for remark in history.daily_remarks:
                        into = found.warnings if remark.is_doubt else found.notes
                        into.append(f"{history.queue}: {remark.text}")
    except InputError as error:
        found.refusals.append(str(error))


def _doubts_about_forecasts(project: "Project", queues: list[dict]) -> list[str]:
    """Warnings on the user's own forecasts, from the log's totals in `queues`."""
    doubts: list[str] = []
    for name, source in project.settings.calls.items():
        if source.outlook and source.outlook.forecast:
            from tasks.history.known import check_own_forecast  # slow, and seldom wanted

            doubts += check_own_forecast(project, name, queues)
    return doubts


def _worth_showing(rows: Rows) -> list[str]:
    """The columns for a table: the main ones, and any other that is not all zero or empty."""
    always = ("kept", "busy_hours", "filtered", "set_aside")
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if name in always or any(row.get(name) for row in rows)]
