"""Gates on the way in: each file's rows, then the days of a queue's history."""

from expectations.gate import Gate, Suite
from watchbill.settings import CallSource
from watchbill.settings.calendars import region_wanting
from watchbill.settings.calls import time_parts
from watchbill.settings.history import Quality

# Real logs are never spotless, so below this share of the rows a flaw is counted but not shown.
_USUAL_FLAWS = 0.01
_SOME_CALLS = "{n} of the calls ({share}; {line|lines} {examples})"
_LENGTH_COLUMNS = ("service_s", "logged_s")
# The share of rows on the hour is 0.25 for totals by the quarter hour, and 0.17 for calls that are
# timed to 10 minutes. This lies between them.
_ON_THE_HOUR = 0.2
# Times the usual week's calls. It is a judgement: beyond most seasons, and short of a lost export.
_STEADY_RATIO = 1.3


def row_gates(quality: Quality) -> Suite:
    """The gates on all of a file's rows that pass the `where` filter.

    The caller words {why}: the sentence that gives the reasons, or says where to find them.
    """
    limit = _failure_limit(quality, "max_set_aside_share")
    return {
        Gate("rows_usable", "usable", **limit): (
            "Set aside {n} of the rows ({share}; {line|lines} {examples}). {why}"
        ),
    }


def call_gates(source: CallSource) -> Suite:
    """The gates on the times of a file's usable calls, apart from abandoned ones."""
    end_setting = "duration" if source.duration else "ended"
    limit = _failure_limit(source.quality, "max_imputed_share")
    longest_s = source.max_duration.total_seconds()
    gates = {
        Gate("service_usable", "service_s", warn_above=_USUAL_FLAWS, **limit): (
            f"{_SOME_CALLS} had no usable end, so they are given the mean time of similar calls. "
            f"Check that the setting {end_setting} names the right column."
        ),
        Gate("end_after_start", "logged_s", low=0, warn_above=_USUAL_FLAWS): (
            f"{_SOME_CALLS} ended before starting, so the time is imputed. "
            f"Check the order of arrived, started and {end_setting}."
        ),
        Gate(
            "start_after_arrival", "logged_wait_s", low=-60, warn_above=_USUAL_FLAWS, fail_above=0.5
        ): (
            f"{_SOME_CALLS} started over a minute before arriving. "
            "Check that arrived and started are not swapped."
        ),
        Gate("duration_plausible", "logged_s", high=longest_s, warn_above=_USUAL_FLAWS): (
            f"{_SOME_CALLS} lasted longer than max_duration, so the time is imputed. "
            "Check the unit, or raise max_duration."
        ),
        Gate("duration_above_zero", "service_s", low=1e-3, warn_above=5 * _USUAL_FLAWS): (
            f"{_SOME_CALLS} took no time. Such calls count as calls but not as work. "
            "If they hung up, mark them with abandoned, or leave them out with where."
        ),
        Gate("time_of_day", "second_of_day", low=1e-3, warn_above=0.15, fail_above=0.5): (
            f"{_SOME_CALLS} arrived at exactly midnight. "
            "Check that arrived names a column with the time of day."
        ),
    }
    # With a stated service time, or a call spread over several rows, no row has a call's length.
    if source.service_time or source.folds:
        gates = {
            gate: message for gate, message in gates.items() if gate.column not in _LENGTH_COLUMNS
        }
    # With a stated service time, or arrivals made from columns such as date and hour, only the
    # minutes can show that a row is an hour's total and not a call.
    if not source.count and (source.service_time or time_parts(source.arrived)):
        gates[Gate("minute_known", "second_of_hour", low=1e-3, warn_above=_ON_THE_HOUR)] = (
            f"{_SOME_CALLS} arrived exactly on the hour. If a row is an interval's total, set "
            "count and interval. If it is one call, export its minute too: calls that seem to come "
            "all at once need more staff."
        )
    return gates


def folded_gates(source: CallSource) -> Suite:
    """The gates on calls that were folded from several rows, apart from abandoned ones."""
    limit = _failure_limit(source.quality, "max_imputed_share")
    settings = "id, starts and ends" if source.fold == "events" else "id, and ended or duration"
    return {
        Gate("folded_calls_end", "service_s", warn_above=_USUAL_FLAWS, **limit): (
            "{n} of the calls ({share}; on {examples}) have no usable end in any of their "
            f"rows, so they are given the mean time of similar calls. Check {settings}."
        ),
    }


def day_gates(source: CallSource) -> Suite:
    """The gates on each day of a queue's history, from the day on which its log began."""
    return {
        Gate("days_present", "calls", **_failure_limit(source.quality, "max_missing_share")): (
            "Left out {n} of the history's days as missing or cut short ({examples}). "
            "Add the export if you have it. If you were closed, set holidays or closed under "
            "[history]."
        ),
        Gate("days_usual", "times_usual", low=0.5, high=2): (
            "{n} of the days had under half or over twice the usual calls ({examples}). If you "
            "know why, use holidays, special or exclude under [history]."
        ),
    }


def volume_gates(source: CallSource, times_usual: float) -> Suite:
    """The gates on the history's last week, which had `times_usual` times the usual calls."""
    change = f"The week of {{examples}} had {times_usual:.2f} times the usual calls."
    max_ratio = source.quality.max_volume_ratio
    return {
        Gate("volume_steady", "times_usual", low=1 / _STEADY_RATIO, high=_STEADY_RATIO): (
            f"{change} Check that its export is whole, and that the change is real."
        ),
        Gate(
            "volume_plausible",
            "times_usual",
            low=1 / max_ratio,
            high=max_ratio,
            fail_above=0,
            override="max_volume_ratio",
        ): (f"{change} Check its export, or leave its days out with exclude under [history]."),
    }


def history_gates(source: CallSource) -> Suite:
    """The gates on one row of facts about a queue's history as a whole."""
    return {
        Gate("history_length", "weeks", low=min(4, source.history.weeks - 0.5)): (
            "The history holds only {examples} weeks of data, so the curves, above all P90, are "
            "rough. Add older logs if you have them."
        ),
        Gate("row_a_call", "interval_totals", high=0): (
            "The log holds interval totals, so there is no P90 or variance curve, spread of "
            "service times or backtest of the service. For those, export a row for each call."
        ),
        Gate("history_recent", "days_behind", high=6): (
            "The history ends a week or more before the planned week. Add newer logs."
        ),
        Gate("weekdays_with_calls", "silent_weekdays", high=0): (
            "Some weekdays never have a call, and are planned with none. If the service is closed "
            "then, set open under [shifts]."
        ),
        Gate("hours_with_calls", "silent_hours", high=2): (
            "Several hours of the day never have a call, and are staffed all the same. If the "
            "service is closed then, set open under [shifts]."
        ),
        Gate("calls_while_open", "closed_share", high=0.01): (
            "Over 1% of calls come outside the opening hours, and are not planned for."
        ),
        Gate("ids_unique", "reused_id_share", high=0.002, fail_above=0): (
            "Rows over 12 hours apart share an id, and only the last of each is counted. If they "
            "are different calls, add a column to id, or remove it."
        ),
        Gate("priorities_known", "empty_classes", high=0): (
            "A class of [service] priorities has no calls, so its standard is empty. Check its "
            "values against the priority column of the response_time table."
        ),
        Gate(
            "patience_known",
            "patience_wanting",
            high=0,
            fail_above=0 if source.service.abandoned_share else 1,
        ): (
            "No abandoned call has a wait, so patience is unknown and nobody is taken to hang up. "
            "Set waited to the column with the time in the queue, or set patience under [service]."
        ),
        Gate("special_days_known", "unlearnt_days", high=0): (
            "The planned week has a holiday or special date with no earlier one in the log to "
            "learn from. Give it a factor with special under [history], or list it in closed."
        ),
        Gate("closures_stated", "learnt_closures", high=0): (
            "Nobody is planned for this week's holiday, as the log has no calls on earlier ones. "
            'To confirm that, set closed = "holidays" under [history]. If you are open, give the '
            "day a factor with special."
        ),
        Gate("holidays_complete", "region_wanting", high=0): (
            region_wanting(source.history.holidays) or ""
        ),
        Gate("clock_change", "clock_changes", high=0): (
            "The clocks change in the planned week. Times and hours are on the wall clock, so that "
            "night's shifts really last an hour more or less."
        ),
    }


def _failure_limit(quality: Quality, key: str) -> dict:
    """The arguments that make a Gate fail above the share that `key` sets under [quality]."""
    return {"fail_above": getattr(quality, key), "override": key}
