"""The ways in which exports write that a cell is empty."""

import polars as pl

_WORDS = ("NULL", "(null)", "<null>", "NaN", "NaT", "N/A", "#N/A", "<NA>", "\\N", "#NULL!")
_FILLERS = ("", "99:99", "99:99:99", "--:--", "--:--:--")
NULLS = sorted({*_FILLERS, *_WORDS, *map(str.lower, _WORDS), *map(str.upper, _WORDS), "Null"})
_LONGEST_NULL = max(map(len, NULLS))
# These can be names too: NA is a region, and None a kind of injury.
DOUBTFUL_NULLS = ["NA", "na", "None", "none", "NONE", "-", "--", "?", "."]


def cleaned(cells: pl.Series) -> pl.Series:
    """Trims cells, and makes null those that say they are empty, such as "N/A" or "**:**"."""
    cells = cells.str.strip_chars()
    if cells.str.starts_with("*").any():
        cells = _null_where(cells, cells.str.contains(r"^\*[*:/. -]*$"))
    may_be_null = (cells.str.len_bytes() <= _LONGEST_NULL).any()
    return _null_where(cells, cells.is_in(NULLS)) if may_be_null else cells


def values_only(cells: pl.Series) -> pl.Series:
    """Makes "NA", "None" and the like null, in a column of ids, times or numbers."""
    return _null_where(cells, cells.is_in(DOUBTFUL_NULLS))


def _null_where(cells: pl.Series, empty: pl.Series) -> pl.Series:
    """The cells, with null wherever `empty` is true."""
    return cells.set(empty.fill_null(False), None) if empty.any() else cells
