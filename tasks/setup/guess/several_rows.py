"""Finds logs with several rows to a call: its events, its updates, or the phones that rang."""

import math
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, median, named, share
from tasks.setup.draft import Draft, Proposal
from tasks.setup.guess import call_times

_SOON_S = 3600  # rows of one id further apart may be two calls'
_SAME_CALL_S = DAY_S / 2  # the default of same_call_within
_FEWEST_REPEATS, _LEAST_SHARE = 3, 0.02  # fewer are slips, which id alone deals with
_MOST_ROWS_A_CALL = 40
_MOSTLY = 0.8
# Of the log's span. An id that starts again each day or year is in use for half of it or more,
# and a value that is drawn at random for a third.
_SHORT_LIFE = 0.2
_OF_UPDATES = "A row is a change to a call, so each call counts once."
_OF_A_UNIT = (*vocabulary.STARTED, *vocabulary.ON_SCENE, *vocabulary.ENDED)


@dataclass(frozen=True, eq=False)
class Grouping:
    """The sample's rows, by the call that they seem to be of."""

    key: list[Column]
    when: pl.Series

    @cached_property
    def _in_order(self) -> pl.DataFrame:
        """The rows by key and time, with `gap`, the seconds since the same key's last row."""
        key = pl.concat_str([pl.lit(column.cells) for column in self.key], separator="\x1f")
        rows = pl.select(key=key, when=self.when).with_row_index("row").drop_nulls()
        same_key = pl.col("key") == pl.col("key").shift()
        gap = pl.when(same_key).then(pl.col("when").diff())
        return rows.sort("key", "when", "row").with_columns(gap=gap)

    @cached_property
    def is_short_lived(self) -> bool:
        """Whether the rows of an id stay close together, as a ticket's do over some days."""
        life = pl.col("when").max() - pl.col("when").min()
        lives = self._in_order.group_by("key").agg(life=life)["life"]
        whole = self._in_order.select(life).item()
        long = lives.filter(lives > _SAME_CALL_S)
        return long.is_empty() or median(long) < _SHORT_LIFE * whole

    @cached_property
    def rows(self) -> pl.DataFrame:
        """The rows that have a key and a time, in order.

        `row` is the number in the sample, `call` numbers the calls, and `size` counts a call's
        rows.
        """
        silence = math.inf if self.is_short_lived else _SAME_CALL_S
        call = (pl.col("gap") > silence).fill_null(True).cum_sum()
        return self._in_order.with_columns(call=call).with_columns(size=pl.len().over("call"))

    @property
    def calls(self) -> int:
        return self.rows["call"].n_unique()

    @property
    def rows_without_id(self) -> int:
        return len(self.when) - len(self.rows)

    @property
    def names(self) -> str | list[str]:
        return [column.name for column in self.key] if len(self.key) > 1 else self.key[0].name

    @property
    def reach(self) -> dict[str, str]:
        """The setting that keeps a call's rows together, where they lie too far apart without."""
        longest = self.rows.select(pl.col("gap").max()).item() or 0
        if not self.is_short_lived or longest <= _SAME_CALL_S:
            return {}
        return {"same_call_within": f"{min(366, math.ceil(2 * longest / DAY_S))}d"}

    def with_values(self, **values: pl.Series) -> pl.DataFrame:
        """`rows`, with these values of the sample's rows."""
        taken = {name: series.gather(self.rows["row"]) for name, series in values.items()}
        return self.rows.with_columns(**taken)

    def only_calls_with(self, wanted: pl.Series) -> "Grouping":
        """Without the calls that have none of the wanted rows."""
        rows = self.with_values(wanted=wanted).filter(~pl.col("wanted").any().over("call"))
        return Grouping(self.key, self.when.clone().scatter(rows["row"], None))

    def having(self, **values: pl.Series) -> pl.DataFrame:
        """The rows of calls that have several, with these values."""
        return self.with_values(**values).filter(pl.col("size") > 1)

    def varies(self, values: pl.Series) -> float:
        """Of the calls with several rows, the share in which the filled values differ."""
        differ = pl.col("value").drop_nulls().n_unique() > 1
        return share(self.having(value=values).group_by("call").agg(differ)["value"])


def _possible_ids(draft: Draft) -> list[Column]:
    """The columns in which some values recur, and none very often."""
    found = []
    for column in draft.of_kind("text", "number"):
        rows = column.cells.count()
        repeats = rows - column.distinct + 1
        if (
            column.filled >= 0.5
            and not column.says(vocabulary.OF_A_PERSON)
            and repeats >= max(_FEWEST_REPEATS, _LEAST_SHARE * rows)
            and rows <= _MOST_ROWS_A_CALL * column.distinct
        ):
            found.append(column)
    return found


def find_grouping(draft: Draft, when: pl.Series) -> Grouping | None:
    """The rows by call, or None if no call has several. `when` is each row's time in seconds.

    The key is a column whose values recur within minutes, as a caller's number does not.
    """
    if given := draft.columns_of("id"):
        grouping = Grouping(given, when)
        return grouping if grouping.calls < len(grouping.rows) else None
    if "id" in draft.chosen:
        return None
    groupings = [Grouping([column], when) for column in _possible_ids(draft)]
    fitting = list(filter(_recurs_soon, groupings))
    by_name = [grouping for grouping in fitting if grouping.key[0].says(vocabulary.ANY_CALL_ID)]
    return min(by_name or fitting, key=lambda grouping: grouping.calls, default=None)


def _recurs_soon(grouping: Grouping) -> bool:
    """Whether the rows that share the key come close enough in time to be one call's."""
    [column], rows = grouping.key, grouping.rows
    apart = rows["gap"].drop_nulls()
    if share(rows["size"] > _MOST_ROWS_A_CALL) >= 0.1:
        return False
    if column.says(vocabulary.ANY_CALL_ID):
        # Its ids may start again each day, and a ticket's updates may be days apart.
        least = max(_FEWEST_REPEATS, _LEAST_SHARE * column.cells.count(), 0.2 * len(apart))
        return bool((apart <= _SOON_S).sum() >= least)
    is_prompt = share(apart <= _SOON_S) >= 0.9 and median(apart) < _SOON_S / 4
    return is_prompt and _is_like_an_id(grouping)


def _is_like_an_id(grouping: Grouping) -> bool:
    """Whether the key could be a call's id, and no measure, place or number of a large batch."""
    if grouping.key[0].says(vocabulary.SPAN, vocabulary.CALENDAR, vocabulary.PLACE):
        return False
    return grouping.having()["call"].n_unique() >= 10 and len(grouping.rows) <= 10 * grouping.calls


def returning_ids(draft: Draft) -> list[Grouping]:
    """The columns whose values come back as an id's do, for a short while and then never again."""
    arrived = draft.column("arrived")
    if not arrived or arrived.kind not in ("stamp", "clock"):
        return []
    found = []
    for column in _possible_ids(draft):
        if column.says(vocabulary.ANY_CALL_ID) or column.is_nameless:
            grouping = Grouping([column], call_times.moments(draft, arrived))
            is_known = column.says(vocabulary.ANY_CALL_ID) or _is_like_an_id(grouping)
            if is_known and grouping.is_short_lived and not _is_a_matter(draft, grouping):
                found.append(grouping)
    return found


def _is_a_matter(draft: Draft, grouping: Grouping) -> bool:
    """Whether it names a ticket about which several calls came, each with an id of its own."""
    call_ids = named(draft.columns, r"^call (id|no|number|ref)$|^(issue )?key$")
    is_unique = any(column.cells.is_unique().all() for column in call_ids)
    return is_unique and grouping.key[0].says("ticket|case")


def ringing_together(
    draft: Draft, arrived: Column, when: pl.Series, seconds: pl.Series | None
) -> Grouping | None:
    """The rows by call where there is no id, if several phones seem to ring for one call.

    Such rows share their second far too often, and at most one of them has `seconds` of work.
    """
    if seconds is None or arrived.kind != "stamp" or share(when % 60 > 0) < 0.5:
        return None
    callers = named(draft.of_kind("text", "number"), r"caller|calling|^(from|src|ani)$")
    grouping = Grouping([arrived, *(c for c in callers[:1] if c.filled > 0.98)], when)
    calls = grouping.having(work=seconds).group_by("call").agg((pl.col("work") > 0).sum())
    are_many = len(calls) > max(10, 0.2 * grouping.calls)
    return grouping if are_many and share(calls["work"] <= 1) > 0.9 else None


def leave_out_update_times(draft: Draft, grouping: Grouping) -> None:
    """Puts out of play the times at which a ticket was changed, as they are no steps of service."""
    times = draft.of_kind("stamp", "clock")
    moving = [time for time in times if grouping.varies(time.seconds) > _MOSTLY]
    if any(time.says(*_OF_A_UNIT) and not time.says(vocabulary.OF_UPDATES) for time in moving):
        return
    steady = [time for time in call_times.timeline(draft) if time not in moving]
    if len(steady) < 2:
        return
    # The first change is the ticket's opening, and the last its end.
    if len(moving) == 1 and all(_meets(grouping, moving[0], time) for time in steady):
        draft.choose("fold", "updates", _OF_UPDATES)
    if draft.value("fold") == "updates" or _has_updates(draft, grouping):
        unwanted = [
            time
            for time in moving
            if time.name not in draft.given.values() and not time.says(vocabulary.NOT_A_STEP)
        ]
        draft.columns = [column for column in draft.columns if column not in unwanted]


def choose_fold(draft: Draft, grouping: Grouping, seconds: pl.Series | None) -> bool:
    """Chooses how a call's rows become one. False if they are not parts of one call.

    `seconds` is each row's service, and 0 where nobody answered.
    """
    if "fold" not in draft.chosen and _are_parts(draft, grouping):
        _choose_kind_of_parts(draft, grouping, seconds)
    if draft.value("fold") not in ("legs", "updates"):
        return False
    draft.choose("id", grouping.names, "It is the same for all the rows of a call.")
    for setting, value in grouping.reach.items():
        draft.choose(setting, value, "The rows of a call lie days apart.")
    return True


def _are_parts(draft: Draft, grouping: Grouping) -> bool:
    """Whether a call's rows are parts of it, and not other units' work, other calls or copies."""
    units = named(draft.of_kind("text", "number"), *vocabulary.UNIT)
    if any(grouping.varies(unit.cells) > 0.5 for unit in units) or _is_a_matter(draft, grouping):
        return False
    if (on_scene := draft.column("on_scene")) and grouping.varies(on_scene.seconds) > 0.5:
        return False
    return any(grouping.varies(column.cells) for column in draft.columns)


def _choose_kind_of_parts(draft: Draft, grouping: Grouping, seconds: pl.Series | None) -> None:
    """Chooses whether a call's rows are updates or phones that rang, or leaves that open."""
    work = pl.repeat(1.0, draft.rows, eager=True) if seconds is None else seconds
    served, rang = pl.col("work") > 0, pl.col("work") == 0
    calls = grouping.having(work=work).group_by("call").agg(served=served.sum(), rang=rang.any())
    many_rang = share(calls["rang"]) > 0.3
    is_by_phone = draft.speaks_of(vocabulary.OF_PHONES)
    lengths_differ = seconds is not None and grouping.varies(work) > _MOSTLY
    # An update keeps the time at which the call came in. A leg has a time and a length of its own.
    are_legs = (is_by_phone and many_rang) or (
        lengths_differ and grouping.varies(grouping.when) > 0.5
    )
    if _has_updates(draft, grouping) and not are_legs:
        draft.choose("fold", "updates", _OF_UPDATES)
    elif many_rang or (is_by_phone and lengths_differ):
        why = "A row is a phone that rang. The call's work is the time of those who answered."
        draft.choose("fold", "legs", why)
    elif seconds is not None and share(calls["served"] <= 1) > 0.95:
        draft.choose("fold", "updates", "Of a call's rows, only one says how long it took.")
    rows = f'rows that share "{grouping.key[0].name}"'
    proposals = [
        Proposal(f"{rows} are changes to one call", {"fold": "updates"}),
        Proposal(f"{rows} are parts of one call, whose times add up", {"fold": "legs"}),
        Proposal(f"{rows} are each work of their own", {"fold": "none"}),
    ]
    draft.leave_open("fold", f"What are the {rows}?", proposals)


def _has_updates(draft: Draft, grouping: Grouping) -> bool:
    """Whether a call's rows are updates: by a column's name, or by a state that moves on."""
    if any(grouping.varies(c.cells) > 0.5 for c in named(draft.columns, vocabulary.OF_UPDATES)):
        return True
    return any(_is_a_state(grouping, label) for label in draft.labels(20) if label.kind == "text")


def _is_a_state(grouping: Grouping, column: Column) -> bool:
    """Whether the column changes within a call, and has one usual first or last value."""
    if any(map(vocabulary.is_outcome_of_a_leg, column.values)):
        return False
    if not (column.says(vocabulary.OUTCOME) or any(map(vocabulary.step_of_event, column.values))):
        return False
    value = pl.col("value")
    by_call = grouping.having(value=column.cells).group_by("call")
    ends = by_call.agg(first=value.first(), last=value.last())
    has_a_usual_end = any(
        share(states == states.drop_nulls().mode().min()) > _MOSTLY
        for states in (ends["first"], ends["last"])
        if states.count()
    )
    return has_a_usual_end and share(ends["first"] != ends["last"]) > _MOSTLY


def _meets(grouping: Grouping, moving: Column, steady: Column) -> bool:
    """Whether most calls have a row in which the `moving` time equals the `steady` one."""
    rows = grouping.having(same=moving.seconds == steady.seconds)
    return share(rows.group_by("call").agg(pl.col("same").any())["same"]) > _MOSTLY
