"""Reads a time that lies in several columns, which a setting names as "End Date + End Time"."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from tasks.ingest.reader import FileTable
from tasks.ingest.reader.nulls import cleaned
from tasks.ingest.split_time import days_from, read_part
from tasks.ingest.timestamps import parse_stamps, with_colons

PLUS = " + "
_CLOCK_AFTER_A_DATE = r"[\sT,]+\d{1,2}:\d\d.*$"
_CLOCK = r"(?i)(\d{1,2}:\d\d(?::\d\d)?(?:\.\d+)?(?:\s*[ap]\.?m\.?)?)"
_HALF_DAY_S = 12 * 3600


def parts_of(name: str) -> list[str]:
    """The columns that a name joins. Empty if it has not two to four parts."""
    parts = [part.strip() for part in name.split(PLUS)]
    return parts if 2 <= len(parts) <= 4 else []


def with_joined_columns(table: FileTable, names: Iterable[str]) -> FileTable:
    """The table, with one more column for each name that joins some of its columns."""
    header = list(table.header)
    joined: dict[int, list[int]] = {}
    for name in names:
        places = [table.find(part) for part in parts_of(name)]
        if places and None not in places and table.find(name) is None:
            joined[len(header)] = [place for place in places if place is not None]
            header.append(name)
    if not joined:
        return table

    def read(columns: list[int]) -> Iterator[pl.DataFrame]:
        in_file = {place for column in columns for place in joined.get(column, [column])}
        for batch in table.read(sorted(in_file)):
            for column in joined.keys() & columns:
                parts = [cleaned(batch[str(place)]) for place in joined[column]]
                batch = batch.with_columns(join_time(parts).alias(str(column)))
            yield batch

    return replace(table, header=header, read=read)


def join_time(parts: Sequence[pl.Series]) -> pl.Series:
    """One text for each row's time, or null where a part is empty or impossible.

    The parts are a date, or a year, month and day. A clock may follow. After a date and a clock
    may come a column that says AM or PM, by itself or as part of the interval's end.
    """
    if len(parts) > 2 and read_part(parts[0], "year").count():
        days = days_from(dict(zip(("year", "month", "day"), parts, strict=False)))
        day, rest = days.dt.strftime("%Y-%m-%d"), parts[3:]
    else:
        day, rest = _day_as_text(parts[0]), parts[1:]
    if not rest:
        return day
    seconds = _seconds_of_day(rest[0])
    if len(rest) > 1:
        seconds = _in_its_half_of_the_day(seconds, rest[1])
    return day + " " + pl.from_epoch(seconds).dt.strftime("%H:%M:%S")


def _day_as_text(cells: pl.Series) -> pl.Series:
    """Each date as ISO text, with no time. One such as 03/04/2025 keeps its open order."""
    day = cells.str.replace(_CLOCK_AFTER_A_DATE, "")
    stamps = parse_stamps(day, None)
    return stamps["local"].fill_null(stamps["utc"]).dt.strftime("%Y-%m-%d").fill_null(day)


def _seconds_of_day(cells: pl.Series) -> pl.Series:
    """Seconds since midnight, from 14:35, 2:35 PM, 1435 or a spreadsheet's fraction of a day."""
    has_seconds = cells.str.contains(r"^\d{5,6}$").any()
    text = with_colons(cells, "%H%M%S" if has_seconds else "%H%M")
    text = text.str.extract(_CLOCK).fill_null(text)
    return parse_stamps(text, None)["time"].dt.total_seconds()


def _in_its_half_of_the_day(seconds: pl.Series, marked: pl.Series) -> pl.Series:
    """Seconds since midnight, for times on a 12-hour clock.

    `marked` gives the half of the day: as AM or PM, or as the interval's end, such as "12:00PM".
    """
    start = pl.lit(seconds) % _HALF_DAY_S
    end = pl.lit(_seconds_of_day(marked))
    half = pl.lit(marked).str.to_lowercase().str.extract(r"^([ap])\.?m\.?$")
    length = (end - start) % _HALF_DAY_S  # 11:30 to 12:00PM lasts half an hour, and began at 11:30
    moved = (
        pl.when(half == "a").then(start)
        .when(half == "p").then(start + _HALF_DAY_S)
        .otherwise((end - length) % (2 * _HALF_DAY_S))
    )  # fmt: skip
    return pl.select(moved).to_series()
