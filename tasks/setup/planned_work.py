"""Tells planned work orders from failures, by their words and by their regular dates."""

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, share
from tasks.setup.draft import Draft

_MOST_TYPES, _MOST_TEXTS = 12, 60
_MOSTLY = 0.7


def leave_out_planned(draft: Draft, asset: Column | None, failed: Column | None) -> None:
    if {"where", "where_not"} & draft.chosen.keys():
        return
    if _by_a_flag(draft, asset, failed):
        return
    others = [own for own in draft.of_kind("text") if own is not asset]
    texts = [own for own in others if not own.says(vocabulary.PLACE)]
    planned, broken = (
        _rows_saying(texts, pattern, len(draft.columns[0].cells))
        for pattern in (vocabulary.PLANNED, vocabulary.BROKEN)
    )
    columns = [own for own in draft.labels(_MOST_TEXTS) if own is not asset and len(own.values) > 1]
    columns = [own for own in columns if own.kind == "text" or own.says(vocabulary.KIND_OF_WORK)]
    found: list[tuple[tuple, int, Column, list[str], dict[str, str]]] = []
    for column in columns:
        is_type = len(column.values) <= _MOST_TYPES and not _goes_with(column, asset)
        is_named = column.says(vocabulary.KIND_OF_WORK)
        kinds = {}
        for value in column.values:
            rows = (column.cells == value).fill_null(False)
            says_so = is_named or vocabulary.says(value, vocabulary.SURELY_PLANNED)
            if (_is_planned(value) and says_so) or (
                is_type and is_named and share((planned & ~broken).filter(rows)) > _MOSTLY
            ):
                kinds[value] = "planned"
            elif vocabulary.says(value, vocabulary.BROKEN) or share(broken.filter(rows)) > _MOSTLY:
                kinds[value] = "broken"
            elif is_type and failed and _recurs_by_the_calendar(failed, asset, rows):
                kinds[value] = "planned"
        if 0 < len(left_out := [v for v in kinds if kinds[v] == "planned"]) < len(column.values):
            rank = (
                sum(map(column.values.__getitem__, left_out)),
                is_named,
                is_type,
                -len(column.values),
            )
            found.append((rank, -len(found), column, left_out, kinds))
    if not found:
        return
    (_, is_named, is_type, _), _, column, left_out, kinds = max(found)
    unknown = [value for value in column.values if value not in kinds]
    sure = [value for value, kind in kinds.items() if kind == "broken"]
    if is_named and is_type and unknown and sure:
        options = {
            tuple(own): f"{sum(map(column.values.__getitem__, own)):,} failures"
            for own in (sure, sure + unknown)
        }
        draft.settle_rows(
            "where", f'Which values of "{column.name}" are failures?', column, options
        )
        return
    caution = f'Planned work is left out, by "{column.name}": see where_not.'
    draft.choose("where_not", {column.name: left_out}, "Planned work is no failure.", caution)


def _by_a_flag(draft: Draft, asset: Column | None, failed: Column | None) -> bool:
    """Such as Planned = Y, Breakdown = X, or a plan's number that only planned work has."""
    for column in draft.of_kind("text", "number"):
        marks = {value: value.lower() in (*vocabulary.YES, "x") for value in column.values}
        is_flag = all(yes or value.lower() in vocabulary.NO for value, yes in marks.items())
        filled, key, values = column.cells.is_not_null(), "where_not", []
        if is_flag and column.says(vocabulary.BROKEN):
            key, values = "where", [value for value, yes in marks.items() if yes]
        elif is_flag and column.says(vocabulary.PLANNED):
            values = [value for value, yes in marks.items() if yes]
        elif (
            failed and 0.1 < column.filled < 0.9 and _recurs_by_the_calendar(failed, asset, filled)
        ):
            key, values = "where", [""] * (not _recurs_by_the_calendar(failed, asset, ~filled))
        if values and (len(marks) > 1 or column.filled < 1):
            caution = f'Planned work is left out, by "{column.name}": see {key}.'
            draft.choose(key, {column.name: values}, "Planned work is no failure.", caution)
            return True
    return False


def _goes_with(column: Column, asset: Column | None) -> bool:
    """As a site or a model does, which says nothing of the work."""
    if not asset or len(asset.values) < 2:
        return False
    return (
        pl.DataFrame({"asset": asset.cells, "own": column.cells}).n_unique()
        == asset.cells.n_unique()
    )


def _is_planned(value: str) -> bool:
    return vocabulary.says(value, vocabulary.PLANNED) and not vocabulary.says(
        value, vocabulary.BROKEN
    )


def _rows_saying(columns: list[Column], pattern: str, rows: int) -> pl.Series:
    found = pl.repeat(False, rows, eager=True)
    for column in columns:
        values = [value for value in list(column.values)[:5000] if vocabulary.says(value, pattern)]
        found = found | column.cells.is_in(values).fill_null(False)
    return found


def _recurs_by_the_calendar(failed: Column, asset: Column | None, rows: pl.Series) -> bool:
    """Failures come at random, and an eighth of their gaps lie this near the middle one."""
    own = (
        pl.select(when=failed.seconds).with_columns(asset=asset.cells if asset else 0).filter(rows)
    )
    gap = pl.col("when").diff().over("asset")
    gaps = own.drop_nulls().unique().sort("when").with_columns(gap=gap).drop_nulls()
    usual = pl.col("gap").median().over("asset")
    near = ((pl.col("gap") - usual).abs() <= 0.15 * usual) & (usual >= 5 * DAY_S)
    regular = gaps.filter(pl.len().over("asset") >= 3).select(near).to_series()
    return len(regular) >= 10 and share(regular) > _MOSTLY
