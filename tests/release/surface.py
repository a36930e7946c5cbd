"""What the importable Watchbill offers, as one line a promise.

A line that begins with "needs" is a demand on the user. Any other is an offer.
"""

import dataclasses
import inspect
from importlib import import_module
from typing import Literal, get_args, get_origin

import click
from pydantic import BaseModel

_PACKAGES = ("queues", "demand", "shifts", "roster", "reliability", "stock", "settings")
_FLOWS = (
    *("refresh", "backfill", "backtest", "compare", "outlook"),
    *("roster", "standing", "forget", "serve"),
)
_MODULES = ("watchbill", *(f"watchbill.{p}" for p in _PACKAGES), *(f"flows.{f}" for f in _FLOWS))


def surface():
    from flows.cli import cli
    from watchbill.settings import Settings

    return {*_names(), *_commands(cli, "watchbill"), *_settings(Settings, "")}


def columns(db):
    """Of the tables and views in an open snapshot."""
    rows = db.sql(
        "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
    )
    return {f"column {table}.{column} is {kind}" for table, column, kind in rows.fetchall()}


def _names():
    for module in map(import_module, _MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield f"name {path}"
            if inspect.isclass(thing):
                yield from _members(thing, path)
            else:
                yield from _arguments(getattr(thing, "fn", thing), path)


def _members(kind, path):
    if issubclass(kind, BaseModel):
        yield from (f"name {path}.{field}" for field in kind.model_fields)
        return
    if issubclass(kind, Exception):
        yield from (f"error {path} is a {base.__name__}" for base in kind.__mro__[1:-2])
    if not issubclass(kind, Exception) or "__init__" in vars(kind):
        yield from _arguments(kind, path)
    if dataclasses.is_dataclass(kind):
        public = (field.name for field in dataclasses.fields(kind) if field.name[0] != "_")
        yield from (f"name {path}.{name}" for name in public)
    ours = (base for base in kind.__mro__ if base.__module__.startswith("watchbill"))
    for name in {name for base in ours for name in vars(base) if name[0] != "_"}:
        yield f"name {path}.{name}"
        if inspect.isroutine(member := getattr(kind, name, None)):
            yield from _arguments(member, f"{path}.{name}")


def _arguments(function, path):
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        name = f"argument {path} {given.name}"
        yield name if given.kind == given.KEYWORD_ONLY else f"{name} comes at {place}"
        if given.default is not given.empty:
            yield f"{name} defaults to {given.default!r}"
        elif given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            yield f"needs name {path}: {given.name}"


def _commands(command, path):
    yield f"command {path}"
    places = [given for given in command.params if isinstance(given, click.Argument)]
    for given in command.params:
        labels = [f"#{places.index(given)}"] if given in places else given.opts
        for name in (f"option {path} {label}" for label in labels):
            flag = getattr(given, "is_flag", False)
            yield f"{name} takes {0 if flag else given.nargs}"
            if given.multiple:  # which may still be given just once
                yield f"{name} takes {given.nargs} repeatedly"
            yield from (f"{name} may be {choice}" for choice in getattr(given.type, "choices", ()))
            if isinstance(given.default, str | int | float) and not flag:
                yield f"{name} defaults to {given.default!r}"
        if given.required:
            yield f"needs command {path}: {labels[0]}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _settings(model, path):
    for key, field in model.model_fields.items():
        name = f"setting {path}.{key}"
        yield name
        kinds = list(_kinds_in(field.annotation))
        for kind in kinds:
            if get_origin(kind) is Literal:
                yield from (f"{name} may be {choice}" for choice in get_args(kind))
        inner = [kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, BaseModel)]
        if field.is_required():
            yield f"needs setting {path}: {key}"
        elif not inner:
            yield f"{name} defaults to {field.default!r}"
        for section in inner:
            yield from _settings(section, f"{path}.{key}")


def _kinds_in(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from _kinds_in(inner)
