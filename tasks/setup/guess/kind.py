"""Tells a log of calls from one of failures."""

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, gaps, is_bunched, median, named, share
from tasks.setup.draft import MODELS, Draft, OpenChoice, Proposal
from tasks.setup.guess.states import find_changes
from tasks.setup.guess.time_parts import has_split_time

_FEW_A_DAY = 3  # rows; nobody is staffed by the half hour for fewer
_MANY_A_DAY = 10
_LONG_S = 3600
_EITHER = (
    Proposal("it is a log of calls, to plan staff and shifts", {"kind": "calls"}),
    Proposal("it is a log of failures, to plan repairers and spares", {"kind": "failures"}),
)


def kind_of_log(draft: Draft) -> str:
    """Gives "calls" or "failures". Raises OpenChoice if neither the names nor the values say."""
    if kind := _by_given_settings(draft) or _by_columns(draft):
        return kind
    raise OpenChoice("Is it a log of calls or of failures?", _EITHER)


def _by_given_settings(draft: Draft) -> str | None:
    """The one kind of log that has all the settings that the user gave, if there is one."""
    kinds = [
        kind for kind, model in MODELS.items() if model.model_fields.keys() >= set(draft.given)
    ]
    if len(kinds) == 1:
        return kinds[0]
    if kinds and isinstance(draft.given.get("site"), str):  # far more usual of a fleet
        return "failures"
    return None


def _by_columns(draft: Draft) -> str | None:
    """The kind of log that the columns' names and values score higher for. None if unclear."""
    filled = [column for column in draft.columns if column.kind != "empty"]
    for_calls = sum(column.says(vocabulary.OF_CALLS) for column in filled)
    for_failures = sum(
        column.says(vocabulary.OF_FAILURES) for column in filled if _is_terse(column)
    )
    if not (draft.of_kind("stamp", "clock") or has_split_time(draft)):
        has_assets = bool(named(filled, *vocabulary.ASSET))
        if _names_a_fault(draft):
            for_failures += 1
        if for_failures > for_calls or (has_assets and (for_failures or not for_calls)):
            return "failures"
        is_unclear = for_failures or any(column.is_nameless for column in filled)
        return "calls" if for_calls and not is_unclear else None
    is_busy = _rows_a_day(draft) > _MANY_A_DAY
    if for_calls and for_failures and is_busy and not _lasts_long(draft):
        for_calls += 2
    if any(c.says("talk", vocabulary.HANDLE) for c in draft.of_kind("number", "length")):
        for_calls += 2
    if for_calls > for_failures + 1:
        return "calls"
    sure_signs, may_be_failures = _signs_of_failures(draft)
    for_failures += sure_signs
    if for_calls != for_failures:
        return "calls" if for_calls > for_failures else "failures"
    return None if for_calls or may_be_failures else "calls"


def _is_terse(column: Column) -> bool:
    """Whether its name is short. "Smoke alarm failure at origin" is a detail, and no subject."""
    return len(vocabulary.words(column.name).split()) <= 4


def _rows_a_day(draft: Draft) -> float:
    """The mean rows on a day that has any, by the column of dates that gives the fewest."""
    by_column = [time.seconds.drop_nulls() // DAY_S for time in draft.of_kind("stamp", "date")]
    return min((len(days) / days.n_unique() for days in by_column if len(days)), default=0)


def _stamps(draft: Draft) -> list[Column]:
    """The columns with a date and a time of day, the earliest first."""
    stamps = [stamp for stamp in draft.of_kind("stamp") if not is_bunched(stamp.seconds)]
    return sorted(stamps, key=lambda stamp: median(stamp.seconds))


def _lasts_long(draft: Draft) -> bool:
    """Whether a row's first and last times are typically over an hour apart."""
    stamps = _stamps(draft)
    return len(stamps) > 1 and median(gaps(stamps[0], stamps[-1])) > _LONG_S


def _signs_of_failures(draft: Draft) -> tuple[int, bool]:
    """A fleet is a few things, each of which stops now and then over months.

    Gives the weight of the sure signs of that, and whether there is any weaker one.
    """
    dated = _stamps(draft) or draft.of_kind("date")
    if not dated:
        return 0, False
    times = dated[0].seconds.drop_nulls().sort()
    days = (times[-1] - times[0]) / DAY_S
    is_sparse = days > 28 and len(times) < _FEW_A_DAY * days
    is_long = _lasts_long(draft)
    things = [c for c in draft.labels(len(times) // 2) if c.kind == "text" and len(c.values) > 1]
    says_fault = any(map(_speaks_of_faults, things))
    # An asset works on most days, so a few values on a great many rows are kinds of call.
    has_fleet = any(len(times) < _MANY_A_DAY * max(days, 1) * thing.distinct for thing in things)
    changes = find_changes(draft)
    weight = 0
    if changes and (says_fault or is_sparse):
        weight += 2
    names_assets = bool(named(draft.columns, *vocabulary.ASSET))
    if things and is_sparse and (says_fault or (is_long and names_assets)):
        weight += 1
    is_long = is_long and has_fleet and not draft.speaks_of(vocabulary.OF_A_PERSON)
    has_a_sign = things and (is_long or says_fault or _names_a_fault(draft))
    return weight, bool(has_a_sign or is_sparse or (changes and changes.by_name))


def _names_a_fault(draft: Draft) -> bool:
    """Whether any label is a word of maintenance, such as "Breakdown"."""
    return any(label.values_saying(vocabulary.SURELY_BROKEN) for label in draft.labels(60))


def _speaks_of_faults(column: Column) -> bool:
    """Whether it is a label, and many of its rows have a word for a fault."""
    if len(column.values) > 60:
        return False
    return share(column.has(column.values_saying(vocabulary.BROKEN))) > 0.3
