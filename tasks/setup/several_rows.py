"""Finds logs with several rows to a call: its events, its updates, or the phones that rang."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, median, named, share
from tasks.setup.draft import Draft

_SOON_S = 3600  # rows of one id further apart may be two calls'
_FEWEST_REPEATS, _LEAST_SHARE = 3, 0.02  # fewer are slips, which id alone deals with
_MOST_ROWS_A_CALL = 40
_MOSTLY = 0.8
_OF_UPDATES = "A row is a change to a call, so each call counts once."
_OF_A_UNIT = "|".join((*vocabulary.STARTED, *vocabulary.ON_SCENE, *vocabulary.ENDED))


@dataclass(frozen=True, eq=False)
class Grouping:
    """The sample's rows, by the call that they seem to be of."""

    key: list[Column]
    when: pl.Series

    @cached_property
    def rows(self) -> pl.DataFrame:
        """Those with a key and a time, in order: `row` in the sample, `call`, `when` and `size`."""
        key = pl.concat_str([pl.lit(column.cells) for column in self.key], separator="\x1f")
        rows = pl.select(key=key, when=self.when).with_row_index("row").drop_nulls()
        gap = pl.col("when").diff().over("key")
        rows = rows.sort("key", "when", "row").with_columns(gap=gap)
        rows = rows.with_columns(call=(pl.col("gap") > DAY_S / 2).fill_null(True).cum_sum())
        return rows.with_columns(size=pl.len().over("call"))

    @property
    def calls(self) -> int:
        return self.rows["call"].n_unique()

    @property
    def names(self) -> str | list[str]:
        return [own.name for own in self.key] if len(self.key) > 1 else self.key[0].name

    def having(self, **values: pl.Series) -> pl.DataFrame:
        """The rows of calls that have several, with these values."""
        rows = self.rows.filter(pl.col("size") > 1)
        return rows.with_columns(**{name: own.gather(rows["row"]) for name, own in values.items()})

    def varies(self, values: pl.Series) -> float:
        """The share of those calls in which the filled values differ."""
        differ = pl.col("value").drop_nulls().n_unique() > 1
        return share(self.having(value=values).group_by("call").agg(differ)["value"])


def find_grouping(draft: Draft, when: pl.Series) -> Grouping | None:
    """By the column whose values recur, and then within minutes. A caller's number does not."""
    if len(given := draft.columns_of("id")):
        found = Grouping(given, when)
        return found if found.calls < len(found.rows) else None
    fitting: list[tuple[bool, int, int, Grouping]] = []
    for column in draft.of_kind("text", "number"):
        if column.filled < 0.5 or column.says(vocabulary.OF_A_PERSON):
            continue
        is_named = column.says(vocabulary.ANY_CALL_ID)
        distinct, rows = column.cells.n_unique(), column.cells.count()
        repeats = rows - distinct + 1
        if (
            repeats < max(_FEWEST_REPEATS, _LEAST_SHARE * rows)
            or rows > _MOST_ROWS_A_CALL * distinct
        ):
            continue
        found = Grouping([column], when)
        apart = found.rows["gap"].drop_nulls()
        if is_named:  # its ids may start again each day, and a ticket's updates may be days apart
            least = max(_FEWEST_REPEATS, _LEAST_SHARE * rows, 0.2 * len(apart))
            fits = (apart <= _SOON_S).sum() >= least
        else:
            returns = found.rows.select((pl.col("call").n_unique() > 1).over("key")).to_series()
            fits = found.having()["call"].n_unique() >= 10 and share(returns) < 0.1
            fits &= share(apart <= _SOON_S) >= 0.9 and median(apart) < _SOON_S / 4
            fits &= not (_is_a_measure(column) or _runs_in_blocks(found))
        fits &= share(found.rows["size"] > _MOST_ROWS_A_CALL) < 0.1
        fitting += [(not is_named, found.calls, len(fitting), found)] * fits
    return min(fitting)[-1] if fitting else None


def ringing_together(
    draft: Draft, arrived: Column, when: pl.Series, seconds: pl.Series | None
) -> Grouping | None:
    """With no id: rows that share their second far too often, of which one at most was answered."""
    if seconds is None or arrived.kind != "stamp" or share(when % 60 > 0) < 0.5:
        return None
    callers = [
        own
        for own in draft.of_kind("text", "number")
        if own.says(r"caller|calling|^(from|src|ani)$")
    ]
    found = Grouping([arrived, *(own for own in callers[:1] if own.filled > 0.98)], when)
    calls = found.having(work=seconds).group_by("call").agg((pl.col("work") > 0).sum())
    return (
        found
        if len(calls) > max(10, 0.2 * found.calls) and share(calls["work"] <= 1) > 0.9
        else None
    )


def leave_out_update_times(draft: Draft, grouping: Grouping) -> None:
    """When a ticket was changed is no step of its service."""
    steps = draft.of_kind("stamp", "clock")
    moving = [own for own in steps if grouping.varies(own.seconds) > _MOSTLY]
    if any(own.says(_OF_A_UNIT) and not own.says(vocabulary.OF_UPDATES) for own in moving):
        return
    steady = [own for own in steps if own not in moving]
    if len(steady) < 2:
        return
    # The first change is the ticket's opening, and the last its end.
    if len(moving) == 1 and all(_meets(grouping, moving[0], own) for own in steady):
        draft.choose("fold", "updates", _OF_UPDATES)
    if draft.value("fold") == "updates" or _has_updates(draft, grouping):
        kept = {name for name in draft.given.values() if isinstance(name, str)}
        kept |= {own.name for own in moving if own.says(vocabulary.NOT_A_STEP)}
        draft.columns = [own for own in draft.columns if own not in moving or own.name in kept]


def choose_fold(draft: Draft, grouping: Grouping, seconds: pl.Series | None) -> bool:
    """`seconds` is each row's service, and 0 where nobody answered. False if rows are no parts."""
    if draft.value("fold") == "none":
        return False
    if "fold" not in draft.chosen:
        if not (found := _kind_of_rows(draft, grouping, seconds)):
            return False
        draft.choose("fold", *found)
    if draft.value("fold") == "none":
        return False
    draft.choose(
        "id", grouping.names, f"{len(grouping.rows):,} rows have {grouping.calls:,} of its values."
    )
    return True


def _kind_of_rows(
    draft: Draft, grouping: Grouping, seconds: pl.Series | None
) -> tuple[str, str] | None:
    units = named(draft.of_kind("text", "number"), vocabulary.UNIT)
    if any(grouping.varies(unit.cells) > 0.5 for unit in units):
        return None
    if (on_scene := draft.column("on_scene")) and grouping.varies(on_scene.seconds) > 0.5:
        return None
    if grouping.key[0].says("ticket|case") and any(
        own.says(r"^call (id|no|number|ref)$") and own.cells.is_unique().all()
        for own in draft.columns
    ):
        return None  # several calls about one matter
    if not any(grouping.varies(column.cells) for column in draft.columns):
        return None  # exact copies
    work = pl.repeat(1.0, len(grouping.when), eager=True) if seconds is None else seconds
    served, rang = pl.col("work") > 0, pl.col("work") == 0
    calls = grouping.having(work=work).group_by("call").agg(served=served.sum(), rang=rang.any())
    by_phone = sum(column.says(vocabulary.OF_PHONES) for column in draft.columns) > 0
    if _has_updates(draft, grouping) and not (by_phone and share(calls["rang"]) > 0.3):
        return "updates", _OF_UPDATES
    if share(calls["rang"]) > 0.3 or (
        by_phone and seconds is not None and grouping.varies(work) > _MOSTLY
    ):
        return "legs", "A row is a phone that rang. A call's work is that of those who answered."
    if seconds is not None and share(calls["served"] <= 1) > 0.95:
        return "updates", "Of a call's rows, only one says how long it took."
    rows = grouping.rows.with_columns(work=work.gather(grouping.rows["row"]))
    longest = rows.group_by("call").agg(pl.col("work").max())["work"]

    def gives(count: int, total: Any) -> str:
        return f"{count:,} calls" + f", {total / 3600:,.0f} busy hours" * (seconds is not None)

    readings = {
        "updates": f"changes to one call: {gives(grouping.calls, longest.sum())}",
        "legs": (
            f"parts of one call, one after another: {gives(grouping.calls, rows['work'].sum())}"
        ),
        "none": f"each a unit's own work: {gives(len(rows), rows['work'].sum())}",
    }
    question = f'What are the rows that share a value of "{grouping.key[0].name}"?'
    return draft.settle("fold", question, readings), ""


def _has_updates(draft: Draft, grouping: Grouping) -> bool:
    """By a name that says so, or by a state that every call goes through in the same order."""
    if any(
        grouping.varies(own.cells) > 0.5 for own in draft.columns if own.says(vocabulary.OF_UPDATES)
    ):
        return True
    for column in draft.labels(20):
        if column.kind != "text" or any(map(vocabulary.is_outcome_of_a_leg, column.values)):
            continue
        value = pl.col("value")
        ends = (
            grouping.having(value=column.cells)
            .group_by("call")
            .agg(first=value.first(), last=value.last())
        )
        usual = [
            share(ends[own] == ends[own].drop_nulls().mode().sort()[0])
            for own in ("first", "last")
            if ends[own].count()
        ]
        is_state = column.says(vocabulary.OUTCOME) or any(
            map(vocabulary.step_of_event, column.values)
        )
        if (
            is_state
            and max(usual, default=0) > _MOSTLY
            and share(ends["first"] != ends["last"]) > _MOSTLY
        ):
            return True
    return False


def _meets(grouping: Grouping, moving: Column, steady: Column) -> bool:
    rows = grouping.having(same=moving.seconds == steady.seconds)
    return share(rows.group_by("call").agg(pl.col("same").any())["same"]) > _MOSTLY


def _is_a_measure(column: Column) -> bool:
    return column.says(f"{vocabulary.SPAN}|{vocabulary.CALENDAR}|{vocabulary.PLACE}")


def _runs_in_blocks(grouping: Grouping) -> bool:
    """As an hour's number or a batch does, with many rows each and never two at once."""
    return len(grouping.rows) > 10 * grouping.calls
