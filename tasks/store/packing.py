"""Turns the library's results into bytes for the warehouse, and back.

The bytes are a NumPy archive: the arrays, and a JSON outline of the objects that hold them. Unlike
a pickle, it runs no code when it is read, so a warehouse from elsewhere is safe to open.
"""

import io
import json
from importlib import import_module
from typing import Any

import numpy as np

_LIBRARY = "watchbill."  # only its classes are packed


def pack(result: object) -> bytes:
    """Pack numbers, text, arrays, lists, tuples, dicts, and the library's objects made of them."""
    arrays: list[np.ndarray] = []
    outline = json.dumps(_outline(result, arrays))
    archive = io.BytesIO()
    np.savez_compressed(archive, *arrays, outline=np.frombuffer(outline.encode(), np.uint8))
    return archive.getvalue()


def unpack(packed: bytes) -> Any:
    """A new copy of the result that `pack` was given."""
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        return _rebuild(json.loads(archive["outline"].tobytes()), archive)


def _outline(value: object, arrays: list[np.ndarray]) -> dict[str, Any]:
    """Describe `value` as JSON. Its arrays are added to `arrays`, and named by their place."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return {"plain": value}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": f"arr_{len(arrays) - 1}"}
    if isinstance(value, dict):
        pairs = [[_outline(key, arrays), _outline(item, arrays)] for key, item in value.items()]
        return {"dict": pairs}

    kind = type(value)
    if kind not in (list, tuple) and not kind.__module__.startswith(_LIBRARY):
        raise TypeError(f"A {kind.__name__} cannot be packed.")
    name = [kind.__module__, kind.__name__]
    if isinstance(value, list | tuple):
        return {"class": name, "items": [_outline(item, arrays) for item in value]}
    return {"class": name, "attributes": _outline(vars(value), arrays)}


def _rebuild(outline: dict[str, Any], archive: Any) -> Any:
    """The value that `outline` describes, with its arrays taken from `archive`."""
    if "plain" in outline:
        return outline["plain"]
    if "array" in outline:
        return archive[outline["array"]]
    if "dict" in outline:
        return {_rebuild(key, archive): _rebuild(item, archive) for key, item in outline["dict"]}

    kind = _class_named(*outline["class"])
    if "items" in outline:
        items = [_rebuild(item, archive) for item in outline["items"]]
        return items if kind is list else tuple.__new__(kind, items)
    instance = object.__new__(kind)
    vars(instance).update(_rebuild(outline["attributes"], archive))
    return instance


def _class_named(module: str, name: str) -> Any:
    """A list, a tuple or a class of the library. Nothing else is imported or made."""
    if module == "builtins" and name in ("list", "tuple"):
        return list if name == "list" else tuple
    if module.startswith(_LIBRARY):
        kind = getattr(import_module(module), name)
        if kind.__module__ == module:
            return kind
    raise TypeError(f"A {name} cannot be unpacked.")
