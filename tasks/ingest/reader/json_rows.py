"""JSON Lines, or one JSON list of objects. A nested key is a column named "outer.inner"."""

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
_BATCH_ROWS = 50_000
# Numbers stay as they were written, like every other cell.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False).decode

Objects = Iterator[tuple[int, dict[str, str | None] | None]]


def is_json(start: bytes) -> bool:
    return bool(re.match(r'\ufeff?(?:(?:#|//|```).*\n)*\s*(\[\s*)?\{\s*"', _text(start)))


def open_json(content: Content, wanted: Collection[str], code_page: str) -> FileTable:
    def objects() -> Objects:
        is_list = _text(content.start()).lstrip("\ufeff \t\r\n").startswith("[")
        return _listed(content) if is_list else _lines(content, code_page)

    key, sought = cache(bare), set(map(bare, wanted))
    names: dict[str, str] = {}
    # An export may leave out empty keys, so a wanted one can first appear anywhere.
    for count, (_, item) in enumerate(objects()):
        for name in item or ():
            names.setdefault(key(name), name)
        check_columns(len(names))
        if count >= _HEAD_ROWS and sought <= names.keys():
            break
    if not names:
        raise InputError("It is not JSON Lines. Export it with one whole object on each line.")
    keys = list(names)

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        schema = {LINE: pl.Int64, RAGGED: pl.Boolean, **{str(n): pl.String for n in used}}
        rows = (
            (line, item is None, *(cells.get(keys[number]) for number in used))
            for line, item in objects()
            for cells in [{key(name): value for name, value in (item or {}).items()}]
        )
        while batch := list(islice(rows, _BATCH_ROWS)):
            yield pl.DataFrame(batch, schema, orient="row")

    return FileTable(list(names.values()), read, Fit(len(sought & names.keys()), len(names), True))


def _text(raw: bytes) -> str:
    return raw.decode(wide_encoding(raw[:1024]) or "utf-8", errors="replace")


def _lines(content: Content, code_page: str) -> Objects:
    lines = (line for block in blocks(content, code_page) for line in block.splitlines(True))
    for number, line in enumerate(lines, 1):
        text = line.decode().strip("\ufeff \t\r\n,")
        if text and not text.startswith(("#", "//", "```")):
            try:
                yield number, _flat(_decode(text))
            except (ValueError, RecursionError):
                if not line.endswith((b"\n", b"\r")):
                    raise cut_short(number) from None
                yield number, None


def _listed(content: Content) -> Objects:
    try:
        return enumerate(list(map(_flat, _decode(_text(content.whole()).lstrip("\ufeff")))), 1)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"It is damaged or cut short ({error}). Export it again.") from None


def _flat(item: Any, prefix: str = "") -> dict[str, str | None] | None:
    if not isinstance(item, dict):
        return None
    cells: dict[str, str | None] = {}
    for name, value in item.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{name}.") or {}
        elif isinstance(value, str):
            # Half of a surrogate pair is valid JSON, but no text.
            cells[prefix + name] = (
                value if value.isascii() else value.encode(errors="replace").decode()
            )
        else:
            cells[prefix + name] = None if value is None else json.dumps(value)
    return cells
