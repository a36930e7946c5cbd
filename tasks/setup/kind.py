"""Tells a log of calls from one of failures."""

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, gaps, median, share
from tasks.setup.draft import Draft, Question
from tasks.setup.states import find_changes
from tasks.setup.time_parts import has_split_time

_FEW_A_DAY = 3  # rows; nobody is staffed by the half hour for fewer
_MANY_A_DAY = 10
_LONG_S = 3600


def kind_of_log(draft: Draft) -> str:
    calls, failures = (
        sum(column.says(pattern) for column in draft.columns)
        for pattern in (vocabulary.OF_CALLS, vocabulary.OF_FAILURES)
    )
    is_timed = bool(draft.of_kind("stamp", "clock")) or has_split_time(draft)
    if failures and not is_timed:
        return "failures"
    calls += 2 * (calls > 0 and failures > 0 and _rows_a_day(draft) > _MANY_A_DAY)
    calls += 2 * any(
        own.says(f"talk|{vocabulary.HANDLE}") for own in draft.of_kind("number", "length")
    )
    if calls <= failures + 1:
        failures += _signs_of_failures(draft, has_call_words=calls > 0)
    if calls != failures:
        return "calls" if calls > failures else "failures"
    if not is_timed:
        return "failures"
    if not calls:
        return "calls"
    meanings = {"calls": "to plan staff and shifts", "failures": "to plan repairers and spares"}
    return draft.ask(Question("kind", "Is it a log of calls or of failures?", meanings))


def _rows_a_day(draft: Draft) -> float:
    """On the days that have any."""
    days = [own.seconds.drop_nulls() // DAY_S for own in draft.of_kind("stamp", "date")]
    return min((len(own) / own.n_unique() for own in days if len(own)), default=0)


def _signs_of_failures(draft: Draft, has_call_words: bool) -> int:
    """A few things, each of which stops now and then over months."""
    stamps = sorted(draft.of_kind("stamp"), key=lambda own: median(own.seconds))
    if not stamps:
        return 0
    times = stamps[0].seconds.drop_nulls().sort()
    days = (times[-1] - times[0]) / DAY_S
    is_sparse = days > 28 and len(times) < _FEW_A_DAY * days
    is_long = len(stamps) > 1 and median(gaps(stamps[0], stamps[-1])) > _LONG_S
    things = [
        own for own in draft.labels(len(times) // 2) if own.kind == "text" and len(own.values) > 1
    ]
    says_fault = any(
        share(own.cells.is_in([v for v in own.values if vocabulary.says(v, vocabulary.BROKEN)]))
        > 0.3
        for own in things
        if len(own.values) <= 60
    )
    changes = find_changes(draft)
    has_states = bool(changes and (says_fault or is_sparse))
    return 2 * has_states + (
        is_sparse and bool(things) and (is_long or says_fault or not has_call_words)
    )
