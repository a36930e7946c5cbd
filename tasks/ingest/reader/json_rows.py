"""JSON Lines, or one JSON list of objects, which an object may wrap, as web services do.

A nested key is a column named "outer.inner".
"""

import json
import re
from collections.abc import Collection, Iterator
from functools import cache
from itertools import islice
from typing import Any

import polars as pl

from tasks.ingest.reader.content import Content
from tasks.ingest.reader.header import Fit, bare
from tasks.ingest.reader.limits import check_columns
from tasks.ingest.reader.table import LINE, RAGGED, FileTable
from tasks.ingest.reader.text import blocks, cut_short, wide_encoding
from watchbill.errors import InputError

_HEAD_ROWS = 5_000
_HEAD_BYTES = 1_000_000
_BATCH_ROWS = 50_000
# Numbers stay as they were written, like every other cell.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False).decode

Record = dict[str, str | None]  # an object's values as text, by their dotted keys
Records = Iterator[tuple[int, Record | None]]  # each with its line; None for what is no object


def is_json(start: bytes) -> bool:
    """Whether a file begins, after any comments, with a JSON object or a list of them."""
    return bool(re.match(r'\ufeff?(?:(?:#|//|```).*\n)*\s*(\[\s*)?\{\s*"', _as_text(start)))


def open_json(content: Content, wanted: Collection[str], code_page: str) -> FileTable:
    """Opens JSON as a table with a column for each key. Keys that are spelt alike are one."""
    key_of = cache(bare)
    wanted_keys = set(map(bare, wanted))
    wrapped = _wrapped_records(content, wanted_keys)

    def records() -> Records:
        return enumerate(wrapped, 1) if wrapped else _records(content, code_page)

    names = _column_names(records(), wanted_keys)
    keys = list(names)

    def rows(used: list[int]) -> Iterator[tuple]:
        """Each record's line, whether it is ragged, and its cells in the `used` columns."""
        used_keys = [keys[number] for number in used]
        for line, record in records():
            cells = {key_of(name): value for name, value in (record or {}).items()}
            yield line, record is None, *map(cells.get, used_keys)

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        schema = {LINE: pl.Int64, RAGGED: pl.Boolean, **dict.fromkeys(map(str, used), pl.String)}
        unread = rows(used)
        while batch := list(islice(unread, _BATCH_ROWS)):
            yield pl.DataFrame(batch, schema, orient="row")

    fit = Fit(wanted=len(wanted_keys & names.keys()), names=len(names), above_numbers=True)
    return FileTable(list(names.values()), read, fit)


def _column_names(records: Records, wanted_keys: set[str]) -> dict[str, str]:
    """The first spelling of each key in the records, by its bare form."""
    key_of = cache(bare)
    names: dict[str, str] = {}
    for count, (_, record) in enumerate(records):
        for name in record or ():
            names.setdefault(key_of(name), name)
        check_columns(len(names))
        # An export may leave out empty keys, so a wanted one can first appear anywhere.
        if count >= _HEAD_ROWS and wanted_keys <= names.keys():
            break
    if not names:
        raise InputError("It is not JSON Lines. Export it with one whole object on each line.")
    return names


def _as_text(raw: bytes) -> str:
    """Decodes UTF-16 or UTF-32 where the first bytes show it, and otherwise UTF-8."""
    return raw.decode(wide_encoding(raw[:1024]) or "utf-8", errors="replace")


def _records(content: Content, code_page: str) -> Records:
    """A file's objects, whether it is one JSON list or has an object on each line."""
    is_list = _as_text(content.start()).lstrip("\ufeff \t\r\n").startswith("[")
    return _records_in_list(content) if is_list else _records_by_line(content, code_page)


def _wrapped_records(content: Content, wanted_keys: set[str]) -> list[Record | None]:
    """The objects of the longest list in a file that is one object, such as {"data": [...]}.

    Empty if it is not such a file, or if that one object is itself a row with the wanted keys.
    """
    start = _as_text(next(content.chunks(_HEAD_BYTES), b"")).lstrip("\ufeff \t\r\n")
    # In JSON Lines, a second object begins at the margin.
    if not start.startswith("{") or re.search(r"\},?\s*[\r\n]\{", start):
        return []
    try:
        outer = _decode(_as_text(content.whole()).lstrip("\ufeff"))
        is_a_row = wanted_keys and wanted_keys <= set(map(bare, _flatten(outer) or ()))
        return [] if is_a_row else [_flatten(item) for item in _longest_list(outer)]
    except (json.JSONDecodeError, RecursionError):
        return []


def _longest_list(value: Any) -> list[Any]:
    """The longest list of objects in a JSON value, however deep within other objects."""
    if isinstance(value, dict):
        return max(map(_longest_list, value.values()), key=len, default=[])
    return value if isinstance(value, list) and value and isinstance(value[0], dict) else []


def _records_by_line(content: Content, code_page: str) -> Records:
    """The objects of JSON Lines. A broken line gives None, unless the file ends within it."""
    lines = (line for block in blocks(content, code_page) for line in block.splitlines(True))
    for number, line in enumerate(lines, 1):
        text = line.decode().strip("\ufeff \t\r\n,")
        if text and not text.startswith(("#", "//", "```")):
            try:
                yield number, _flatten(_decode(text))
            except (ValueError, RecursionError):
                if not line.endswith((b"\n", b"\r")):
                    raise cut_short(number) from None
                yield number, None


def _records_in_list(content: Content) -> Records:
    """The objects of a file that is one JSON list, numbered from 1."""
    try:
        items = _decode(_as_text(content.whole()).lstrip("\ufeff"))
        return enumerate([_flatten(item) for item in items], 1)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"It is damaged or cut short ({error}). Export it again.") from None


def _flatten(item: Any, prefix: str = "") -> Record | None:
    """An object's values as text, with a nested key as "outer.inner". None if it is no object."""
    if not isinstance(item, dict):
        return None
    cells: Record = {}
    for name, value in item.items():
        if isinstance(value, dict):
            cells |= _flatten(value, f"{prefix}{name}.") or {}
        elif isinstance(value, str):
            # Half of a surrogate pair is valid JSON, but no text.
            cells[prefix + name] = (
                value if value.isascii() else value.encode(errors="replace").decode()
            )
        else:
            cells[prefix + name] = None if value is None else json.dumps(value)
    return cells
