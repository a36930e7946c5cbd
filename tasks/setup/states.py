"""Finds a log with a row for each change of a machine's state."""

from typing import NamedTuple

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import Column, named, share
from tasks.setup.draft import Draft

_MOST_STATES = 300
_ENOUGH_CHANGES = 6


class Changes(NamedTuple):
    asset: Column | None
    state: Column
    up: list[str]
    by_name: bool
    alarm: Column | None  # where each alarm has an all-clear of its own


def find_changes(draft: Draft) -> Changes | None:
    """Every alarm is soon followed by one value, which hardly ever follows itself."""
    times = [
        own for own in draft.of_kind("stamp", "date") if not own.says(vocabulary.NOT_A_FAILURE)
    ]
    if len(times) != 1:
        return None
    labels = [
        own
        for own in draft.of_kind("text", "number")
        if own.filled > 0.9 and not own.says(vocabulary.SPAN)
    ]
    labels = [own for own in labels if 3 * len(own.values) <= len(own.cells)]
    by_name = draft.columns_of("asset")[:1] or named(labels, vocabulary.ASSET)
    assets: list[Column | None] = [*by_name] or [*labels, None]
    found: list[tuple[tuple, Changes]] = []
    for state in sorted(
        (own for own in labels if 1 < len(own.values) <= _MOST_STATES),
        key=lambda own: len(own.values),
    )[:8]:
        for asset in (own for own in assets[:8] if own is not state):
            codes = [
                own
                for own in labels
                if own not in (state, asset) and own.says(vocabulary.ALARM_CODE)
            ]
            for alarm in (None, *codes[:2]):
                if fit := _fit(times[0], state, [own for own in (asset, alarm) if own]):
                    score, up, is_named = fit
                    rank = is_named, -len(state.values), round(score, 2), -len(found)
                    found.append((rank, Changes(asset, state, up, is_named, alarm)))
    return max(found)[-1] if found else None


def choose_all_clear(draft: Draft, changes: Changes) -> None:
    state, up = changes.state, changes.up
    why = (
        "A row is a change of state. Each alarm is a failure, and the next of these is its repair."
    )
    caution = f'"{up[0]}" in "{state.name}" is taken to mean working, as it lasts the longest.'
    draft.choose("all_clear", {state.name: up}, why, "" if changes.by_name else caution)
    if changes.alarm:
        draft.choose("id", changes.alarm.name, "An all-clear ends the alarm with its code.")
    others = [own for own in state.values if own not in up]
    harmless = [
        own for own in others if vocabulary.says(own, f"{vocabulary.PLANNED}|{vocabulary.NO_FAULT}")
    ]
    if 0 < len(harmless) < len(others):
        caution = (
            f'Rows with {", ".join(harmless[:8])} in "{state.name}" are taken to be no failures.'
        )
        draft.choose("where_not", {state.name: harmless}, "These states are no failures.", caution)


def _fit(time: Column, state: Column, keys: list[Column]) -> tuple[float, list[str], bool] | None:
    key = pl.concat_str([pl.lit(own.cells) for own in keys]) if keys else pl.lit("")
    rows = pl.select(when=time.seconds, state=state.cells).with_columns(key=key).drop_nulls()
    rows = rows.sort("when", maintain_order=True).with_columns(
        lasts=-pl.col("when").diff(-1).over("key"), following=pl.col("state").shift(-1).over("key")
    )
    rows = rows.drop_nulls()
    up = [own for own in state.values if vocabulary.says(own, vocabulary.ALL_CLEAR)]
    if any(
        vocabulary.says(own, vocabulary.BROKEN) for own in state.values
    ):  # else an alarm may be on
        up += [own for own in state.values if own.lower() == "on"]
    if not (by_name := bool(up)) and len(rows):
        up = [rows.group_by("state").agg(pl.col("lasts").sum()).sort("lasts", "state")["state"][-1]]
    is_up, then_up = (rows[own].is_in(up) for own in ("state", "following"))
    if min(is_up.sum(), (~is_up).sum()) < _ENOUGH_CHANGES / 2:
        return None
    goes_on = ~then_up & (rows["state"] != rows["following"])  # as when an alarm is acknowledged
    score = share(then_up.filter(~is_up & ~goes_on)) * (share(is_up) > 0.2) - share(
        then_up.filter(is_up)
    )
    mostly_up = rows["lasts"].filter(is_up).sum() > 2 * rows["lasts"].filter(~is_up).sum()
    return (score, up, by_name) if (score > 0.4 if by_name else score > 0.7 and mostly_up) else None
