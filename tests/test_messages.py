"""A message that names a setting, a flag or a command must name one that exists."""

import ast
import re
from pathlib import Path

import click
from pydantic import BaseModel

from flows.cli import cli
from warehouse.tables import TABLES
from watchbill.settings import Settings

ROOT = Path(__file__).parent.parent
PACKAGES = ("expectations", "flows", "tasks", "warehouse", "watchbill")
SQL = re.compile(r"\b(SELECT|FROM|WHERE|INSERT|UPDATE|CREATE|ALTER|SET|AS|AND|JOIN|CASE|BY)\b")
SENTENCE = re.compile(r"[a-z]+ [a-z]+ [a-z]+")
# Some text is written for the users of the library, who pass arguments and read fields.
LIBRARY = tuple(f"watchbill/{n}" for n in ("demand", "queues", "reliability", "shifts", "stock"))


def sentences(source):
    """Each text that is no docstring, with the arguments of the function that holds it."""

    def walk(node, arguments):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            return
        if isinstance(node, ast.FunctionDef):
            arguments = arguments | {a.arg for a in ast.walk(node.args) if isinstance(a, ast.arg)}
        if isinstance(node, ast.JoinedStr):
            parts = [part.value if isinstance(part, ast.Constant) else "#" for part in node.values]
            yield "".join(parts), arguments
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value, arguments
        else:
            for child in ast.iter_child_nodes(node):
                yield from walk(child, arguments)

    found = walk(ast.parse(source), set())
    return [(text, own) for text, own in found if SENTENCE.search(text) and not SQL.search(text)]


def keys_of(model):
    """The keys of a settings model, and of all its sections."""
    keys = set()

    def visit(kind):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            for name, field in kind.model_fields.items():
                keys.add(field.alias or name)
                visit(field.annotation)
        for inner in getattr(kind, "__args__", ()):
            visit(inner)

    visit(model)
    return keys


def commands(group, above=""):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield f"{above}{name}", command
        if isinstance(command, click.Group):
            yield from commands(command, f"{above}{name} ")


COMMANDS = dict(commands(cli))
FLAGS = {
    flag
    for command in (cli, *COMMANDS.values())
    for option in command.params
    for flag in option.opts + option.secondary_opts
} | {"--help"}
PUBLISHED = {*TABLES, *(column.name for table in TABLES.values() for column in table.columns)}
# Columns of the table of assets, of the lists of staff and stations, and of what commands print.
COLUMNS = {
    "in_service",
    "watched_from",
    "max_nights",
    "max_units",
    "busy_hours",
    "observed_late_share",
}
IN_THE_LIBRARY = {"count_distribution", "service_times"}
KNOWN = keys_of(Settings) | PUBLISHED | COLUMNS


def unknown_names(source, is_library=False):
    for text, arguments in sentences(source):
        names = re.findall(r'(?<![\w#./%{"+-])[a-z]+(?:_[a-z0-9]+)+(?![\w#(]|\.\w)', text)
        yield from set(names) - KNOWN - (arguments | IN_THE_LIBRARY if is_library else set())
        yield from set(re.findall(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*(?![\w#-])", text)) - FLAGS
        yield from set(re.findall(r"`watchbill ([a-z]+)", text)) - set(COMMANDS)
        yield from set(re.findall(r"(?<![\w\].])\[([a-z]{4,})[\].]", text)) - KNOWN - {"section"}


def test_every_name_in_a_message_exists():
    found = {}
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        name = file.relative_to(ROOT).as_posix()
        if unknown := sorted(set(unknown_names(file.read_text("utf-8"), name.startswith(LIBRARY)))):
            found[name] = unknown
    assert found == {}


def test_a_name_that_does_not_exist_is_found():
    source = (
        'fail(f"Ease {it}, or allow more with max_spares under [stores] or fill_rate. '
        'Run `watchbill restock --faster --week`.")'
    )
    assert set(unknown_names(source)) == {"max_spares", "stores", "restock", "--faster"}
