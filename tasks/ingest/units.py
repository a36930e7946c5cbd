"""Counts the units that one cell lists, such as "E1, M2" or "Engine 1 Medic 2"."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

import polars as pl

_SEPARATOR = re.compile(r"\s*(?:[,;|/+&\n]|\band\b)\s*")
_CALL_SIGN = r"\d*[^\W\d_]+[ -]?\d+[^\W\d_]?\b"
_IN_A_ROW = re.compile(rf"{_CALL_SIGN}(?: +{_CALL_SIGN})+")


def units_in(cell: str) -> list[str]:
    parts = (part.strip(" []{}()'\"") for part in _SEPARATOR.split(cell))
    found = (
        re.findall(_CALL_SIGN, part) if _IN_A_ROW.fullmatch(part) else [part] for part in parts
    )
    return list(dict.fromkeys(unit for units in found for unit in units if unit))


def count_units(cells: pl.Series, only: Sequence[str] = ()) -> pl.Series:
    """How many units each cell lists, counting only those that fit a pattern of `only`.

    With no patterns, every unit counts, and an empty cell is one unit.
    """

    def count(cell: str) -> float:
        units = units_in(cell)
        if not only:
            return max(1, len(units))
        return sum(any(fnmatchcase(u.lower(), pattern.lower()) for pattern in only) for u in units)

    cells = cells.fill_null("")
    counts = {cell: float(count(cell)) for cell in cells.unique()}
    return (
        cells.replace_strict(counts, return_dtype=pl.Float64) if counts else cells.cast(pl.Float64)
    )
