"""Gates on the way in: each file's rows, then the days of a queue's history."""

from expectations.gate import Gate, between, present
from watchbill.settings import CallSource
from watchbill.settings.calendars import region_wanting
from watchbill.settings.history import Quality

_USUAL = 0.01  # real logs are never spotless; below this share a flaw is counted but not shown
_CALLS = "{n} of the calls ({share}; {line|lines} {examples})"


def row_gates(quality: Quality) -> list[Gate]:
    """For all rows that pass the filter."""
    return [
        present(
            "rows_usable",
            "usable",
            "Set aside {n} of the rows ({share}; {line|lines} {examples}). The set_aside table "
            "says why.",
            fail_above=quality.max_set_aside_share,
            override="max_set_aside_share",
        )
    ]


def call_gates(source: CallSource) -> list[Gate]:
    """For the rows that are kept, apart from abandoned calls."""
    column = "duration" if source.duration else "ended"
    return [
        present(
            "service_usable",
            "service_s",
            f"{_CALLS} had no usable end, so the mean time of like calls stands in. Check that "
            f"{column} names the right column.",
            warn_above=_USUAL,
            fail_above=source.quality.max_imputed_share,
            override="max_imputed_share",
        ),
        between(
            "end_after_start",
            "logged_s",
            0,
            None,
            f"{_CALLS} ended before starting, so the time is imputed. "
            f"Check the order of arrived, started and {column}.",
            warn_above=_USUAL,
        ),
        between(
            "start_after_arrival",
            "logged_wait_s",
            -60,
            None,
            f"{_CALLS} started over a minute before arriving. "
            "Check that arrived and started are not swapped.",
            warn_above=_USUAL,
            fail_above=0.5,
        ),
        between(
            "duration_plausible",
            "logged_s",
            None,
            source.max_duration.total_seconds(),
            f"{_CALLS} lasted longer than max_duration, so the time is imputed. "
            "Check the unit, or raise max_duration.",
            warn_above=_USUAL,
        ),
        between(
            "duration_above_zero",
            "service_s",
            1e-3,
            None,
            f"{_CALLS} took no time. Such calls count as calls but not as work. "
            "If they hung up, mark them with abandoned, or leave them out with where.",
            warn_above=5 * _USUAL,
        ),
        between(
            "time_of_day",
            "second_of_day",
            1e-3,
            None,
            f"{_CALLS} arrived at exactly midnight. Check that "
            "arrived names a column with the time of day.",
            warn_above=0.15,
            fail_above=0.5,
        ),
    ]


def day_gates(source: CallSource) -> list[Gate]:
    """For the days since the log began."""
    return [
        present(
            "days_present",
            "calls",
            "Left out {n} of the history's days as missing or cut short ({examples}). "
            "Add the export if you have it.",
            fail_above=source.quality.max_missing_share,
            override="max_missing_share",
        ),
        between(
            "days_usual",
            "times_usual",
            0.5,
            2,
            "{n} of the days had under half or over twice the usual calls ({examples}). If you "
            "know why, use holidays, special or exclude under [history].",
        ),
    ]


def volume_gates(source: CallSource, times_usual: float) -> list[Gate]:
    """For the last week of the history."""
    change = f"The week of {{examples}} had {times_usual:.2f} times the usual calls."
    most = source.quality.max_volume_ratio
    return [
        between(
            "volume_steady",
            "times_usual",
            1 / 1.3,
            1.3,
            f"{change} Check that its export is whole, and that the change is real.",
        ),
        between(
            "volume_plausible",
            "times_usual",
            1 / most,
            most,
            f"{change} Check its export, or leave its days out with exclude under [history].",
            fail_above=0,
            override="max_volume_ratio",
        ),
    ]


def history_gates(source: CallSource) -> list[Gate]:
    """For one row of facts about the history as a whole."""
    return [
        between(
            "history_length",
            "weeks",
            min(4, source.history.weeks - 0.5),
            None,
            "The history holds only {examples} weeks of data, so the curves, above all P90, are "
            "rough. Add older logs if you have them.",
        ),
        between(
            "row_a_call",
            "interval_totals",
            None,
            0,
            "The log holds interval totals, so there is no P90 or variance curve, spread of "
            "service times, calibration or replay of calls. For those, export a row a call.",
        ),
        between(
            "history_recent",
            "days_behind",
            None,
            6,
            "The history ends a week or more before the planned week. Add newer logs.",
        ),
        between(
            "weekdays_with_calls",
            "silent_weekdays",
            None,
            0,
            "Some weekdays never have a call, and are planned with none. If the service is closed "
            "then, set open under [shifts].",
        ),
        between(
            "hours_with_calls",
            "silent_hours",
            None,
            2,
            "Several hours of the day never have a call, and are staffed all the same. If the "
            "service is closed then, set open under [shifts].",
        ),
        between(
            "calls_while_open",
            "closed_share",
            None,
            0.01,
            "Over 1% of calls come outside the opening hours, and are not planned for.",
        ),
        between(
            "ids_unique",
            "reused_id_share",
            None,
            0.002,
            "Rows over 12 hours apart share an id, and only the last of each is counted. If they "
            "are different calls, add a column to id, or remove it.",
            fail_above=0,
        ),
        between(
            "priorities_known",
            "empty_classes",
            None,
            0,
            "A class of [service] priorities has no calls, so its standard is empty. Check its "
            "values against the priority column of the response_time table.",
        ),
        between(
            "patience_known",
            "patience_wanting",
            None,
            0,
            "No abandoned call has a wait, so patience is unknown and nobody is taken to hang up. "
            "Set waited to the column with the time in the queue, or set patience under [service].",
            fail_above=0 if source.service.abandoned_share else 1,
        ),
        between(
            "special_days_known",
            "unlearnt_days",
            None,
            0,
            "The planned week has a holiday or special date with no earlier one in the log to "
            "learn from. Give it a factor with special under [history].",
        ),
        between(
            "holidays_complete",
            "region_wanting",
            None,
            0,
            region_wanting(source.history.holidays) or "",
        ),
        between(
            "clock_change",
            "clock_changes",
            None,
            0,
            "The clocks change in the planned week. Times and hours are on the wall clock, so that "
            "night's shifts really last an hour more or less.",
        ),
    ]
