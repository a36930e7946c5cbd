"""Finds an arrival time that is split over columns, such as year, month, day and hour."""

import re

import polars as pl

from tasks.ingest.split_time import days_from, read_part, times_from
from tasks.setup import vocabulary
from tasks.setup.columns import Column, named, share
from tasks.setup.draft import Draft, quoted
from watchbill.errors import InputError
from watchbill.settings.calls import SPLIT_FORMS, TIME_PARTS

_READABLE = 0.9  # of a part's filled cells; with fewer, the file would be refused
_LATE_HALF = 0.3  # half of all minutes past the hour are 30 or more, and few lengths below 60 are


def has_split_time(draft: Draft) -> bool:
    return bool(_candidates(draft))


def join_split_time(draft: Draft) -> Column | None:
    """Choose `arrived` if it is split. One column of whole times then stands in for its parts."""
    if isinstance(draft.value("arrived"), list) and len(draft.value("arrived")) > 1:
        parts = _given(draft)
    elif "arrived" in draft.chosen or not (found := _candidates(draft)):
        return None
    else:
        parts = {part: _only(columns) for part, columns in found.items()}
        why = f"The time is split over columns: {', '.join(parts)}."
        draft.choose("arrived", [column.name for column in parts.values()], why)
    _choose_numbering(draft, parts)
    cells = {part: column.cells for part, column in parts.items()}
    first = next(iter(parts.values()))
    day = pl.from_epoch(first.seconds).dt.truncate("1d") if "date" in parts else days_from(cells)
    times = day + times_from(cells, int(draft.value("first_hour") == 1))
    joined = Column(first.name, times.dt.strftime("%Y-%m-%d %H:%M:%S"), first.zone)
    draft.columns = [joined, *(own for own in draft.columns if own not in parts.values())]
    return joined


def _given(draft: Draft) -> dict[str, Column]:
    names = draft.value("arrived")
    if len(names) not in TIME_PARTS:
        raise InputError(f"arrived names too many columns. {SPLIT_FORMS}")
    columns = [draft.find(str(name), "arrived") for name in names]
    return dict(zip(TIME_PARTS[len(names)], columns, strict=True))


def _candidates(draft: Draft) -> dict[str, list[Column]]:
    """By part, in the order of `arrived`. None where a whole time could be the arrival."""
    not_arrival = "|".join((*vocabulary.ENDED, vocabulary.NOT_A_STEP))
    if any(not column.says(not_arrival) for column in draft.of_kind("stamp", "clock")):
        return {}
    left = [c for c in draft.of_kind("number", "text") if not c.says(r"\bper\b")]
    found: dict[str, list[Column]] = {}
    for part, ranked in vocabulary.TIME_PARTS.items():
        fitting = [c for c in left if c.says("|".join(ranked)) and _holds(c, part)]
        if part in ("minute", "second"):
            fitting = [c for c in fitting if _goes_with(c, part, found.get("hour", []))]
        if columns := named(fitting, ranked):
            found[part] = columns
            left = [column for column in left if column not in columns]
    if dates := [c for c in draft.of_kind("date") if not c.says(vocabulary.NOT_A_STEP)]:
        found["date"] = dates
    forms = [form for form in TIME_PARTS.values() if found.keys() >= set(form)]
    return {part: found[part] for part in max(forms, key=len, default=())}


def _holds(column: Column, part: str) -> bool:
    return read_part(column.cells, part).count() >= _READABLE * column.cells.count()


def _goes_with(column: Column, part: str, hours: list[Column]) -> bool:
    """ "Call minute" goes with "Call hour". "Talk min" does not, and "Minutes" may be a length."""

    def rest(own: Column, of: str) -> set[str]:
        words = re.sub(vocabulary.TIME_PARTS[of][0], "", vocabulary.words(own.name))
        return set(words.split()) - {"of", "hour", "minute"}

    if not any(rest(column, part) <= rest(hour, "hour") for hour in hours):
        return False
    values = read_part(column.cells, part)
    is_spread = share(values >= 30) >= _LATE_HALF and values.count() == column.cells.count()
    return is_spread or column.says(rf"\b{part}\b") or (values == 0).all()


def _only(columns: list[Column]) -> Column:
    """Of those that could hold one part, that of the arrival."""
    columns = [c for c in columns if not c.says("|".join(vocabulary.ENDED))] or columns
    columns = named(columns, (*vocabulary.ARRIVED, "start|begin")) or columns
    numbers = [read_part(column.cells, "month") for column in columns]  # by name and by number
    if not all(
        column.cells.equals(columns[0].cells) or (own.count() and own.equals(numbers[0]))
        for column, own in zip(columns, numbers, strict=True)
    ):
        raise InputError(
            f"{quoted(columns)} could each be part of the time when a call came in. Name the "
            f"""columns, as in --set arrived='["Date", "Hour"]'. {SPLIT_FORMS}"""
        )
    return columns[0]


def _choose_numbering(draft: Draft, parts: dict[str, Column]) -> None:
    column = parts["hour"]
    hours = read_part(column.cells, "hour")
    # Beside a minute, 24:30 is as likely half past midnight. The survey then asks.
    if "minute" in parts or (hours == 0).any():
        return
    if (hours == 24).any() or column.says("ending|^he$"):
        caution = (
            f'Hour 1 of "{column.name}" is taken as 00:00 to 01:00. If it is 01:00 to 02:00, '
            "export the hours as 0 to 23, and remove first_hour."
        )
        draft.choose("first_hour", 1, "Hours are numbered from 1 to 24, by their end.", caution)
