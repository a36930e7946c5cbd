"""Finds the columns that hold lengths of time, and their unit."""

from collections.abc import Callable, Collection, Sequence
from itertools import permutations

import polars as pl

from tasks.ingest.numbers import SECONDS, as_minutes, parse_seconds
from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, ENOUGH_ROWS, Column, gaps, median, named, share
from tasks.setup.draft import Draft, Proposal, quoted

_UNIT_NAMES = {"s": "seconds", "m": "minutes", "h": "hours", "ms": "milliseconds", "d": "days"}
_IN_THE_TAIL = 0.2  # above 1.75 medians: 30 % of exponential times, and 12 % of evenly spread ages
_LONGEST_MS = 3e7  # of a typical call
_MORE_THAN_CODES = 20  # distinct values; a zone or a grade has fewer
_SHIFT_MINUTES = 480
_TWO_PARTS = r"^\d+:\d\d$"


def lengths(draft: Draft) -> list[Column]:
    """The columns that could hold lengths of time."""
    stamps = draft.of_kind("stamp")
    return [
        column
        for column in draft.of_kind("length", "number")
        if not (is_no_length(column) or any(_is_the_clock_of(column, stamp) for stamp in stamps))
    ]


def _is_the_clock_of(column: Column, stamp: Column) -> bool:
    """Whether what looks like a length is only the time of day of `stamp`."""
    return column.kind == "length" and share(column.amounts == stamp.seconds % DAY_S) > 0.9


def is_no_length(column: Column) -> bool:
    """Whether it is an id or a size: by its name, or as it counts up or hardly varies."""
    if column.kind != "number":
        return False
    if column.says(vocabulary.NUMBERED, vocabulary.NO_LENGTH):
        return True
    amounts = column.amounts.filter(column.amounts > 0)
    if amounts.n_unique() < ENOUGH_ROWS or (
        column.says(*vocabulary.DURATION) and named_unit(column)
    ):
        return False
    steps, typical = amounts.diff(), median(amounts)
    is_running = share((steps > 0).filter(steps != 0)) > 0.9
    return is_running or typical > _LONGEST_MS or median((amounts - typical).abs()) < 0.01 * typical


def duration_candidates(draft: Draft, counts: Collection[Column] = ()) -> list[Column]:
    """The lengths whose names best say that they are the service."""
    found = [c for c in lengths(draft) if c not in counts and not c.says(vocabulary.EXTREME)]
    of_service = [column for column in found if not column.says(vocabulary.NOT_SERVICE)]
    if by_name := named(of_service, *vocabulary.DURATION):
        return by_name
    if draft.speaks_of(vocabulary.OF_CALLS, vocabulary.OF_A_CALL_CENTRE):
        return []
    # Where nobody queues, as in a log of incidents on a bus route, the delay is how long it lasted.
    is_all_there_is = len(draft.of_kind("stamp", "clock")) == 1
    return [c for c in found if is_all_there_is and c.says(vocabulary.DELAY) and named_unit(c)]


def is_like_a_length(column: Column) -> bool:
    """Whether its values look like lengths: by their colons, or by service times' long tail."""
    if column.kind == "length":
        return True
    amounts = column.amounts.filter(column.amounts > 0)
    has_tail = share(amounts > 1.75 * median(amounts)) > _IN_THE_TAIL
    return has_tail and amounts.n_unique() > _MORE_THAN_CODES


def may_be_a_length(column: Column, among_totals: bool) -> bool:
    """Whether its name or values allow a length. Among totals, a long tail may be a count's."""
    if named_unit(column) or column.says("time", vocabulary.MEAN) or column.kind == "length":
        return True
    if column.is_nameless and column.distinct > 5:
        return True
    return not among_totals and is_like_a_length(column)


def in_seconds(draft: Draft, column: Column) -> pl.Series:
    """Its lengths, in the unit that the draft has so far."""
    unit = draft.value("duration_unit")
    if column.kind == "number":
        return column.amounts * SECONDS.get(unit, 1)
    if draft.value("minutes_as_hours"):
        return parse_seconds(as_minutes(column.cells), "s", True, column.name)
    is_hours_and_minutes = unit == "h" and not column.cells.str.contains(":.*:").any()
    return column.amounts * 60 if is_hours_and_minutes else column.amounts


def choose_unit(draft: Draft, column: Column, steps: list[Column]) -> None:
    """Chooses `duration_unit` by the column's name, by the times in `steps`, or by its size."""
    if column.kind == "length":
        _choose_unit_with_colons(draft, column, steps)
        return
    typical = median(column.amounts.filter(column.amounts > 0))
    if unit := named_unit(column):
        draft.choose("duration_unit", unit, f'The name "{column.name}" says so.')
    elif measured := spanned_by(column, steps):
        draft.choose("duration_unit", *measured)
    elif _only_seconds_fit(draft, column, typical):
        why = f'"{column.name}" is typically {typical:g}, too long to be minutes.'
        caution = f'"{column.name}" states no unit, and is taken as seconds.'
        draft.choose("duration_unit", "s", why, caution)
    else:
        question = f'What is the unit of "{column.name}"?'
        draft.leave_open("duration_unit", question, unit_proposals(column))


def unit_proposals(column: Column) -> list[Proposal]:
    """Seconds, minutes and hours, and any other unit in which a call takes 10 s to 10 h."""
    typical = median(column.amounts.filter(column.amounts > 0))
    return [
        Proposal(f'"{column.name}" is in {name}', {"duration_unit": unit})
        for unit, name in _UNIT_NAMES.items()
        if unit in ("s", "m", "h") or 10 <= typical * SECONDS[unit] <= 36_000
    ]


def named_unit(column: Column) -> str | None:
    return next((unit for unit, pattern in vocabulary.UNITS.items() if column.says(pattern)), None)


def spanned_by(column: Column, steps: Sequence[Column]) -> tuple[str, str] | None:
    """The unit in which the column runs from one of the times to another, and a sentence on it."""
    for unit, size in SECONDS.items():
        if between := _between(column.amounts * size, steps):
            return unit, f'So read, "{column.name}" runs {between}.'
    return None


def _between(seconds: pl.Series, steps: Sequence[Column]) -> str | None:
    """The two times that are so many seconds apart in most rows, in words."""
    seconds = seconds.head(2000)
    for first, then in permutations(steps, 2):
        apart = gaps(first, then).head(2000)
        if share(((seconds - apart).abs() <= 0.1 * apart).filter(seconds > 0)) > 0.7:
            return f'from "{first.name}" to "{then.name}"'
    return None


def _only_seconds_fit(draft: Draft, column: Column, typical: float) -> bool:
    """Whether a column with this `typical` value must be in seconds.

    Nothing takes a whole shift as a rule, and hardly a call by phone takes hours.
    """
    if typical >= DAY_S / 8:
        return False
    if not (draft.value("count") or draft.speaks_of(vocabulary.OF_A_CALL_CENTRE)):
        return typical > _SHIFT_MINUTES
    least = 45 if column.says("talk", vocabulary.HANDLE) else 150
    return typical >= least or share(column.amounts > 360) > 0.05


def _choose_unit_with_colons(draft: Draft, column: Column, steps: list[Column]) -> None:
    """Chooses whether 6:23 is minutes or hours, and whether a spreadsheet made it 6:23:00."""
    name, cells = column.name, column.cells.drop_nulls()
    two_parts = cells.filter(cells.str.contains(_TWO_PARTS))
    three_parts = cells.filter(cells.str.contains(r"^\d+:\d\d:\d\d$"))
    may_be_damaged = share(three_parts.str.ends_with(":00")) > 0.9
    if not (len(two_parts) or may_be_damaged):
        return
    short = parse_seconds(as_minutes(column.cells), "s", True, name)
    is_by_phone = column.says("talk", vocabulary.HANDLE, r"\bmm? ss?\b")
    if between := _between(short, steps):
        unit, why = "m", f'As minutes:seconds, "{name}" runs {between}.'
    elif by_hours := _between(parse_seconds(column.cells, "h", True, name), steps):
        unit, why = "h", f'As hours:minutes, "{name}" runs {by_hours}.'
    elif column.says(r"\bhh? mm?\b(?! ss?\b)") and len(two_parts):
        unit, why = "h", "Its name says that it holds hours:minutes."
    elif share(short >= 5 * 60) > 0.1 or (is_by_phone and (len(two_parts) or median(short) >= 60)):
        unit, why = (
            "m",
            f'"{name}" holds minutes:seconds: as hours:minutes, calls would take hours.',
        )
    elif len(two_parts):
        proposals = [
            Proposal(f'{two_parts[0]} in "{name}" is {parts}', {"duration_unit": unit})
            for unit, parts in (("m", "minutes and seconds"), ("h", "hours and minutes"))
        ]
        draft.leave_open("duration_unit", f'What is {two_parts[0]} in "{name}"?', proposals)
        unit, why = draft.value("duration_unit"), f'"{name}" holds minutes:seconds.'
    else:
        return
    if len(two_parts):
        draft.choose("duration_unit", unit, why)
    if may_be_damaged and "h" not in (unit, draft.value("duration_unit")):
        why += f" A spreadsheet has added :00, as in {three_parts[0]}."
        caution = f'{three_parts[0]} in "{name}" is read as minutes and seconds.'
        draft.choose("minutes_as_hours", True, why, "" if between else caution)


def choose_wait(draft: Draft) -> Column | None:
    """Chooses `waited` if just one length is named as the time in the queue, and gives it."""
    others = [column for column in lengths(draft) if column is not draft.column("duration")]
    found = named(others, *vocabulary.WAITED)
    if len(found) == 1 and _shares_unit(draft, found[0]):
        draft.choose("waited", found[0].name, "Its name says that it is the time in the queue.")
    return draft.column("waited")


def choose_wrap_up(draft: Draft, can_be_added: Callable[[Column], bool] = bool) -> None:
    """Chooses the columns of wrap-up and hold that the service time leaves out.

    `can_be_added` tells whether a column is of the service time's kind, as a sum is not of a
    mean's.
    """
    duration, ended = draft.column("duration"), draft.column("ended")
    if duration and duration.says(vocabulary.HANDLE):
        return
    if ended and ended.says(vocabulary.WRAP_UP):
        return
    others = [column for column in lengths(draft) if column is not duration]
    found = named(others, vocabulary.WRAP_UP)[:1]
    # Beside a wait, or among an interval's means, "hold" is not the time in the queue.
    is_hold_work = draft.value("waited") or (found and draft.value("count"))
    if is_hold_work and duration and duration.says("talk"):
        found += named(others, vocabulary.HOLD)[:1]
    if not found:
        return
    if not all(map(can_be_added, found)):
        draft.cautions.append(
            f"{quoted(found)} is work too, and is left out, as a sum and a mean cannot be added. "
            "Export the whole handle time."
        )
    elif all(_shares_unit(draft, column) for column in found):
        why = "The server is busy then too, so it is added to the service time."
        draft.choose("wrap_up", [column.name for column in found], why)
    else:
        draft.cautions.append(f"{quoted(found)} is work too, but its unit is unclear: see wrap_up.")


def _shares_unit(draft: Draft, column: Column) -> bool:
    """Whether one `duration_unit` fits this column too. It chooses that unit if there is none."""
    unit, its_unit = draft.value("duration_unit"), named_unit(column)
    if column.kind == "length":
        return bool(unit) or not column.cells.str.contains(_TWO_PARTS).any()
    if unit:
        duration = draft.column("duration")
        return its_unit == unit if its_unit else bool(duration and duration.kind == "number")
    if its_unit:
        draft.choose("duration_unit", its_unit, f'The name "{column.name}" says so.')
    elif measured := spanned_by(column, draft.of_kind("stamp", "clock")):
        draft.choose("duration_unit", *measured)
    return bool(draft.value("duration_unit"))
