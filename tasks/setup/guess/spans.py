"""Tells a span such as 3:15 from a time of day."""

from dataclasses import replace

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, ENOUGH_ROWS, Column, is_bunched, median, share
from tasks.setup.draft import Draft

_IN_ORDER = 0.75  # of neighbouring rows; chance gives a half


def mark_spans(draft: Draft) -> None:
    """Marks the columns that look like times of day and are really lengths.

    A time of day runs in order, or moves with the row's other times. A length does neither.
    """
    clocks = draft.of_kind("clock")
    lengths = [*draft.columns_of("duration"), *draft.columns_of("wrap_up")]
    given = [c for c in clocks if c.name in draft.given.values() and c not in lengths]
    sure = [clock for clock in clocks if clock in given or _runs_in_order(clock)]
    stamps = [c for c in draft.of_kind("stamp") if not c.says(vocabulary.NOT_A_STEP)]
    anchors = [*(stamp for stamp in stamps if not is_bunched(stamp.seconds)), *sure]

    def is_span(clock: Column) -> bool:
        if clock in sure or clock.time_format or clock.cells.str.contains(r"(?i)[ap]m$").any():
            return False
        if anchors and clock.seconds.count() >= ENOUGH_ROWS:
            is_adrift = not any(moves_with(anchor, clock) for anchor in anchors)
            return is_adrift and not clock.says(*vocabulary.CAME_IN)
        return clock.says(vocabulary.SPAN) and not clock.says(r"start|\bend")

    spans = [clock for clock in clocks if clock in lengths or is_span(clock)]
    draft.columns = [replace(c, is_span=True) if c in spans else c for c in draft.columns]


def _runs_in_order(column: Column) -> bool:
    steps = column.seconds.drop_nulls().diff()
    rising = share((steps > 0).filter(steps != 0))
    return len(steps) >= ENOUGH_ROWS and max(rising, 1 - rising) >= _IN_ORDER


def moves_with(anchor: Column, column: Column) -> bool:
    """Whether its time of day is far closer to the anchor's than to another row's."""
    both = pl.DataFrame({"time": column.seconds, "anchor": anchor.seconds}).drop_nulls()

    def scatter(other: pl.Series) -> float:
        apart = (both["time"] - other + DAY_S // 2) % DAY_S - DAY_S // 2
        return median((apart - median(apart)).abs())

    return not scatter(both["anchor"]) >= 0.5 * scatter(both["anchor"].shuffle(seed=0))
