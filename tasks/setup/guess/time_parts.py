"""Finds times that are split over columns, such as a date and a clock, or year, month and day."""

import re
from itertools import pairwise, permutations

import polars as pl

from tasks.ingest.joined import PLUS
from tasks.ingest.split_time import days_from, read_part, times_from
from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, find_column, is_bunched, median, named, share
from tasks.setup.draft import Draft, quoted
from tasks.setup.guess.spans import moves_with
from watchbill.errors import InputError
from watchbill.settings.calls import SPLIT_FORMS, TIME_PARTS

_STEPS = (*vocabulary.ARRIVED, *vocabulary.FAILED, *vocabulary.REPAIRED, r"start|\bend")
_READABLE = 0.9  # of a part's filled cells; with fewer, the file would be refused
_LATE_HALF = 0.3  # half of all minutes past the hour are 30 or more, and few lengths below 60 are
_OF_DATE_OR_CLOCK = r"date|time|\b(day|of|at|on|hour)\b|(dt|tm)\b"
_HALF_OF_THE_DAY = r"(?i)[ap]\.?m\.?$"


def join_date_parts(draft: Draft) -> None:
    """Where no column holds a date, one joined from year, month and day stands in for those."""
    if _candidates(draft) and draft.kind == "calls":
        return  # with an hour's number, `arrived` lists the parts
    dated = [c for c in draft.of_kind("stamp", "date") if not c.says(vocabulary.NOT_A_FAILURE)]
    if any(c.distinct > 1 and (c.kind == "date" or not is_bunched(c.seconds)) for c in dated):
        return
    found = _named_parts(draft)
    if found.keys() >= {"year", "month", "day"}:
        _join(draft, [_only(found[part]) for part in ("year", "month", "day")])


def join_dates_to_clocks(draft: Draft) -> None:
    """Joins each clock to its date, where `date` alone would not do, as it dates only the first."""
    dates = draft.of_kind("date")
    clocks = [c for c in draft.of_kind("clock") if c.says(*_STEPS) or not c.says(vocabulary.SPAN)]
    given = {name for name in draft.given.values() if isinstance(name, str)}
    if not dates or not clocks or given & {column.name for column in dates + clocks}:
        return
    if len(dates) == 1 and (halves := _clock_with_its_half(draft, clocks)):
        _join(draft, [dates[0], *halves])
        return
    pairs = _pairs(dates, clocks)
    if draft.kind == "calls" and len(pairs) == 1 and not _is_adrift(draft, *pairs[0]):
        return
    for date, clock in pairs:
        _join(draft, [date, clock])
    if draft.kind == "failures" and len(dates) == len(pairs) == 1:
        for clock in clocks:  # such as the end of a stop, on the day of its start
            if clock is not pairs[0][1] and share(clock.seconds >= pairs[0][1].seconds) > 0.8:
                _join(draft, [dates[0], clock])


def _join(draft: Draft, parts: list[Column]) -> None:
    """Replaces the draft's `parts` with one column that joins them."""
    name = PLUS.join(part.name for part in parts)
    is_whole = draft.rows == draft.sample.rows
    if is_whole:
        joined = draft.sample.find(name, "")
    else:
        joined = find_column([*draft.columns, *parts], name, "")
    draft.columns = [*(column for column in draft.columns if column not in parts), joined]


def _pairs(dates: list[Column], clocks: list[Column]) -> list[tuple[Column, Column]]:
    """Each date with its clock: by their names, or else so that the times come in order."""

    def stem(column: Column) -> str:
        return "".join(re.sub(_OF_DATE_OR_CLOCK, "", vocabulary.words(column.name)).split())

    by_stem = {stem(clock): clock for clock in reversed(clocks)}
    pairs = [(date, by_stem[stem(date)]) for date in dates if stem(date) in by_stem]
    if not pairs and len(dates) == 1:
        return [(dates[0], min(clocks, key=lambda clock: median(clock.seconds)))]
    paired = [column for pair in pairs for column in pair]
    dates, clocks = ([c for c in columns if c not in paired] for columns in (dates, clocks))
    if len(dates) != len(clocks) or len(dates) > 3:
        return pairs

    def place(date: Column) -> tuple:
        is_first, is_last = date.says(*vocabulary.FAILED), date.says(*vocabulary.REPAIRED)
        return date.seconds.mean() or 0, is_last and not is_first, not is_first

    def disorder(order: tuple[Column, ...]) -> float:
        times = [date.seconds + clock.seconds for date, clock in zip(dates, order, strict=True)]
        return sum(share(then < first) for first, then in pairwise(times))

    dates.sort(key=place)
    return pairs + list(zip(dates, min(permutations(clocks), key=disorder), strict=True))


def _is_adrift(draft: Draft, date: Column, clock: Column) -> bool:
    """Whether the log's whole times are of something else, such as a report that came days on."""
    stamps = [stamp for stamp in draft.of_kind("stamp") if not is_bunched(stamp.seconds)]
    return bool(stamps) and not any(
        moves_with(stamp, clock) or share(stamp.seconds // DAY_S == date.seconds // DAY_S) > 0.98
        for stamp in stamps
    )


def _clock_with_its_half(draft: Draft, clocks: list[Column]) -> list[Column]:
    """A 12-hour clock with no AM or PM, and the column that has them: often the interval's end."""
    marked = [
        column
        for column in draft.of_kind("clock", "text")
        if share(column.cells.str.contains(_HALF_OF_THE_DAY)) > 0.98
        and (column.kind == "clock" or column.distinct <= 3)
    ]
    for clock in clocks:
        is_short = not (clock.seconds >= 13 * 3600).any()
        for mark in marked if is_short and clock not in marked else ():
            if mark.kind == "text":
                return [clock, mark]
            length = (mark.seconds - clock.seconds) % (DAY_S // 2)
            if share(length <= 3600) > 0.9:
                return [clock, mark]
    return []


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
    draft.columns = [joined, *(c for c in draft.columns if c not in parts.values())]
    return joined


def _given(draft: Draft) -> dict[str, Column]:
    """The columns that the user listed in `arrived`, by the part of a time that each holds."""
    names = draft.value("arrived")
    if len(names) not in TIME_PARTS:
        raise InputError(f"arrived names too many columns. {SPLIT_FORMS}")
    columns = [draft.find(str(name), "arrived") for name in names]
    return dict(zip(TIME_PARTS[len(names)], columns, strict=True))


def _candidates(draft: Draft) -> dict[str, list[Column]]:
    """The columns that could be each part of the arrival, in the order that `arrived` takes.

    Empty where a whole time could be the arrival, or parts are missing.
    """
    times = [time for time in draft.of_kind("stamp", "clock") if not is_bunched(time.seconds)]
    if not all(time.says(*vocabulary.ENDED, vocabulary.NOT_A_STEP) for time in times):
        return {}
    found = _named_parts(draft)
    dates = [c for c in draft.of_kind("date") if not c.says(vocabulary.NOT_A_STEP)]
    if dates:
        found["date"] = dates
    forms = [form for form in TIME_PARTS.values() if found.keys() >= set(form)]
    return {part: found[part] for part in max(forms, key=len, default=())}


def _named_parts(draft: Draft) -> dict[str, list[Column]]:
    """The columns whose names and values are those of a year, a month, an hour and so on."""
    left = [c for c in draft.of_kind("number", "text") if not c.says(r"\bper\b")]
    found: dict[str, list[Column]] = {}
    for part, ranked in vocabulary.TIME_PARTS.items():
        fitting = [c for c in left if c.says(*ranked) and _holds(c, part)]
        if part in ("minute", "second"):
            fitting = [c for c in fitting if _goes_with(c, part, found.get("hour", []))]
        if columns := named(fitting, *ranked):
            found[part] = columns
            left = [column for column in left if column not in columns]
    return found


def _holds(column: Column, part: str) -> bool:
    return read_part(column.cells, part).count() >= _READABLE * column.cells.count()


def _goes_with(column: Column, part: str, hours: list[Column]) -> bool:
    """Whether a column of minutes or seconds belongs to one of the `hours`.

    "Call minute" goes with "Call hour". "Talk min" does not, and "Minutes" may be a length.
    """

    def rest(other: Column, of: str) -> set[str]:
        words = re.sub(vocabulary.TIME_PARTS[of][0], "", vocabulary.words(other.name))
        return set(words.split()) - {"of", "hour", "minute"}

    if not any(rest(column, part) <= rest(hour, "hour") for hour in hours):
        return False
    values = read_part(column.cells, part)
    is_spread = share(values >= 30) >= _LATE_HALF and values.count() == column.cells.count()
    return is_spread or column.says(rf"\b{part}\b") or (values == 0).all()


def _only(columns: list[Column]) -> Column:
    """Of the columns that could hold one part of a time, the arrival's. Raises if several may."""
    columns = [c for c in columns if not c.says(*vocabulary.ENDED)] or columns
    columns = named(columns, *vocabulary.ARRIVED, *vocabulary.FAILED, "begin") or columns
    numbers = [read_part(column.cells, "month") for column in columns]  # by name and by number
    if not all(
        column.cells.equals(columns[0].cells) or (months.count() and months.equals(numbers[0]))
        for column, months in zip(columns, numbers, strict=True)
    ):
        raise InputError(
            f"{quoted(columns)} could each be part of the time when a call came in. Name the "
            f"""columns, as in --set arrived='["Date", "Hour"]'. {SPLIT_FORMS}"""
        )
    return columns[0]


def _choose_numbering(draft: Draft, parts: dict[str, Column]) -> None:
    """Chooses `first_hour` if the hours run from 1 to 24."""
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
