"""Tells a span such as 3:15 from a time of day, and finds how spans are written."""

from dataclasses import replace

import polars as pl

from tasks.ingest.numbers import as_minutes, parse_seconds
from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, ENOUGH_ROWS, Column, gaps, median, share
from tasks.setup.draft import Draft

_IN_ORDER = 0.75  # of neighbouring rows; chance gives a half
_TWO_PARTS = r"^\d+:\d\d$"


def mark_spans(draft: Draft) -> None:
    """A time of day runs in order, or moves with the row's other times. A span does neither."""
    clocks = draft.of_kind("clock")
    given = {value for value in draft.given.values() if isinstance(value, str)}
    sure = [
        own
        for own in clocks
        if _runs_in_order(own) or own.name in given - {draft.given.get("duration")}
    ]
    anchors = [*draft.of_kind("stamp"), *sure]
    spans = []
    for column in (own for own in clocks if own not in sure and not own.time_format):
        if anchors and column.seconds.count() >= ENOUGH_ROWS:
            is_span = not any(_moves_with(anchor, column) for anchor in anchors)
            is_span &= not column.says("|".join(vocabulary.ARRIVED[:2]))
        else:
            is_span = column.says(vocabulary.SPAN) and not column.says(r"start|\bend")
        spans += [column] * is_span
    draft.columns = [replace(own, is_span=True) if own in spans else own for own in draft.columns]


def choose_span_unit(draft: Draft, column: Column, steps: list[Column]) -> None:
    """For a length written with colons."""
    cells = column.cells.drop_nulls()
    two_parts = cells.filter(cells.str.contains(_TWO_PARTS))
    three_parts = cells.filter(cells.str.contains(r"^\d+:\d\d:\d\d$"))
    may_be_damaged = len(three_parts) and share(three_parts.str.ends_with(":00")) > 0.9
    if not (len(two_parts) or may_be_damaged):
        return
    short = parse_seconds(as_minutes(column.cells), "s", True, column.name)
    if between := _spanned(short, steps):
        why = f'As minutes:seconds, "{column.name}" runs {between}.'
    elif between := _spanned(parse_seconds(column.cells, "h", True, column.name), steps):
        if len(two_parts):
            draft.choose("duration_unit", "h", f'As hours:minutes, "{column.name}" runs {between}.')
        return
    elif column.says(r"\bhh? mm?\b(?! ss?\b)") and len(two_parts):
        draft.choose("duration_unit", "h", "Its name says that it holds hours:minutes.")
        return
    elif share(short >= 5 * 60) > 0.1 or (
        column.says(rf"talk|{vocabulary.HANDLE}|\bmm? ss?\b")
        and (len(two_parts) or median(short) >= 60)
    ):
        why = f'"{column.name}" holds minutes:seconds: as hours:minutes, calls would take hours.'
    elif len(two_parts):
        options = {
            unit: f"{name}: {short.sum() * times / 3600:,.1f} hours in all"
            for unit, name, times in (("m", "minutes:seconds", 1), ("h", "hours:minutes", 60))
        }
        unit = draft.settle("duration_unit", f'What is {two_parts[0]} in "{column.name}"?', options)
        why = f'You said that "{column.name}" holds minutes:seconds.' * (unit == "m")
    else:
        return
    if why and len(two_parts):
        draft.choose("duration_unit", "m", why)
    if why and may_be_damaged and draft.value("duration_unit") != "h":
        said = f"{why} A spreadsheet has added :00, as in {three_parts[0]}."
        caution = f'{three_parts[0]} in "{column.name}" is read as minutes and seconds.'
        draft.choose("minutes_as_hours", True, said, "" if between else caution)


def _spanned(seconds: pl.Series, steps: list[Column]) -> str | None:
    for number, first in enumerate(steps):
        for then in steps[number + 1 :]:
            apart = gaps(first, then)
            if share(((seconds - apart).abs() <= 0.1 * apart).filter(seconds > 0)) > 0.7:
                return f'from "{first.name}" to "{then.name}"'
    return None


def _runs_in_order(column: Column) -> bool:
    steps = column.seconds.drop_nulls().diff()
    rising = share((steps > 0).filter(steps != 0))
    return len(steps) >= ENOUGH_ROWS and max(rising, 1 - rising) >= _IN_ORDER


def _moves_with(anchor: Column, column: Column) -> bool:
    """Far more closely than it does with another row's time."""
    both = pl.DataFrame({"own": column.seconds, "other": anchor.seconds}).drop_nulls()

    def scatter(other: pl.Series) -> float:
        apart = (both["own"] - other + DAY_S // 2) % DAY_S - DAY_S // 2
        return median((apart - median(apart)).abs())

    return not scatter(both["other"]) >= 0.5 * scatter(both["other"].shuffle(seed=0))
