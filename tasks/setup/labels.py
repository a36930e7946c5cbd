"""Finds the columns that say which call a row is, of what kind, and how it ended."""

import re

import polars as pl

from tasks.ingest.units import units_in
from tasks.setup import vocabulary
from tasks.setup.columns import Column, named, share
from tasks.setup.draft import Draft, counted

_SAME_CALL_S = 3600


def choose_id(draft: Draft, arrived: Column) -> None:
    """A later row replaces an earlier one with its id, so a doubtful id is worse than none."""
    ids = named([c for c in draft.of_kind("text", "number") if c.filled > 0.5], vocabulary.CALL_ID)
    if not ids:
        return
    own, date, started = ids[0], draft.column("date"), draft.column("started")
    units = named(draft.of_kind("text", "number"), vocabulary.UNIT)
    when = arrived.seconds + (date.seconds if date and arrived.kind == "clock" else 0)
    rows = pl.DataFrame({"id": own.cells, "when": when}).drop_nulls()
    spread = rows.group_by("id").agg(pl.col("when").max() - pl.col("when").min())["when"]
    if reused := int((spread > _SAME_CALL_S).sum()):
        draft.offer(
            "id", own.name, f"Not set: {reused:,} of its values recur on calls at other times."
        )
    elif is_row_number(own):
        draft.offer(
            "id", own.name, "Not set: it counts rows, and may start again in the next export."
        )
    elif not _repeats([own]):
        # The next export may have a row for a second unit, which must not replace the first.
        parts = [own, *(unit for unit in units[:1] if unit.filled == 1)]
        why = "It is unique, so a row in a later export replaces the same call's earlier row."
        draft.choose("id", _names(parts), why)
    elif units:
        parts = [own, units[0]]
        parts += [started] if started and _repeats([*parts, started]) < _repeats(parts) else []
        why = "A call has a row for each unit sent. Each row is one unit's work, and counts."
        draft.choose("id", _names(parts), why)
    elif _repeats([own]) == _repeats(draft.columns):
        draft.choose("id", own.name, "Rows that share it are exact copies, and count once.")
    else:
        draft.offer("id", own.name, "Set it if rows that share it are updates, not several units.")
        draft.cautions.append(
            f'{_repeats([own]):,} of the rows repeat a value of "{own.name}", and each counts as '
            "work. If they are updates of one call, set id."
        )


def is_row_number(column: Column) -> bool:
    return column.kind == "number" and bool((column.amounts <= 100).any())


def _names(columns: list[Column]) -> str | list[str]:
    return [column.name for column in columns] if len(columns) > 1 else columns[0].name


def _repeats(columns: list[Column]) -> int:
    rows = pl.DataFrame({str(n): column.cells for n, column in enumerate(columns)})
    rows = rows.filter(columns[0].cells.is_not_null())
    return len(rows) - rows.n_unique()


def choose_kinds(draft: Draft) -> None:
    rows = len(draft.columns[0].cells)
    labels = [c for c in draft.labels(min(1000, max(20, rows // 5))) if c.filled > 0.5]
    kinds = [
        c for c in labels if not c.says(f"{vocabulary.UNIT_TYPE[0]}|{vocabulary.OUTCOME}|location")
    ]
    for setting, ranked in (("type", vocabulary.TYPE), ("priority", vocabulary.PRIORITY)):
        if found := named(kinds, ranked):
            draft.choose(setting, found[0].name, f"Its name says so: {counted(found[0], 4)}")
    mixed = [column for column in labels if 1 < len(column.values) <= 50]
    for column in named(mixed, vocabulary.UNIT_TYPE)[:1]:
        why = f"To plan one kind of unit: {counted(column)}"
        draft.offer("where", {column.name: list(column.values)[:1]}, why)
    for column in [*named(mixed, vocabulary.UNIT_TYPE), *named(mixed, vocabulary.QUEUE)][:1]:
        draft.offer("split_by", column.name, "To plan each as a queue of its own.")
        if not {"where", "split_by"} & draft.chosen.keys():
            draft.cautions.append(
                f'All values of "{column.name}" are planned as one pool: {counted(column, 4)}. If '
                "they cannot take each other's calls, set where or split_by."
            )


def leave_out_outbound(draft: Draft) -> None:
    for column in draft.labels(8):
        is_about_it = column.says(vocabulary.DIRECTION) or any(
            vocabulary.says(value, vocabulary.INBOUND) for value in column.values
        )
        pattern = vocabulary.OUTBOUND + f"|{vocabulary.ALSO_OUTBOUND}" * is_about_it
        outward = [value for value in column.values if vocabulary.says(value, pattern)]
        if 0 < len(outward) < len(column.values):
            draft.choose(
                "outbound", {column.name: outward}, "These calls were made, and never queued."
            )
            draft.offer("keep_outbound", True, "To plan for outbound calls too.")
            if not draft.value("keep_outbound"):
                draft.keep_rows(~column.cells.is_in(outward).fill_null(False))
            return


def choose_units(draft: Draft) -> None:
    """Call signs have digits, which tells "E1, M2" from "Smith, J", and they recur."""
    for column in draft.of_kind("text"):
        is_named = column.says(vocabulary.PACKED_UNITS)
        if (
            column.says(f"{vocabulary.PLACE}|{vocabulary.OF_PHONES}|type|desc|code")
            and not is_named
        ):
            continue
        listed = [units_in(cell) for cell in column.cells.drop_nulls().head(2000)]
        units = [unit for own in listed for unit in own]
        signs = r".*\d.*" if is_named else r"[^\W\d_]{1,9}[ -]?\d{1,4}[^\W\d_]?"
        if (
            sum(len(own) > 1 for own in listed) > 0.02 * len(listed)
            and sum(bool(re.fullmatch(signs, unit)) for unit in units) > 0.8 * len(units)
            and len(set(units)) < len(units) / 2
        ):
            why = (
                f"A cell lists {len(units) / len(listed):.1f} units on average. Each is busy for "
                "the whole call."
            )
            sent = (
                own.says("|".join(vocabulary.STARTED[:2]))
                for own in draft.of_kind("stamp", "clock")
            )
            if not (is_named or draft.value("on_scene") or any(sent)):
                draft.offer("units", column.name, "Set it if this lists the units sent.")
                return
            draft.choose("units", column.name, why)
            draft.offer(
                "only_units", [re.sub(r"[ -]?\d.*", "*", units[0])], "To plan one kind of unit."
            )
            return


def choose_outcomes(draft: Draft, served: pl.Series | None) -> None:
    """`served` says which rows show any service, where the log can show that."""
    for column in sorted(draft.labels(30), key=lambda own: not own.says("abandon")):
        if column.says(f"{vocabulary.HUNG_UP}|answered|handled"):
            marks = vocabulary.YES if column.says(vocabulary.HUNG_UP) else vocabulary.NO
            is_flag = {value.lower() for value in column.values} <= {
                *vocabulary.YES,
                *vocabulary.NO,
            }
            values = [value for value in column.values if is_flag and value.lower() in marks]
        else:
            values = []
        is_outcome = column.says(vocabulary.OUTCOME)
        if is_outcome or served is not None:
            values += [
                value for value in column.values if re.search(vocabulary.HUNG_UP, value.lower())
            ]
        # A "911 hang-up" that a unit drove to is work, not a caller lost from the queue.
        if served is not None:
            most = 0.2 if is_outcome or column.says(vocabulary.HUNG_UP) else 0.02
            values = [
                v for v in values if _is_abandon(v, is_outcome) or _share(served, column, v) <= most
            ]
        elif is_outcome:
            values = [value for value in values if not re.search("hang|hung", value.lower())]
        if values:
            lost = sum(column.values[value] for value in values) / len(column.cells)
            why = f"These callers ({lost:.0%}) left before service. They are demand all the same."
            draft.choose("abandoned", {column.name: values}, why)
            if is_outcome and served is not None:
                _leave_out_unserved(draft, column, values, served)
            return


def _is_abandon(value: str, is_outcome: bool) -> bool:
    """Some systems log the wait of an abandoned call as its duration."""
    return is_outcome and value.lower() in ("abandon", "abandoned")


def _leave_out_unserved(draft: Draft, column: Column, lost: list[str], served: pl.Series) -> None:
    others = [value for value, rows in column.values.items() if value not in lost and rows >= 10]
    if idle := [value for value in others if _share(served, column, value) <= 0.1]:
        why = "Nobody served these calls, and they are not marked as hung up."
        caution = (
            f'Rows with {", ".join(idle)} in "{column.name}" are left out, as nobody served them. '
            "If those callers wanted a person, move them from where_not to abandoned."
        )
        draft.choose("where_not", {column.name: idle}, why, caution)


def _share(served: pl.Series, column: Column, value: str) -> float:
    return share(served.filter(column.cells == value))
