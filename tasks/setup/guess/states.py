"""Finds a log with a row for each change of a machine's state."""

from itertools import product
from typing import NamedTuple

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import Column, named, share
from tasks.setup.draft import Draft, listed

_MOST_STATES = 300
_MOST_TRIED = 8  # columns, as the state and as the asset
_ENOUGH_OF_EACH = 3  # alarms, and all-clears


class Changes(NamedTuple):
    asset: Column | None
    state: Column
    alarm: Column | None  # where each alarm has an all-clear of its own
    up: list[str]  # the states in which the asset works
    by_name: bool  # their words say so, and not just their lengths
    score: float  # 1 if alarms and all-clears always take turns


def find_changes(draft: Draft) -> Changes | None:
    """How the rows are changes of state, or None if they are not.

    It tries columns as the asset and the state, and looks for a value that follows each alarm and
    hardly ever follows itself.
    """
    when = _time_or_age(draft)
    if when is None:
        return None
    labels = [
        label
        for label in draft.labels(draft.rows // 3)
        if label.filled > 0.9 and len(label.values) > 1 and not label.says(vocabulary.SPAN)
    ]
    by_name = draft.columns_of("asset")[:1] or named(labels, *vocabulary.ASSET)
    assets: list[Column | None] = [*by_name] or [*labels, None]
    states = sorted((c for c in labels if c.distinct <= _MOST_STATES), key=lambda c: c.distinct)
    codes = named(labels, vocabulary.ALARM_CODE)
    found: list[Changes] = []
    for state, asset in product(states[:_MOST_TRIED], assets[:_MOST_TRIED]):
        alarms = [code for code in codes if code not in (state, asset)]
        if state is not asset:
            found += filter(None, (_fit(when, asset, state, code) for code in (None, *alarms[:2])))
    return max(found, key=_rank, default=None)


def _rank(changes: Changes) -> tuple:
    return changes.by_name, -len(changes.state.values), round(changes.score, 2)


def _time_or_age(draft: Draft) -> pl.Series | None:
    """When each row's change came, if the log has just one column that could say."""
    times = [c for c in draft.of_kind("stamp", "date") if not c.says(vocabulary.NOT_A_FAILURE)]
    if times:
        return times[0].seconds if len(times) == 1 else None
    ages = draft.columns_of("age") or named(draft.of_kind("number"), *vocabulary.AGE)
    return ages[0].amounts if len(ages) == 1 else None


def choose_all_clear(draft: Draft, changes: Changes) -> None:
    """Chooses the settings that read each alarm as a failure, and each all-clear as a repair."""
    state, up = changes.state, changes.up
    why = (
        "A row is a change of state. Each alarm is a failure, and the next row with one of these "
        "values is its repair."
    )
    caution = f'"{up[0]}" in "{state.name}" is taken to mean working, as it lasts the longest.'
    draft.choose("all_clear", {state.name: up}, why, "" if changes.by_name else caution)
    if changes.alarm:
        draft.choose("id", changes.alarm.name, "An all-clear ends the alarm with its code.")
    others = [value for value in state.values if value not in up]
    harmless = [v for v in others if vocabulary.says(v, vocabulary.PLANNED, vocabulary.NO_FAULT)]
    if 0 < len(harmless) < len(others):
        caution = f'Rows with {listed(harmless, 8)} in "{state.name}" are not counted as failures.'
        draft.choose("where_not", {state.name: harmless}, "These states are no failures.", caution)


def _fit(
    when: pl.Series, asset: Column | None, state: Column, alarm: Column | None
) -> Changes | None:
    """The changes, if the states of each asset and alarm do take turns."""
    keys = [pl.lit(column.cells) for column in (asset, alarm) if column]
    rows = pl.select(when=when, state=state.cells)
    rows = rows.with_columns(key=pl.concat_str(keys) if keys else pl.lit("")).drop_nulls()
    rows = rows.sort("when", maintain_order=True).with_columns(
        lasts=-pl.col("when").diff(-1).over("key"), following=pl.col("state").shift(-1).over("key")
    )
    rows = rows.drop_nulls()
    up = state.values_saying(vocabulary.ALL_CLEAR)
    if state.values_saying(vocabulary.BROKEN):  # else it may be an alarm that is on
        up += state.values_saying("^on$")
    by_name = bool(up)
    if not by_name and len(rows):
        up = [rows.group_by("state").agg(pl.col("lasts").sum()).sort("lasts", "state")["state"][-1]]
    is_up, then_up = rows["state"].is_in(up), rows["following"].is_in(up)
    if min(is_up.sum(), (~is_up).sum()) < _ENOUGH_OF_EACH or share(is_up) <= 0.2:
        return None
    goes_on = ~then_up & (rows["state"] != rows["following"])  # as when an alarm is acknowledged
    score = share(then_up.filter(~is_up & ~goes_on)) - share(then_up.filter(is_up))
    is_mostly_up = rows["lasts"].filter(is_up).sum() > 2 * rows["lasts"].filter(~is_up).sum()
    takes_turns = score > 0.4 if by_name else score > 0.7 and is_mostly_up
    return Changes(asset, state, alarm, up, by_name, score) if takes_turns else None
