"""Finds the columns that say which call a row is, of what kind, and how it ended."""

import re

import polars as pl

from tasks.ingest.units import units_in
from tasks.setup import vocabulary
from tasks.setup.columns import Column, named, share
from tasks.setup.draft import NONE, Draft, Proposal, listed

_SAME_CALL_S = 3600
_CALL_SIGN = r"[^\W\d_]{1,9}[ -]?\d{1,4}[^\W\d_]?"


def choose_id(draft: Draft, when: pl.Series) -> None:
    """Chooses the columns that tell one call from another, or only offers them if in doubt.

    A later row replaces an earlier one with its id, so a doubtful id is worse than none. `when` is
    each row's arrival, in seconds.
    """
    labels = draft.of_kind("text", "number")
    ids = named([label for label in labels if label.filled > 0.5], *vocabulary.CALL_ID)
    if not ids:
        return
    call, started, units = ids[0], draft.column("started"), named(labels, *vocabulary.UNIT)
    rows = pl.DataFrame({"id": call.cells, "when": when}).drop_nulls()
    spread = rows.group_by("id").agg(pl.col("when").max() - pl.col("when").min())["when"]
    if (spread > _SAME_CALL_S).any():
        draft.offer("id", call.name, "Not set: some of its values recur on calls at other times.")
    elif is_row_number(call):
        why = "Not set: it counts rows, and may start again in the next export."
        draft.offer("id", call.name, why)
    elif not _repeats([call]):
        # The next export may have a row for a second unit, which must not replace the first.
        parts = [call, *(unit for unit in units[:1] if unit.filled == 1)]
        why = "It is unique, so a row in a later export replaces the same call's earlier row."
        draft.choose("id", _names(parts), why)
    elif units:
        parts = [call, units[0]]
        if started and _repeats([*parts, started]) < _repeats(parts):
            parts.append(started)
        why = "A call has a row for each unit sent. Each row is one unit's work, and counts."
        draft.choose("id", _names(parts), why)
    elif _repeats([call]) == _repeats([call, *draft.columns]):
        draft.choose("id", call.name, "Rows that share it are exact copies, and count once.")
    else:
        draft.offer("id", call.name, "Set it if rows that share it are updates, not several units.")


def is_row_number(column: Column) -> bool:
    """Whether it holds small numbers, which may start again in the next export."""
    return column.kind == "number" and bool((column.amounts <= 100).any())


def _names(columns: list[Column]) -> str | list[str]:
    return [column.name for column in columns] if len(columns) > 1 else columns[0].name


def _repeats(columns: list[Column]) -> int:
    """The rows that repeat another in all these columns, of those where the first is filled."""
    rows = pl.DataFrame({str(n): column.cells for n, column in enumerate(columns)})
    rows = rows.filter(columns[0].cells.is_not_null())
    return len(rows) - rows.n_unique()


def choose_kinds(draft: Draft) -> None:
    """Chooses the type and the priority, and offers to split the log into queues."""
    labels = [c for c in draft.labels(min(1000, max(20, draft.rows // 5))) if c.filled > 0.5]
    kinds = [c for c in labels if not c.says(vocabulary.UNIT_TYPE, vocabulary.OUTCOME, "location")]
    for setting, ranked in (("type", vocabulary.TYPE), ("priority", vocabulary.PRIORITY)):
        if found := named(kinds, *ranked):
            draft.choose(setting, found[0].name, f"Its name says so: {listed(found[0].values)}")
    mixed = [column for column in labels if 1 < len(column.values) <= 50]
    for column in named(mixed, vocabulary.UNIT_TYPE)[:1]:
        why = f"To plan one kind of unit: {listed(column.values, 12)}"
        draft.offer("where", {column.name: list(column.values)[:1]}, why)
    for column in named(mixed, vocabulary.UNIT_TYPE, vocabulary.QUEUE)[:1]:
        draft.offer("split_by", column.name, "To plan each as a queue of its own.")
        if not {"where", "split_by"} & draft.chosen.keys():
            draft.cautions.append(
                f'All values of "{column.name}" are planned as one pool: {listed(column.values)}. '
                "If they cannot take each other's calls, set where or split_by."
            )


def choose_agent(draft: Draft) -> None:
    """Chooses `agent` where there are queues to share. Units that drive to a scene share none."""
    has_queues = draft.value("split_by") or "split_by" in draft.offered
    if not has_queues or any(map(draft.value, ("count", "units", "on_scene"))):
        return
    people = [column for column in draft.of_kind("text", "number") if len(column.values) > 1]
    for column in named(people, *vocabulary.ANSWERED_BY)[:1]:
        why = "Its name says so. It shows who takes which queues, and is never stored."
        draft.choose("agent", column.name, why)


def leave_out_outbound(draft: Draft) -> None:
    """Chooses `outbound`, and keeps those rows out of the guesses that follow."""
    for column in draft.labels(8):
        outward = column.values_saying(vocabulary.OUTBOUND)
        if column.says(vocabulary.DIRECTION) or column.values_saying(vocabulary.INBOUND):
            outward = column.values_saying(vocabulary.OUTBOUND, vocabulary.ALSO_OUTBOUND)
        if 0 < len(outward) < len(column.values):
            why = "These calls were made, and never queued."
            draft.choose("outbound", {column.name: outward}, why)
    if outbound := draft.value("outbound"):
        draft.offer("keep_outbound", True, "To plan for outbound calls too.")
        if isinstance(outbound, dict) and not draft.value("keep_outbound"):
            name, values = next(iter(outbound.items()))
            marks = values if isinstance(values, list) else [values]
            draft.keep_rows(~draft.find(name, "outbound").has(map(str, marks)))


def choose_units(draft: Draft) -> None:
    """Finds a column whose cells list several units, such as "E1, M2"."""
    column = next(filter(_lists_units, draft.of_kind("text")), None)
    if not column:
        return
    is_dispatch = draft.value("on_scene") or named(
        draft.of_kind("stamp", "clock"), *vocabulary.SENT
    )
    if column.says(vocabulary.PACKED_UNITS) or is_dispatch:
        draft.choose(
            "units", column.name, "It lists the units sent. Each is busy for the whole call."
        )
    elif column.is_nameless:
        proposals = [
            Proposal(
                f'each unit in "{column.name}" is busy for the whole call', {"units": column.name}
            ),
            Proposal("a row is one server's work", {"units": NONE}),
        ]
        draft.leave_open("units", f'Does "{column.name}" list the units sent?', proposals)
    else:
        draft.offer("units", column.name, "Set it if this lists the units sent.")
    if draft.value("units"):
        first = units_in(column.cells.drop_nulls()[0])[:1]
        patterns = [re.sub(r"[ -]?\d.*", "*", unit) for unit in first]
        draft.offer("only_units", patterns, "To plan one kind of unit.")


def _lists_units(column: Column) -> bool:
    """Whether its cells list call signs. These recur and have digits, unlike "Smith, J"."""
    is_named = column.says(vocabulary.PACKED_UNITS)
    if not is_named and column.says(vocabulary.PLACE, vocabulary.OF_PHONES, "type|desc|code"):
        return False
    lists = [units_in(cell) for cell in column.cells.drop_nulls().head(2000)]
    units = [unit for sent in lists for unit in sent]
    sign = r".*\d.*" if is_named else _CALL_SIGN
    return (
        sum(len(sent) > 1 for sent in lists) > 0.02 * len(lists)
        and sum(bool(re.fullmatch(sign, unit)) for unit in units) > 0.8 * len(units)
        and len(set(units)) < len(units) / 2
    )


def choose_outcomes(draft: Draft, served: pl.Series | None) -> None:
    """Chooses `abandoned`. `served` says which rows show any service, if the log shows that."""
    for column in sorted(draft.labels(30), key=lambda label: not label.says("abandon")):
        if lost := _hang_ups(column, served):
            why = "These callers left before service. They still count as demand."
            draft.choose("abandoned", {column.name: lost}, why)
            if column.says(vocabulary.OUTCOME) and served is not None:
                _leave_out_unserved(draft, column, lost, served)
            return


def _hang_ups(column: Column, served: pl.Series | None) -> list[str]:
    """The column's values that mark a caller who hung up."""
    is_outcome, says_hung_up = column.says(vocabulary.OUTCOME), column.says(vocabulary.HUNG_UP)
    values = []
    if column.is_flag and (says_hung_up or column.says("answered|handled")):
        marks = vocabulary.YES if says_hung_up else vocabulary.NO
        values = [value for value in column.values if value.lower() in marks]
        if column.says("abandon"):  # whatever length such rows are given
            return values
    if is_outcome or served is not None:
        values += column.values_saying(vocabulary.HUNG_UP)
    # A "911 hang-up" that a unit drove to is work, not a caller lost from the queue.
    if served is None:
        return [value for value in values if not re.search("hang|hung", value.lower())]
    most_served = 0.2 if is_outcome or says_hung_up else 0.02
    # Some systems log the wait of a call that was never answered as its length.
    is_of_calls = is_outcome or column.is_nameless or column.values_saying(vocabulary.ANSWERED)
    sure = column.values_saying(vocabulary.NEVER_ANSWERED) if is_of_calls else []
    return [v for v in values if v in sure or _share_served(served, column, v) <= most_served]


def _leave_out_unserved(draft: Draft, column: Column, lost: list[str], served: pl.Series) -> None:
    """Leaves out the outcomes that nobody served, other than those of the hang-ups in `lost`."""
    others = [value for value, rows in column.values.items() if value not in lost and rows >= 10]
    if idle := [value for value in others if _share_served(served, column, value) <= 0.1]:
        why = "Nobody served these calls, and they are not marked as hung up."
        caution = (
            f'Rows with {", ".join(idle)} in "{column.name}" are left out, as nobody served them. '
            "If those callers wanted a person, move them from where_not to abandoned."
        )
        draft.choose("where_not", {column.name: idle}, why, caution)


def _share_served(served: pl.Series, column: Column, value: str) -> float:
    return share(served.filter(column.cells == value))
