"""Turns Pydantic's findings into messages that name the setting and the cure."""

from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from watchbill.errors import SettingsError, suggest

Model = TypeVar("Model", bound=BaseModel)

_OTHER_NAMES = {"abstraction": "shrinkage", "floor": "min_on_duty", "budget": "max_hours"}
_TYPES_TRIED = ("constrained-", "dict[")
_WANTED = {
    "dict_type": "It must be a table: a [section], or { key = value }",
    "string_type": "It must be text in quotes",
    "too_short": "It must not be empty",
    "string_too_short": "It must not be empty",
}


def explain(error: ValidationError, model: type[BaseModel], place: str) -> str:
    """The message of `settings_error`, as text."""
    return str(settings_error(error, model, place))


def checked(model: type[Model], given: dict[str, Any], place: str) -> Model:
    """The section with these values, or SettingsError. `place` is where they came from."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise settings_error(error, model, place) from None


def settings_error(error: ValidationError, model: type[BaseModel], place: str) -> SettingsError:
    """The first fault that Pydantic found in `model`. `place` is where the settings came from."""
    problems = error.errors()
    # "Missing" and "too short" go last, as they are often side effects: a misspelt key also shows
    # up as a missing one, and a bad item as an empty list.
    problems.sort(key=lambda problem: problem["type"] in ("missing", "too_short"))
    first = problems[0]
    # Keep only the keys: Pydantic also lists positions, and the type that it tried in a union.
    path = [p for p in first["loc"] if isinstance(p, str) and not p.startswith(_TYPES_TRIED)]
    if not path or (first["type"] == "value_error" and isinstance(first["input"], dict)):
        where = f", [{'.'.join(path)}]" if path else ""
    else:
        where = f", {path[-1]}" + (f" under [{'.'.join(path[:-1])}]" if path[:-1] else "")
    # Say which entry of [[outlook.adjust]] is at fault, counting from 1.
    if "adjust" in first["loc"] and (rows := [n for n in first["loc"] if isinstance(n, int)]):
        where += f", entry {rows[0] + 1}"
    cause = _cause(first, path, model)
    return SettingsError(f"{place}{where}: {cause}", key=".".join(path), cause=cause)


def _cause(problem: ErrorDetails, path: list[str], model: type[BaseModel]) -> str:
    """Sentences on what is wrong and how to mend it, for the setting at `path` in `model`."""
    kind, given = problem["type"], problem["input"]
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    if kind == "extra_forbidden":
        return f"There is no such setting. {_hint(path, model)}"
    if kind == "missing":
        description = keys_of(_section_at(path[:-1], model))[path[-1]].description
        return f"It is missing. Add it. {description}"
    if kind == "model_type":
        keys = ", ".join(f"{key} = ..." for key in list(keys_of(_section_at(path, model)))[:2])
        return f"It must be a table: a [section], or {{ {keys} }}."
    wanted = _WANTED.get(kind, problem["msg"].replace("Input should", "It must"))
    shown = f'"{given}"' if isinstance(given, str) else given
    is_share = path[-1].endswith(
        ("share", "occupancy", "shrinkage", "worst_slot", "attrition", "margin")
    )
    return f"{wanted}, not {shown}." + (" Write 10 % as 0.10." if is_share else "")


def _hint(path: list[str], root: type[BaseModel]) -> str:
    """Advice for the unknown key at the end of `path`: its proper section, or a key like it."""
    keys = keys_of(_section_at(path[:-1], root))
    key = _OTHER_NAMES.get(path[-1], path[-1])
    # If this section has no key like it, it may be a real setting that belongs in another.
    if key not in keys and not get_close_matches(key, keys, cutoff=0.85):
        if key in root.model_fields:
            return f"Move {key} to the top of the file, above every [section]."
        in_fleet = path[0] == "failures" and len(path) > 2
        parent, prefix = (_section_at(path[:2], root), path[:2]) if in_fleet else (root, [])
        for name, field in parent.model_fields.items():
            section = section_of(field.annotation)
            if section and key in section.model_fields:
                named = ["NAME"] if name in ("calls", "failures") else []
                return f"Set {key} under [{'.'.join([*prefix, name, *named])}]."
    return suggest(key, keys)


def _section_at(path: list[str], model: type[BaseModel]) -> type[BaseModel]:
    """The class of the section that the keys in `path` lead to, from `model` down."""
    is_source_name = False
    for part in path:
        if is_source_name:  # the NAME of [calls.NAME], which may equal a key
            is_source_name = False
            continue
        annotation = model.model_fields[part].annotation
        # A dict[str, ...] setting is keyed by names, so the next part is one of those.
        is_source_name = get_args(annotation)[:1] == (str,)
        model = section_of(annotation) or model
    return model


def keys_of(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """A section's fields by their key in the file, which is the alias if any, such as "from"."""
    return {field.alias or name: field for name, field in section.model_fields.items()}


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The class of the section in a setting's type, however deeply nested. None if it has none."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)
