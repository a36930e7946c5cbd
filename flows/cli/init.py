"""`watchbill init`: a project's settings, from its logs."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.cli.options import Parsed, common, log, toml_value
from flows.cli.output import emit
from watchbill.errors import InputError, printable

if TYPE_CHECKING:
    from tasks.setup.draft import Proposal
    from tasks.setup.origins import LogOrigin
    from tasks.setup.question import Question

# A column may well be called 2024, so only these settings take a number.
_NUMBERS = ("fleet_size", "observed_to", "usage_per_month", "months", "first_hour", "header_rows")


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = map(str.strip, text.partition("="))
    if not equals:
        raise InputError(f'"{text}" is not a setting. Write it like arrived="Call Time".')
    if key in _NUMBERS or value in ("true", "false") or value.startswith(("[", "{", '"')):
        return key, toml_value(value)
    return key, value


@click.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True)
@click.option("--timezone", metavar="ZONE", help="Where the calls happen, such as Europe/Dublin.")
@click.option("--table", help="With a database's address, its table or view.")
@click.option("--query", metavar="SQL", help="In place of --table, a SELECT that gives the rows.")
@click.option("--name", help="The name of the queue or fleet. Default: from the files' names.")
@click.option("--kind", type=click.Choice(["calls", "failures"]), help="Default: by the columns.")
@click.option(
    "--set",
    "given",
    type=Parsed("key=value", _setting),
    multiple=True,
    help='Decide a setting yourself, such as ended="Clear Time". Repeatable.',
)
@common
def init(
    folder: Path,
    form: str,
    logs: tuple[str, ...],
    table: str | None,
    query: str | None,
    given: tuple,
    **more: Any,
) -> None:
    """Read the logs, and write a watchbill.toml that says which columns it chose and why.

    A LOG is a file, a folder or a pattern, on disk or like s3://bucket/calls/*.csv. Or it is the
    address of a database, such as postgresql://reader@dbhost/cad. Without --table or --query, that
    lists the likely tables, and writes nothing.

    Existing settings are never overwritten. Where two
    readings give other totals it asks; in a script it writes nothing, and exits with 2.
    """
    from tasks.ingest.remote import scratch_folder
    from tasks.project import SETTINGS_FILE

    target = folder / SETTINGS_FILE
    if target.exists() or target.is_symlink():
        raise InputError(
            f"{target} exists, and is never overwritten. Edit it, or give --project a new folder."
        )
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give --project a folder.")
    settings = dict(given)
    table, query = settings.pop("table", table), settings.pop("query", query)
    with scratch_folder() as scratch:
        if origin := _origin(folder, logs, table, query, more["name"], scratch, form):
            _write_settings(target, form, origin, settings, **more)


def _origin(
    folder: Path,
    logs: tuple[str, ...],
    table: str | None,
    query: str | None,
    name: str | None,
    scratch: Path,
    form: str,
) -> "LogOrigin | None":
    """Where the logs are. None for a database whose table is yet to be chosen."""
    from tasks.setup.origins import LogOrigin
    from tasks.setup.sample import expand
    from watchbill.settings.origin import PASSWORD_VARIABLE, is_address, is_object

    root, address = folder.resolve(), next(filter(is_address, logs), None)
    if address and len(logs) > 1:
        raise InputError("Give an address by itself. More sources can be added to the file later.")
    if (table or query) and (not address or is_object(address)):
        raise InputError("--table and --query are for the address of a database. Leave them out.")
    if not address:
        paths = [
            p if p.exists() or not (folder / p).exists() else folder / p for p in map(Path, logs)
        ]
        return LogOrigin(root, expand(paths))
    from tasks.setup import remote  # slow to load

    if is_object(address):
        return remote.in_bucket(root, address, scratch)
    database = remote.database_at(root, address, name)
    if database.address != database.address_to_write:
        log.warning(
            "The address has a password, which is used now and is not written. For later "
            "commands, put it in the environment variable %s.",
            PASSWORD_VARIABLE,
        )
    if table or query:
        return remote.in_database(database, table, query, scratch)
    likely, count = remote.likely_tables(database)
    if not likely:
        raise InputError(
            f"None of the {count:,} tables that this user can see has a column of times. Check the "
            "address and the user's rights, or name one with --table."
        )
    emit(likely, form)
    log.info(
        "These %d of %d tables look like logs, the likeliest first. Nothing was written. Run this "
        "again with --table NAME, or with --query.",
        *(len(likely), count),
    )
    return None


def _write_settings(
    target: Path,
    form: str,
    origin: "LogOrigin",
    given: dict[str, Any],
    timezone: str | None,
    **source: Any,
) -> None:
    """Work out the settings, write them to `target`, and say what was chosen."""
    from tasks.setup.project import draft_project, first_groups, first_reading
    from tasks.setup.settings_text import settings_text, toml, written

    folder = target.parent
    drafts = draft_project(origin, timezone, _ask, given, **source)
    readings = {
        name: first_reading(folder.resolve(), timezone, name, draft)
        for name, draft in drafts.items()
    }
    skills = first_groups(folder.resolve(), timezone, drafts)
    folder.mkdir(parents=True, exist_ok=True)
    with target.open("x", encoding="utf-8") as file:
        file.write(settings_text(timezone, drafts, skills.lines if skills else ()))
    shown = toml if form != "json" else lambda value: value
    rows = [
        {"source": name, "setting": setting, "value": shown(value), "why": why}
        for name, draft in drafts.items()
        for setting, (value, why) in written(draft).items()
    ]
    emit(rows, form)
    for name, draft in drafts.items():
        if form == "table":
            click.echo()
        click.echo(printable(f"{name}: {readings[name]}"), err=form != "table")
        for caution in draft.cautions:
            log.warning("%s: %s", name, printable(caution))
    if skills:
        where = f" The groups are in {target.name} as comments, until you remove the #."
        said = skills.says + (where if skills.lines else "")
        click.echo(printable(said), err=form != "table")
    unfinished = [name for name, draft in drafts.items() if draft.lacks_service_time]
    for name in unfinished:
        log.warning(
            "%s: One setting is left to fill in: service_time, the mean time that a call keeps a "
            "server busy. No column says how long the work on a call took.",
            name,
        )
    log.info(
        "Wrote %s. %s`watchbill check` shows how the logs are read; `watchbill refresh` plans.",
        target,
        "Fill in service_time there. Then " if unfinished else "",
    )


def _ask(question: "Question") -> "Proposal":
    from tasks.setup.question import Unanswered

    if not (sys.stdin and sys.stdin.isatty()):
        raise Unanswered(question)
    click.echo(printable(question.text), err=True)
    for number, answer in enumerate(question.answers, 1):
        click.echo(f"  {number}. {printable(answer.text)}", err=True)
    number = click.prompt("Number", type=click.IntRange(1, len(question.answers)), err=True)
    return question.answers[number - 1].proposal
