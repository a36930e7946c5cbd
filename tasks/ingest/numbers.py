"""Reads counts and lengths of time."""

import polars as pl

from watchbill.errors import InputError

_SECONDS = {"s": 1, "m": 60, "h": 3600}
_GROUPED = r"^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$"


def parse_numbers(text: pl.Series) -> pl.Series:
    """A comma is a decimal mark, unless the few values that have one all look like 1,234."""
    with_comma = text.filter(text.str.contains(",", literal=True))
    if len(with_comma):
        grouping = with_comma.str.contains(_GROUPED).all() and 2 * len(with_comma) <= len(text)
        text = text.str.replace_all(",", "" if grouping else ".", literal=True)
    numbers = text.cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(False), None)


def parse_seconds(text: pl.Series, unit: str, unit_stated: bool, column: str) -> pl.Series:
    """Plain numbers in `unit`, numbers with their own unit, or h:mm:ss."""
    seconds = parse_numbers(text) * _SECONDS[unit]
    if seconds.null_count() == text.null_count():
        return seconds
    clock = text.str.extract_groups(r"^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$").struct.unnest()
    large, middle, small = (part.cast(pl.Float64) for part in clock)
    two_parts = text.filter(large.is_not_null() & small.is_null())
    if len(two_parts) and not unit_stated:
        raise InputError(
            f'column "{column}": {two_parts[0]} could be minutes:seconds or hours:minutes. '
            'Set duration_unit = "m" for the first or "h" for the second.'
        )
    own = text.str.extract_groups(r"^(-?\d+(?:\.\d+)?) ?([smh])(?:ec|in)?$").struct.unnest()
    amount, own_unit = own
    return (
        seconds.fill_null(3600 * large + 60 * middle + small)
        .fill_null((60 * large + middle) * (60 if unit == "h" else 1))
        .fill_null(amount.cast(pl.Float64) * own_unit.replace_strict(_SECONDS, default=None))
    )
