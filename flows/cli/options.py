"""Options and argument types that the commands share."""

import gc
import logging
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import click

from watchbill.errors import InputError

log = logging.getLogger("watchbill")


def debugging() -> bool:
    return log.level == logging.DEBUG


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno == logging.WARNING else ""
        # On a terminal, the progress bar replaces sys.stderr to keep messages above itself. Left
        # to find the stream, click would bypass that.
        click.echo(
            prefix + self.format(record), file=sys.stderr if sys.stderr.isatty() else None, err=True
        )


def _set_up_logging(context: click.Context, option: click.Parameter, debug: bool) -> None:
    log.handlers, log.propagate = [_Stderr()], False
    log.setLevel(logging.DEBUG if debug else logging.INFO)
    if not debug:
        warnings.simplefilter("ignore")  # libraries' warnings mean nothing to an analyst


def common(command: Callable) -> Callable:
    """Give a command the options that all have: --project, --format and --debug."""
    for option in (
        click.option(
            "--debug",
            is_flag=True,
            expose_value=False,
            callback=_set_up_logging,
            help="Show tracebacks.",
        ),
        click.option(
            "--format",
            "form",
            type=click.Choice(["table", "csv", "json"]),
            default="table",
            help="How to print the result.",
        ),
        click.option(
            "--project",
            "folder",
            type=click.Path(path_type=Path),
            default=".",
            metavar="DIR",
            help="The project's folder. Default: this one.",
        ),
    ):
        command = option(command)
    return command


def refuse_repeats(command: click.Command, context: click.Context, args: list[str]) -> None:
    """Raises a usage error for an option that takes one value and is given twice.

    Click would keep the last value and drop the others without a word.
    """
    if isinstance(command, click.Group):
        if args and (inner := command.get_command(context, args[0])):
            refuse_repeats(inner, context, args[1:])
        return
    lenient = click.Context(command, context, command.name, resilient_parsing=True)
    _, _, given = command.make_parser(lenient).parse_args(list(args))
    for option, times in Counter(given).items():
        if (
            isinstance(option, click.Option)
            and times > 1
            and not (option.multiple or option.is_flag)
        ):
            raise click.UsageError(
                f"{option.opts[0]} is given {times} times, and takes one value. Keep one, or run "
                "the command once for each.",
                lenient,
            )


class Parsed(click.ParamType):
    """A type whose parser raises InputError."""

    def __init__(self, name: str, parser: Callable[[str], Any]) -> None:
        self.name, self._parser = name, parser

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parser(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(str(error), param, ctx)


def _date(text: str) -> date:
    try:
        if 1900 < (day := date.fromisoformat(text)).year < 2200:
            return day
    except ValueError:
        pass
    raise InputError(f'"{text}" is not a date. Write it like 2025-03-31.')


def _moment(text: str) -> datetime:
    """A date and a time of day, where a date alone means the end of that day."""
    day, _, clock = text.strip().replace("T", " ").partition(" ")
    try:
        at = time.fromisoformat(clock) if clock else time.max
    except ValueError:
        at = None
    if not at or at.tzinfo:
        raise InputError(f'"{text}" is not a local time. Write it like "2025-03-31 09:30".')
    return datetime.combine(_date(day), at)


def _range(text: str) -> range:
    """Read a count or a range of counts, such as 3-6, with both ends included."""
    found = re.fullmatch(r"([1-9]\d?)(?:-([1-9]\d?))?", text)
    if not found or not (counts := range(int(found[1]), int(found[2] or found[1]) + 1)):
        raise InputError(f'"{text}" is not a range. Write it like 3-6.')
    return counts


def _change(text: str) -> tuple[str, Any]:
    """Read section.key=value into the dotted key and its value."""
    key, equals, value = map(str.strip, text.partition("="))
    if not equals or key.count(".") != 1:
        raise InputError(f'"{text}" is not a setting. Write it like service.delayed_share=0.05.')
    return key, toml_value(value)


def _each_key_once(
    context: click.Context, option: click.Parameter, changes: tuple[tuple[str, Any], ...]
) -> tuple[tuple[str, Any], ...]:
    """The click callback of --set: gives `changes` as they are, or refuses a repeated key."""
    for key, times in Counter(key for key, _ in changes).items():
        if times > 1:
            raise click.BadParameter(f"{key} is set {times} times. Keep one value.")
    return changes


def toml_value(text: str) -> Any:
    """The value that the text has in TOML, or else the text itself."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text  # a string, whose quotes the shell has removed


def require_section(changes: list[tuple[str, Any]], *examples: str) -> None:
    """Raise for a change outside the sections of the `examples`: it would have no effect."""
    for key, _ in changes:
        if key.partition(".")[0] not in (example.partition(".")[0] for example in examples):
            raise InputError(f'"{key}" cannot be changed here. Name a key such as {examples[0]}.')


DATE = Parsed("date", _date)
MOMENT = Parsed("time", _moment)
FILE = click.Path(path_type=Path, dir_okay=False)
week_option = click.option("--week", type=DATE, help="A day of the week to plan.")
queue_option = click.option(
    "--queue", help="The queue or fleet. Needed if the project has several."
)
set_option = click.option(
    "--set",
    "changes",
    type=Parsed("key=value", _change),
    multiple=True,
    callback=_each_key_once,
    help="Change a setting for this command, such as shifts.max_distinct=4. Repeatable.",
)
distinct_option = click.option(
    "--distinct",
    type=Parsed("from-to", _range),
    help="A row for each limit on the number of distinct shifts, such as 3-6.",
)


def start_quickly() -> None:
    """Saves a tenth of a short command's time. Call it before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the others would only spin, idle
    gc.set_threshold(1_000_000)  # more objects than the libraries make when they are imported
