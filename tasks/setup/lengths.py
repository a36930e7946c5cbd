"""Finds the columns that hold lengths of time, and their unit."""

from collections.abc import Callable, Collection

from tasks.ingest.numbers import SECONDS
from tasks.setup import spans, vocabulary
from tasks.setup.columns import DAY_S, ENOUGH_ROWS, Column, gaps, median, named, share, spoken
from tasks.setup.draft import Draft, quoted

_UNIT_NAMES = {"ms": "milliseconds", "s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
_IN_THE_TAIL = 0.2  # above 1.75 medians: 30 % of exponential times, and 12 % of evenly spread ages
_LONGEST_MS = 3e7  # of a typical call
_MORE_THAN_CODES = 20  # distinct values; a zone or a grade has fewer


def lengths(draft: Draft) -> list[Column]:
    return [own for own in draft.of_kind("length", "number") if not is_no_length(own)]


def is_no_length(column: Column) -> bool:
    """An id, a serial number or a size: by its name, or as it counts up or hardly varies."""
    if column.kind != "number":
        return False
    if column.says(
        rf"{vocabulary.NUMBERED}|{vocabulary.NO_LENGTH}|\b(type|name|count|position|priority)\b"
    ):
        return True
    amounts = column.amounts.filter(column.amounts > 0)
    if amounts.n_unique() < ENOUGH_ROWS:
        return False
    steps, typical = amounts.diff(), median(amounts)
    is_running = share((steps > 0).filter(steps != 0)) > 0.9
    return is_running or typical > _LONGEST_MS or median((amounts - typical).abs()) < 0.01 * typical


def duration_candidates(draft: Draft, counts: Collection[Column] = ()) -> list[Column]:
    other = f"{vocabulary.NOT_SERVICE}|{vocabulary.EXTREME}"
    found = [own for own in lengths(draft) if own not in counts and not own.says(other)]
    return named(found, vocabulary.DURATION)


def may_be_a_length(column: Column, among_totals: bool) -> bool:
    """By a word for time in its name, or by the long tail that service times have, as counts do."""
    if _named_unit(column) or column.says(rf"time|{vocabulary.MEAN}"):
        return True
    amounts = column.amounts.filter(column.amounts > 0)
    has_tail = share(amounts > 1.75 * median(amounts)) > _IN_THE_TAIL
    return not among_totals and amounts.n_unique() > _MORE_THAN_CODES and has_tail


def choose_unit(draft: Draft, column: Column, steps: list[Column]) -> None:
    if column.kind == "length":
        spans.choose_span_unit(draft, column, steps)
        return
    typical = median(column.amounts.filter(column.amounts > 0))
    if unit := _named_unit(column):
        draft.choose("duration_unit", unit, f'The name "{column.name}" says so.')
    elif measured := _measured_unit(column, steps):
        draft.choose("duration_unit", *measured)
    elif _only_seconds_fit(column, typical):
        why = f'"{column.name}" is typically {typical:g}, too long to be minutes.'
        caution = f'"{column.name}" states no unit, and is taken as seconds.'
        draft.choose("duration_unit", "s", why, caution)
    elif typical > DAY_S:
        why = f'"{column.name}" is typically {typical:g}, too long to be seconds.'
        draft.choose("duration_unit", "ms", why, f'"{column.name}" is taken as milliseconds.')
    else:
        options = {
            unit: f"{name}: a call typically takes {spoken(typical * SECONDS[unit])}"
            for unit, name in _UNIT_NAMES.items()
            if unit in "smh" or 10 <= typical * SECONDS[unit] <= 36_000
        }
        draft.settle("duration_unit", f'What is the unit of "{column.name}"?', options)


def _named_unit(column: Column) -> str | None:
    return next((unit for unit, pattern in vocabulary.UNITS.items() if column.says(pattern)), None)


def _measured_unit(column: Column, steps: list[Column]) -> tuple[str, str] | None:
    """From two times that are this column's amount apart."""
    amounts = column.amounts.filter(timed := column.amounts > 0)
    for number, first in enumerate(steps):
        for then in steps[number + 1 :]:
            apart = gaps(first, then).filter(timed)
            for unit, size in SECONDS.items():
                if share((amounts * size - apart).abs() <= 0.1 * apart) > 0.7:
                    return (
                        unit,
                        f'So read, "{column.name}" runs from "{first.name}" to "{then.name}".',
                    )
    return None


def _only_seconds_fit(column: Column, typical: float) -> bool:
    by_phone = column.says(f"talk|{vocabulary.HANDLE}")
    long_tail = share(column.amounts > 6 * 60) > 0.05
    return (typical >= (45 if by_phone else 150) or long_tail) and typical < 10_000


def choose_wait(draft: Draft) -> Column | None:
    found = named(lengths(draft), vocabulary.WAITED)
    if len(found) == 1 and _shares_unit(draft, found[0]):
        draft.choose("waited", found[0].name, "Its name says that it is the time in the queue.")
    return draft.column("waited")


def choose_wrap_up(draft: Draft, can_be_added: Callable[[Column], bool] = bool) -> None:
    """A person is busy during hold and wrap-up too, but talk time leaves them out."""
    duration, ended = draft.column("duration"), draft.column("ended")
    if (duration and duration.says(vocabulary.HANDLE)) or (
        ended and ended.says(vocabulary.WRAP_UP)
    ):
        return
    found = [column for column in lengths(draft) if column.says(vocabulary.WRAP_UP)][:1]
    holds = [column for column in lengths(draft) if column.says(vocabulary.HOLD)][:1]
    if holds and duration and duration.says("talk"):
        if draft.value("waited") or (found and draft.value("count")):
            found += holds
        else:
            draft.cautions.append(
                f"{quoted(holds)} is left out, as it may be the wait in the queue. If an agent has "
                "the caller on hold then, add it to wrap_up."
            )
    if found and not all(map(can_be_added, found)):
        draft.cautions.append(
            f"{quoted(found)} is work too, and is left out, as a sum and a mean cannot be added. "
            "Export the whole handle time."
        )
    elif found and all(_shares_unit(draft, column) for column in found):
        why = "The server is busy then too, so it is added to the service time."
        draft.choose("wrap_up", [column.name for column in found], why)
    elif found:
        draft.cautions.append(f"{quoted(found)} is work too, but its unit is unclear: see wrap_up.")


def _shares_unit(draft: Draft, column: Column) -> bool:
    """One setting gives the unit of every plain number."""
    unit, own = draft.value("duration_unit"), _named_unit(column)
    if column.kind == "length":
        return bool(unit) or not column.cells.str.contains(r"^\d+:\d\d$").any()
    duration = draft.column("duration")
    if (
        not unit
        and not own
        and (measured := _measured_unit(column, draft.of_kind("stamp", "clock")))
    ):
        draft.choose("duration_unit", *measured)
        return True
    if not unit and own:
        draft.choose("duration_unit", own, f'The name "{column.name}" says so.')
        return True
    return own == unit if own else bool(unit and duration and duration.kind == "number")
