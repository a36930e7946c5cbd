"""Puts together a time that a log splits over columns: year, month, day, hour and so on."""

from collections.abc import Mapping

import polars as pl

from watchbill.errors import InputError

_RANGES = {
    "year": (1900, 2199),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),  # either 0 or 24 is impossible, by first_hour
    "minute": (0, 59),
    "second": (0, 59),
}
# Not from the calendar module, whose names follow the machine's language.
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_MONTHS = {
    name[:letters]: number
    for number, name in enumerate(_MONTH_NAMES, 1)
    for letters in range(3, len(name) + 1)
}
_SLIPS = 0.005  # the share of rows that may be mistyped; a whole hour of the day has about 4 %


def read_part(text: pl.Series, part: str) -> pl.Series:
    """Reads one `part` of a time, such as "month", as whole numbers. Null if out of range.

    A month may be given by its name. Seconds lose their fraction.
    """
    read = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    whole = read.floor() if part == "second" else read.set((read % 1 != 0).fill_null(False), None)
    numbers = whole.cast(pl.Int64, strict=False)
    if part == "month" and numbers.null_count() > text.null_count():
        names = text.str.to_lowercase().str.strip_suffix(".")
        numbers = numbers.fill_null(names.replace_strict(_MONTHS, default=None).cast(pl.Int64))
    return numbers.set(~numbers.is_between(*_RANGES[part]).fill_null(False), None)


def days_from(cells: Mapping[str, pl.Series]) -> pl.Series:
    """Midnight of each year, month and day. Null for a day such as 30 February."""
    numbers = pl.DataFrame(
        {part: read_part(cells[part], part) for part in ("year", "month", "day")}
    )
    text = numbers.select(pl.concat_str(pl.all(), separator="-")).to_series()
    return text.str.to_datetime("%Y-%m-%d", time_unit="us", strict=False)


def times_from(cells: Mapping[str, pl.Series], first_hour: int) -> pl.Series:
    """The time since midnight of each hour, with its minute and second if there are any."""
    hours = read_part(cells["hour"], "hour") - first_hour
    seconds = 3600 * hours.set(~hours.is_between(0, 23).fill_null(False), None)
    for part, size in (("minute", 60), ("second", 1)):
        if part in cells:
            seconds += size * read_part(cells[part], part)
    return (seconds * 1_000_000).cast(pl.Duration("us"))


def check_numbering(text: pl.Series, first_hour: int, column: str) -> None:
    """Refuses hours numbered 1 to 24 where `first_hour` is 0, or 0 to 23 where it is 1.

    Read the wrong way, every call would move by an hour.
    """
    hours = read_part(text, "hour")
    zeros, last = int((hours == 0).sum()), int((hours == 24).sum())
    against, in_favour = (zeros, last) if first_hour else (last, zeros)
    if not against or (in_favour and against <= max(2, _SLIPS * len(hours))):
        return
    if in_favour:
        cause = "its hours run from 0 to 24, which is one more than a day has"
        cure = "Export it again with the hour in which each row begins, from 0 to 23."
    elif first_hour:
        cause = "it has an hour 0, but first_hour says that hours run from 1 to 24"
        cure = "Remove first_hour for this source."
    else:
        cause = "it has an hour 24, so its hours seem to run from 1 to 24"
        cure = (
            "If hour 1 is 00:00 to 01:00, set first_hour = 1 for this source. If it is 01:00 to "
            "02:00, export the hours as 0 to 23."
        )
    raise InputError(f'column "{column}": {cause}. {cure}')
