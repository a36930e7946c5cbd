"""The ways in which exports write that a cell is empty."""

import polars as pl

_WORDS = ("NULL", "(null)", "<null>", "NaN", "NaT", "N/A", "#N/A", "<NA>", "\\N", "#NULL!")
_FILLERS = ("", "99:99", "99:99:99", "--:--", "--:--:--")
NULLS = sorted(
    {*_FILLERS, *(form for word in _WORDS for form in (word, word.lower(), word.upper())), "Null"}
)
_LONGEST_NULL = max(map(len, NULLS))
# These can be names too: NA is a region, and None a kind of injury.
DOUBTFUL_NULLS = ["NA", "na", "None", "none", "NONE", "-", "--", "?", "."]


def cleaned(cells: pl.Series) -> pl.Series:
    """Trimmed, and null where a cell says that it is empty."""
    cells = cells.str.strip_chars()
    if cells.str.starts_with("*").any():
        cells = _without(cells, cells.str.contains(r"^\*[*:/. -]*$"))
    may_be_null = (cells.str.len_bytes() <= _LONGEST_NULL).any()
    return _without(cells, cells.is_in(NULLS)) if may_be_null else cells


def values_only(cells: pl.Series) -> pl.Series:
    """For a column of ids, times or numbers, where no doubtful spelling can be a name."""
    return _without(cells, cells.is_in(DOUBTFUL_NULLS))


def _without(cells: pl.Series, empty: pl.Series) -> pl.Series:
    return cells.set(empty.fill_null(False), None) if empty.any() else cells
