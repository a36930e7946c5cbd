"""Writes the reference pages from the code: `make docs`. A test fails when they are out of date."""

import inspect
import json
from collections.abc import Iterator
from datetime import timedelta
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import click
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from flows.cli import cli
from warehouse.tables import TABLES
from watchbill.settings import Settings
from watchbill.settings.problems import keys_of, section_of
from watchbill.settings.values import duration_label

PACKAGES = ("queues", "demand", "shifts", "roster", "reliability", "stock", "settings")
FLOWS = (
    "refresh",
    "backfill",
    "backtest",
    "compare",
    "outlook",
    "roster",
    "standing",
    "forget",
    "serve",
)
MADE = "<!-- Generated from the code by `make docs`. -->"


def table(header: list[str], rows: list[list[str]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |" for line in lines)


def toml(value: object) -> str:
    """A setting's value as it would be written in watchbill.toml."""
    if isinstance(value, BaseModel):
        given = (name for name in type(value).model_fields if name in value.model_fields_set)
        return "{ " + ", ".join(f"{name} = {toml(getattr(value, name))}" for name in given) + " }"
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, timedelta) and value.days > 1 and not value.seconds:
        in_weeks = value.days > 14 and not value.days % 7
        return f'"{value.days // 7}w"' if in_weeks else f'"{value.days}d"'
    return json.dumps(duration_label(value) if isinstance(value, timedelta) else value)


def setting_row(name: str, field: FieldInfo) -> list[str]:
    """A setting's key, default and meaning."""
    if field.is_required():
        default = "required"
    elif field.default in (None, (), {}, ""):
        default = ""
    else:
        default = f"`{toml(field.default)}`"
    meaning = field.description or ""
    if get_origin(field.annotation) is Literal:
        meaning += f" One of {', '.join(map(toml, get_args(field.annotation)))}."
    return [f"`{name}`", default, meaning]


def sections(model: type[BaseModel], path: list[str], title: str, seen: set) -> Iterator[str]:
    """The heading and keys of the section at `path`, then of each one inside it not yet `seen`."""
    seen.add(model)
    fields = keys_of(model)
    rows = [setting_row(name, field) for name, field in fields.items() if field.description]
    yield f"## {title}\n\n{inspect.getdoc(model) if path else ''}".strip()
    yield table(["key", "default", "meaning"], rows)
    for name, field in fields.items():
        if (inner := section_of(field.annotation)) and inner not in seen:
            container = get_origin(field.annotation)
            inner_path = [*path, name, "NAME"] if container is dict else [*path, name]
            form = "`[[{}]]`" if container is tuple else "`[{}]`"
            yield from sections(inner, inner_path, form.format(".".join(inner_path)), seen)


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "Every key of `watchbill.toml`; `examples/` has whole files. Lengths of time are written "
        'like `"20s"`, `"4h30m"`, `"10d"` or `"12w"`, and shares like `0.10`. A source overrides '
        "keys of `[crew]`, `[history]`, `[outlook]`, `[quality]`, `[roster]`, `[service]`, "
        "`[shifts]`, `[standing]` and `[workload]` in a "
        "section of its own, such as `[calls.fire.service]`. A `[[section]]` may be repeated, or "
        "written as a list of `{ key = value }`."
    )
    yield from sections(Settings, [], "Top level", set())


def command_pages(group: click.Group, prefix: str) -> Iterator[str]:
    """The usage, help and options of each command of a group, which is typed as `prefix`."""
    for name, command in group.commands.items():
        context = click.Context(command)
        arguments = " ".join(command.collect_usage_pieces(context)[1:])
        yield f"## `{f'{prefix} {name} {arguments}'.strip()}`"
        yield inspect.cleandoc(command.help or "")
        records = filter(None, (option.get_help_record(context) for option in command.params))
        shared = ("--project", "--format", "--debug")
        rows = [[f"`{flag}`", meaning] for flag, meaning in records if not flag.startswith(shared)]
        if rows:
            yield table(["option", "meaning"], rows)
        if isinstance(command, click.Group):
            yield from command_pages(command, f"{prefix} {name}")


def commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Every command takes `--project DIR`, `--format table|csv|json` and `--debug`. Results "
        "go to standard output, progress and warnings to standard error. The exit status is 0 "
        "for done, 1 for failed, and 2 for bad input or settings. In CSV, text that a "
        "spreadsheet would run as a formula gets a leading apostrophe."
    )
    yield from command_pages(cli, "watchbill")


def tables() -> Iterator[str]:
    yield "# Published tables"
    yield (
        "Tables marked weekly begin with `run_id`, `queue` (or `fleet`) and `week_start`, hold the "
        "current version of every planned week, and have a `latest_` view. Each local time has a "
        "twin in UTC, named with `_utc`. A name that ends in `_s` is in seconds, and a share of "
        "0.1 is 10 %. Each table's description begins by saying what one row is."
    )
    for declared in TABLES.values():
        grain, columns = declared.grain, list(declared.columns)
        if declared.storage == "weekly":
            grain += " Weekly."
            _run_id, _queue, _week_start, *columns = columns
        yield f"## {declared.name}\n\n{grain}"
        rows = [
            [f"`{column.name}`", column.kind, column.meaning.removesuffix(" Local wall clock.")]
            for column in columns
            if not column.name.endswith("_utc")
        ]
        yield table(["column", "type", "meaning"], rows)


def description(thing: object, name: str) -> str:
    """The first paragraph of its own docstring. A dataclass with none is given its signature."""
    first = inspect.cleandoc(thing.__doc__ or "").split("\n\n")[0].replace("\n", " ")
    if not first or first.startswith(f"{name}("):
        raise SystemExit(f"{name} is public, and has no description. Give it a docstring.")
    return first


def python_api() -> Iterator[str]:
    yield "# Python API"
    yield (
        "These names are public; every other module may change. `help()` on a name gives its units "
        "and fields. A flow called from Python uses your own Prefect settings, and with `workers` "
        'above 1 must be called under `if __name__ == "__main__":`.'
    )
    names = ["watchbill", *(f"watchbill.{name}" for name in PACKAGES)]
    for module in map(import_module, names + [f"flows.{name}" for name in FLOWS]):
        rows = []
        for name in module.__all__:
            thing = getattr(module, name)
            thing = getattr(thing, "fn", thing)  # a Prefect flow's own function
            usage = name
            if not inspect.isclass(thing):
                usage += f"({', '.join(inspect.signature(thing).parameters)})"
            rows.append([f"`{usage}`", description(thing, name)])
        yield f"## `{module.__name__}`\n\n{table(['name', 'does'], rows)}"


def pages() -> dict[str, str]:
    """The text of each reference page, by its file's name."""
    makers = {"settings": settings, "commands": commands, "tables": tables, "python": python_api}
    return {f"{name}.md": "\n\n".join([MADE, *make()]) + "\n" for name, make in makers.items()}


if __name__ == "__main__":
    for file, text in pages().items():
        (Path(__file__).parent / file).write_text(text, encoding="utf-8")
