"""Tells planned work orders from failures, by their words and by their regular dates."""

from typing import NamedTuple

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, share
from tasks.setup.draft import NONE, Draft, Proposal, listed, only_failures

_MOST_TYPES, _MOST_TEXTS = 12, 60
_MOSTLY = 0.7
_SURELY_NO_FAILURE = (vocabulary.SURELY_PLANNED, vocabulary.DENIED, vocabulary.OTHER_STOP)
_WHY = "Planned work is not a failure, and nor is a stop with nothing wrong."


class _Sorting(NamedTuple):
    """A column's values, by the work that they seem to stand for."""

    column: Column
    planned: list[str]  # or otherwise no failure
    broken: list[str]
    is_type: bool  # it has a few values, which do not just go with the asset

    @property
    def is_named(self) -> bool:
        return self.column.says(vocabulary.KIND_OF_WORK)

    @property
    def rank(self) -> tuple:
        rows = sum(self.column.values[value] for value in self.planned)
        return rows, self.is_named, self.is_type, -len(self.column.values)


def leave_out_planned(draft: Draft, asset: Column | None, failed: Column | None) -> None:
    """Chooses `where` or `where_not` so that rows that are no failures are left out.

    The column that marks most such rows decides. If its words are unclear, the choice is left open.
    """
    if {"where", "where_not"} & draft.chosen.keys() or _by_a_flag(draft, asset, failed):
        return
    texts = [c for c in draft.of_kind("text") if c is not asset and not c.says(vocabulary.PLACE)]
    says_broken = _rows_saying(texts, vocabulary.BROKEN, draft.rows)
    says_planned = _rows_saying(texts, vocabulary.PLANNED, draft.rows) & ~says_broken
    says_surely = _rows_saying(texts, vocabulary.SURELY_PLANNED, draft.rows)
    sortings = [
        _sort(column, asset, failed, says_planned, says_broken)
        for column in draft.labels(_MOST_TEXTS)
        if column is not asset
        and not column.says(*vocabulary.PRIORITY)
        and (column.kind == "text" or column.says(vocabulary.KIND_OF_WORK))
    ]
    useful = [found for found in sortings if 0 < len(found.planned) < len(found.column.values)]
    if not useful:
        return
    best = max(useful, key=lambda found: found.rank)
    name = best.column.name
    unknown = [value for value in best.column.values if value not in best.planned + best.broken]
    if best.is_type and unknown and best.broken:
        proposals = [
            only_failures(best.column, values)
            for values in (best.broken, best.broken + unknown, list(best.column.values))
        ]
        draft.leave_open("where", f'Which values of "{name}" are failures?', proposals)
    # "Inspection" may as well say how a real fault was found.
    rows = best.column.has(best.planned)
    is_sure = any(vocabulary.says(value, *_SURELY_NO_FAILURE) for value in best.planned) or any(
        failed and _recurs_by_the_calendar(failed, asset, best.column.has([value]))
        for value in best.planned
    )
    if not (is_sure or share(says_surely.filter(rows)) > _MOSTLY / 2):
        these = f'rows with {listed(best.planned, 8)} in "{name}"'
        proposals = [
            Proposal(f"{these} are planned work", {"where_not": {name: best.planned}}),
            Proposal(f"{these} are failures too", {"where_not": NONE}),
        ]
        draft.leave_open("where_not", f"What are the {these}?", proposals)
    caution = (
        f'Rows with {listed(best.planned, 8)} in "{name}" are left out, because they are not '
        "failures."
    )
    draft.choose("where_not", {name: best.planned}, _WHY, caution)


def _sort(
    column: Column,
    asset: Column | None,
    failed: Column | None,
    says_planned: pl.Series,
    says_broken: pl.Series,
) -> _Sorting:
    """Sorts a column's values into planned work and faults. A value may be neither.

    `says_planned` and `says_broken` mark the rows in which any text speaks of the one or the other.
    """
    is_type = len(column.values) <= _MOST_TYPES and not goes_with(column, asset)
    may_be_work = column.says(vocabulary.KIND_OF_WORK) or column.is_nameless
    found = _Sorting(column, [], [], is_type)
    for value in column.values:
        rows = column.has([value])
        is_broken = vocabulary.says_broken(value)
        is_denied = vocabulary.says(value, vocabulary.BROKEN) and not is_broken
        is_other_stop = vocabulary.says(value, vocabulary.OTHER_STOP) and not is_broken
        pattern = vocabulary.PLANNED if may_be_work else vocabulary.SURELY_PLANNED
        is_planned = (vocabulary.says(value, pattern) and not is_broken) or (
            is_type and may_be_work and share(says_planned.filter(rows)) > _MOSTLY
        )
        if is_planned or is_denied or (is_other_stop and column.filled > 0.9):
            found.planned.append(value)
        elif is_broken or share(says_broken.filter(rows)) > _MOSTLY:
            found.broken.append(value)
        elif is_type and failed and _recurs_by_the_calendar(failed, asset, rows):
            found.planned.append(value)
    return found


def _by_a_flag(draft: Draft, asset: Column | None, failed: Column | None) -> bool:
    """Leaves out planned work by a flag, and tells whether there was one.

    A flag is such as Planned = Y, Breakdown = X, or a plan's number that only planned work has.
    """
    for column in draft.of_kind("text", "number"):
        if column.distinct < 2:
            continue
        filled = column.cells.is_not_null()
        if column.is_flag and column.says(vocabulary.BROKEN, vocabulary.PLANNED):
            setting = "where" if column.says(vocabulary.BROKEN) else "where_not"
            values = [value for value in column.values if value.lower() not in vocabulary.NO]
        elif (
            failed
            and 0.1 < column.filled < 0.9
            and _recurs_by_the_calendar(failed, asset, filled)
            and not _recurs_by_the_calendar(failed, asset, ~filled)
        ):
            setting, values = "where", [""]
        else:
            continue
        if values:
            caution = f'Rows that are not failures are left out, by "{column.name}": see {setting}.'
            draft.choose(setting, {column.name: values}, "The other rows are no failures.", caution)
            return True
    return False


def goes_with(column: Column, asset: Column | None) -> bool:
    """Whether each asset has one value of it, as with a site or a model."""
    if not asset or len(asset.values) < 2:
        return False
    pairs = pl.DataFrame({"asset": asset.cells, "value": column.cells})
    return pairs.n_unique() == asset.distinct


def _rows_saying(columns: list[Column], pattern: str, rows: int) -> pl.Series:
    """Which rows have a value that fits the pattern, in any of the columns."""
    found = pl.repeat(False, rows, eager=True)
    for column in columns:
        commonest = list(column.values)[:5000]
        found = found | column.has(value for value in commonest if vocabulary.says(value, pattern))
    return found


def _recurs_by_the_calendar(failed: Column, asset: Column | None, wanted: pl.Series) -> bool:
    """Whether an asset's `wanted` rows mostly come a steady number of days apart.

    Failures come at random, and only an eighth of their gaps lie this near the middle one.
    """
    rows = pl.select(when=failed.seconds).with_columns(asset=asset.cells if asset else 0)
    rows = rows.filter(wanted).drop_nulls().unique().sort("when")
    gaps = rows.with_columns(gap=pl.col("when").diff().over("asset")).drop_nulls()
    usual = pl.col("gap").median().over("asset")
    near = ((pl.col("gap") - usual).abs() <= 0.15 * usual) & (usual >= 5 * DAY_S)
    regular = gaps.filter(pl.len().over("asset") >= 3).select(near).to_series()
    return len(regular) >= 10 and share(regular) > _MOSTLY
