"""The first guess at the settings of a log of failures."""

import re

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import (
    DAY_S,
    Column,
    determines,
    follows,
    gaps,
    is_offset,
    median,
    named,
    share,
    spoken,
)
from tasks.setup.draft import NONE, Draft, Proposal, each_as, listed
from tasks.setup.guess import planned_work, states, time_parts
from tasks.setup.guess.labels import is_row_number
from tasks.setup.guess.lengths import is_no_length
from watchbill.errors import InputError

_WHICH_ASSET = "Which column names the asset that failed?"
_WHICH_AGE = "Which column holds the asset's total age or use when it failed?"


def guess_failures(draft: Draft) -> None:
    time_parts.join_date_parts(draft)
    time_parts.join_dates_to_clocks(draft)
    changes = None
    if not (draft.value("repaired") or draft.value("count") or draft.value("all_clear") == NONE):
        changes = states.find_changes(draft)
    if changes and changes.asset:
        why = "Alarms and all-clears take turns for each of its values."
        draft.choose("asset", changes.asset.name, why)
    asset = draft.column("asset") if changes or "asset" in draft.chosen else _choose_asset(draft)
    failed = _choose_times(draft)
    _choose_age(draft, failed, asset)
    if asset:
        _choose_site(draft, asset)
    if changes:
        states.choose_all_clear(draft, changes)
        return
    planned_work.leave_out_planned(draft, asset, failed)
    _choose_closing_zeros(draft, asset, failed or draft.column("age"))
    _choose_window(draft)
    _choose_count(draft)
    _choose_id(draft, asset, failed)


def _choose_asset(draft: Draft) -> Column | None:
    """Chooses `asset` by its name, or else among the columns of names, and gives it."""
    labels = [c for c in draft.of_kind("text", "number") if c.filled > 0.5]
    labels = [label for label in labels if not label.says(vocabulary.NOT_AN_ASSET)]
    found = named(labels, *vocabulary.ASSET)
    if found:
        return draft.pick("asset", found, "Its name says so.", _WHICH_ASSET)
    found = _possible_assets(draft, labels)
    if not found:
        draft.cautions.append("No column names an asset, so all failures are taken as one asset's.")
        return None
    if len(found) == 1 and not found[0].says(vocabulary.PLACE, vocabulary.OF_THE_FAULT):
        draft.choose("asset", found[0].name, "It is the only column of names.")
    proposals = each_as("asset", sorted(found, key=lambda column: -column.distinct))
    proposals.append(Proposal("no column names an asset", {"asset": NONE}))
    draft.leave_open("asset", _WHICH_ASSET, proposals)
    return draft.column("asset")


def _possible_assets(draft: Draft, labels: list[Column]) -> list[Column]:
    """The labels that could name an asset, where no column's name says that it does."""
    names = [
        label
        for label in labels
        if label.kind == "text"
        or label.says(vocabulary.AN_ID)
        or (label.is_nameless and label.distinct < draft.rows)
    ]
    # A reason or a note is no asset, and nor is a number that each row has for itself.
    things = [
        name
        for name in names
        if not name.says(vocabulary.OF_THE_FAULT, *vocabulary.WORK_ORDER)
        and (name.is_nameless or name.distinct < draft.rows)
    ]
    found = things or names
    if len(found) == 1 and found[0].says(vocabulary.PLACE):  # it may hold several assets
        found += [label for label in labels if label.kind == "number" and is_no_length(label)]
    return found


def _choose_times(draft: Draft) -> Column | None:
    """Chooses `failed` and `repaired`. Gives the column of `failed`, or None if it has no dates."""
    dated = [c for c in draft.of_kind("stamp", "date") if not c.says(vocabulary.NOT_A_FAILURE)]
    dated = [date for date in dated if not any(_is_the_day_of(date, stamp) for stamp in dated)]
    if not (draft.value("failed") or (dated and "failed" not in draft.chosen)):
        return None
    fullest = max((column.filled for column in dated), default=0)
    full = [column for column in dated if column.filled >= 0.9 * fullest]
    by_name = named(full, *vocabulary.FAILED)
    found = by_name or full
    first = [column for column in found if not any(follows(other, column) for other in found)]
    why = "Its name says so." if by_name else "It is a row's first date."
    failed = draft.pick("failed", first or found, why, "Which column says when the asset failed?")
    if failed.says(vocabulary.UTC):
        draft.choose("times_in_utc", True, f'The name "{failed.name}" says so.')
    later = [c for c in dated if c is not failed and not (follows(c, failed) or c.says(r"\bstart"))]
    if ends := named(later, *vocabulary.REPAIRED):
        after = spoken(median(gaps(failed, ends[-1])))
        draft.choose("repaired", ends[-1].name, f"Its name says so: typically {after} later.")
    elif len(later) == 1 and later[0].kind == "stamp" and follows(failed, later[0]):
        if is_offset(failed, later[0]):
            return failed
        caution = (
            f'"{later[0].name}" is taken as the time of the repair only because it comes after '
            "the failure."
        )
        draft.choose("repaired", later[0].name, "It is a row's only later time.", caution)
    return failed


def _is_the_day_of(date: Column, stamp: Column) -> bool:
    """Whether the date only repeats a column that has the time of day too."""
    if (date.kind, stamp.kind) != ("date", "stamp") or stamp.says(*vocabulary.REPAIRED):
        return False
    # A night shift's hours after midnight may bear the date on which it began.
    return share((stamp.seconds - date.seconds).is_between(0, 1.5 * DAY_S)) > 0.98


def _choose_age(draft: Draft, failed: Column | None, asset: Column | None) -> None:
    """Chooses `age`, which a log with no dates must have."""
    numbers = [
        c for c in draft.of_kind("number") if c is not asset and not c.says(vocabulary.NOT_AN_AGE)
    ]
    by_name = named(numbers, *vocabulary.AGE)
    if failed:
        # Beside dates, "hours" is as likely the labour: an age must rise with the date.
        rising = [c for c in by_name if c.filled > 0.95 and _rises(c, failed, asset)]
        if len(rising) == 1:
            draft.choose("age", rising[0].name, "Its name says so, and it rises with the date.")
    elif not (numbers or "age" in draft.chosen):
        raise InputError(
            "No column holds the date of a failure or the asset's age at it. Export one (time "
            "between failures must be added up first), or name it with --set failed=COLUMN or "
            "--set age=COLUMN."
        )
    elif by_name:
        draft.pick("age", by_name, "Its name says so, and the log has no dates.", _WHICH_AGE)
    else:
        draft.leave_open("age", _WHICH_AGE, each_as("age", numbers))


def _rises(age: Column, failed: Column, asset: Column | None) -> bool:
    """Whether each asset's `age` grows with the date, as a meter's reading does."""
    rows = pl.DataFrame({"age": age.amounts, "when": failed.seconds})
    rows = rows.with_columns(asset=asset.cells if asset else 0).drop_nulls().sort("when", "age")
    steps = rows.select(pl.col("age").diff().over("asset")).to_series()
    return share(steps >= 0) > 0.95 and share(steps > 0) > 0.5


def _choose_site(draft: Draft, asset: Column) -> None:
    """Chooses `site` and `fleet_size` where the log shows them, and otherwise offers them."""
    places = [column for column in draft.labels(500) if column is not asset and column.filled > 0.9]
    site = draft.column("site") or next(iter(named(places, *vocabulary.SITE)), None)
    sizes = named(draft.of_kind("number"), *vocabulary.FLEET_SIZE)
    size = next((column for column in sizes if site and determines(site, column)), None)
    if site and size:
        draft.choose("site", site.name, "Its name says so, and assets are numbered within it.")
        why = "It is fixed for each site. Assets that are not in the log never failed."
        draft.choose("fleet_size", size.name, why)
    elif site and determines(asset, site):
        draft.choose("site", site.name, "Its name says so.")
    elif site and "site" not in draft.chosen:
        draft.offer("site", site.name, "Set it if assets of one name in two places are two assets.")
        draft.cautions.append(
            f'A value of "{asset.name}" occurs under several of "{site.name}", and is taken as one '
            "asset. If they are different assets, set site."
        )
    if "site" not in draft.chosen:
        draft.offer("fleet_size", len(asset.values), "Raise it if some assets never failed.")


def _choose_closing_zeros(draft: Draft, asset: Column | None, when: Column | None) -> None:
    """Chooses `window_end` where a flag of events is 0 in each asset's last row, and only there."""
    if not asset or not when or asset.distinct < 3:
        return
    times = when.amounts if when.kind == "number" else when.seconds
    for flag in named(draft.labels(2), vocabulary.MARKS_EVENTS):
        rows = pl.DataFrame({"asset": asset.cells, "when": times, "is_zero": flag.has(["0"])})
        zeros = rows.filter("is_zero", pl.col("when") == pl.col("when").max().over("asset"))
        closes_each = len(zeros) == zeros["asset"].n_unique() == asset.distinct
        if flag.is_flag and closes_each and len(zeros) == rows["is_zero"].sum():
            why = "Each asset has one such row, its last: watching it ends there."
            draft.choose("window_end", {flag.name: ["0"]}, why)


def _choose_window(draft: Draft) -> None:
    """Finds the rows that mark where watching an asset began or ended."""
    for column in draft.labels(12):
        for edge, pattern in (("end", vocabulary.WINDOW_END), ("start", vocabulary.WINDOW_START)):
            values = {v.lower(): v for v in column.values if re.search(pattern, v.lower())}
            if edge == "end" and column.says(r"censor|suspen"):
                values |= {v: v for v in column.values if v.lower() in vocabulary.YES}
            if values:
                why = f"These rows are not failures: the observation of an asset {edge}s there."
                draft.choose(f"window_{edge}", {column.name: list(values.values())}, why)
    kinds = [c for c in named(draft.labels(12), r"\b(type|event|status)\b") if len(c.values) > 1]
    if kinds and not {"window_end", "where_not"} & draft.chosen.keys():
        why = f"Every row counts as a failure. To keep only some: {listed(kinds[0].values, 12)}"
        draft.offer("where", {kinds[0].name: list(kinds[0].values)[:1]}, why)


def _choose_count(draft: Draft) -> None:
    for column in named(draft.of_kind("number"), *vocabulary.FAILURE_COUNT)[:1]:
        if column.says("qty|quantity"):
            draft.offer("count", column.name, "Set it if this counts failures, not parts used.")
        else:
            draft.choose("count", column.name, "Its name says that a row can be several failures.")


def _choose_id(draft: Draft, asset: Column | None, failed: Column | None) -> None:
    for column in named(draft.of_kind("text", "number"), *vocabulary.WORK_ORDER)[:1]:
        if not is_row_number(column) and all(determines(column, c) for c in (asset, failed) if c):
            draft.choose("id", column.name, "Each value is one failure, however many rows it has.")
