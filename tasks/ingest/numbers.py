"""Reads counts and lengths of time."""

from typing import NamedTuple

import polars as pl

from watchbill.errors import FileError, InputError

SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400}

_GROUPED = r"^-?[1-9]\d{0,2}(?:\%s\d{3})+(?:\%s\d+)?$"
_AMOUNT = r"(\d+(?:[.,]\d+)?) ?"
# "1h 5m", "90 sec", "PT5M"
_WITH_UNITS = (
    rf"(?i)^P?(?:{_AMOUNT}d(?:ays?)?,? ?)?T?(?:{_AMOUNT}h(?:ours?|rs?)?,? ?)?"
    rf"(?:{_AMOUNT}m(?:in(?:ute)?s?)?,? ?)?(?:{_AMOUNT}s(?:ec(?:ond)?s?)?)?$"
)
_CLOCK = r"^(?:(\d+)(?: days?,? |\.))?(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))?$"


class UndecidedMark(FileError):
    """A comma or a point in a column's numbers could mark either decimals or thousands."""


class Marks(NamedTuple):
    decimal: str | None = None  # as the settings give it
    semicolons: bool = False  # between the file's cells, as where the decimal mark is a comma


_UNKNOWN = Marks()


def parse_numbers(text: pl.Series, marks: Marks = _UNKNOWN, column: str = "") -> pl.Series:
    """Reads text as numbers, with null for what is no finite number.

    Thousands marks are dropped. Unless `marks` gives the decimal mark, the values must show it.
    """
    mark = marks.decimal
    numbers = text.cast(pl.Float64, strict=False)
    plain = numbers.null_count() == text.null_count()
    if not plain or mark == "," or (not mark and (numbers % 1 != 0).any()):
        text = text.str.replace_all(r"(\d)[\s'\u2019](\d{3})", "$1$2")
        mark = mark or _decimal_mark(text, marks.semicolons, column)
        thousands_mark = "." if mark == "," else ","
        grouped = text.str.contains(_GROUPED % (thousands_mark, mark)).fill_null(False)
        text = text.str.replace_all(thousands_mark, "", literal=True).zip_with(grouped, text)
        numbers = text.str.replace(mark, ".", literal=True).cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(False), None)


def _decimal_mark(text: pl.Series, semicolons: bool, column: str) -> str:
    """The decimal mark, "." or ",", that most of a column's numbers show.

    A number such as 1,234 shows neither. If only such numbers have a mark, the column's whole
    numbers and the file's delimiter decide, or else UndecidedMark is raised.
    """
    text = text.filter(text.str.contains(r"^-?\d[\d.,]*$"))
    unsure = text.str.contains(r"^-?[1-9]\d{0,2}[.,]\d{3}$")
    marked = text.filter(~unsure & text.str.contains("[.,]"))
    if len(marked):
        commas = marked.str.contains(r"^[^,]*,\d*$|^[^,]*\.\d{3}\.\d{3}$").sum()
        return "," if 2 * commas > len(marked) else "."
    if not unsure.any():
        return "."
    example, whole = text.filter(unsure)[0], text.filter(~unsure).cast(pl.Float64)
    in_hundreds = (whole >= 100).any() and (whole < 1000).all()
    if "." in example and not (in_hundreds or semicolons):
        return "."
    if "," in example and in_hundreds:  # decimals would not come only in threes, and only there
        return "."
    place = f'column "{column}": ' if column else ""
    raise UndecidedMark(
        f"{place}{example} could have a decimal mark or a thousands mark. Set decimal_mark = "
        '"." or "," for this source.'
    )


def parse_seconds(
    text: pl.Series, unit: str, unit_stated: bool, column: str, marks: Marks = _UNKNOWN
) -> pl.Series:
    """Lengths of time in seconds, from plain numbers in `unit`, "1h 5m" or h:mm:ss.

    "5:30" is hours and minutes if `unit` is "h", and otherwise minutes and seconds. It is refused
    unless the user stated the unit.
    """
    seconds = text.clear(len(text)).cast(pl.Float64)
    colons = text.str.contains(":", literal=True)
    if not colons.all():
        seconds = parse_numbers(text, marks, column) * SECONDS[unit]
    if colons.any():
        text = text.str.replace(r"^:(\d\d)$", "0:00:${1}")  # some switches write 35 s as :35
        days, large, middle, small = _groups(text, _CLOCK)
        two_parts = text.filter(large.is_not_null() & small.is_null())
        if len(two_parts) and not unit_stated:
            raise InputError(
                f'column "{column}": {two_parts[0]} could be minutes:seconds or hours:minutes. '
                'Set duration_unit = "m" for the first or "h" for the second.'
            )
        clock = (3600 * large + 60 * middle + small).fill_null(
            (60 * large + middle) * (60 if unit == "h" else 1)
        )
        seconds = seconds.fill_null(clock + 86_400 * days.fill_null(0))
    if seconds.null_count() > text.null_count():
        parts = zip("dhms", _groups(text, _WITH_UNITS), strict=True)
        by_unit = pl.DataFrame({key: amount * SECONDS[key] for key, amount in parts})
        total = pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(pl.all()))
        seconds = seconds.fill_null(by_unit.select(total).to_series())
    return seconds


def as_minutes(text: pl.Series) -> pl.Series:
    """Rewrites "5:30:00" as "5m 30s", where a spreadsheet took minutes for hours."""
    return text.str.replace(r"^(\d+):([0-5]\d)(?::00)?$", "${1}m ${2}s")


def _groups(text: pl.Series, pattern: str) -> list[pl.Series]:
    """A column of numbers for each group of `pattern`, null where it does not match."""
    parts = text.str.extract_groups(pattern).struct.unnest()
    return [
        part.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False) for part in parts
    ]
