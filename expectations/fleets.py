"""Gates on a fleet: its log's rows, its fit, and the plan that goes out."""

from expectations.gate import FAULT, Gate, Suite

# Each key is a column of the one row of facts about a fleet. A value above 0 gives the warning.
_WARNINGS = {
    "few_failures": "The fit rests on under 20 failures, so its bounds are wide.",
    "ages_assumed": "Age counts from the start of the log. If the assets are older or joined "
    "later, the trend is not to be trusted: list their in_service dates in the table of assets.",
    "period_totals": "The rows look like totals for weeks or months, but each is taken to fail on "
    "its date, which makes the trend look worse. Give each failure's own date, or set beta.",
    "ages_fall": "Some assets' ages fall from one failure to the next. Correct those readings, and "
    "add a replaced meter's last reading to the later ones.",
    "unfailed_ages_assumed": "Assets that never failed are taken to be as old as the others. If "
    "they are younger, wear is understated: give each one's age in the table of assets.",
    "law_off_log": "The log has far more or far fewer failures than the given k and beta expect. "
    "Check the unit of age, or remove k to have it fitted.",
    "unfailed_unknown": "Most assets in the log failed only once or twice, so others may never "
    "have failed. Set fleet_size or assets, or the rate for one asset is too high.",
    "windows_guessed": "Some assets or sites have had no failure for an implausibly long time, "
    "and are taken as retired (see assets_in_service in failure_fit). If they are not, list them "
    "in the table of assets.",
    "failure_truncated": "Some assets are taken as watched only up to their last failure. If they "
    "ran on, set window_end or observed_to, or the forecast is too high.",
    "look_alikes": "Over 5% of the failures share their asset and time with another, and all "
    "count. If they are duplicates, set id.",
    "stray_dates": "A few rows lie far before or after all the others, and are left out. Check "
    "their dates.",
    "early_rows": "Some failures are dated before the log really began, like outages that were "
    "still open when a feed started. They are left out of the fit: see early_rows in failure_fit.",
    "stock_too_small": "The given stock misses the target for spares by far. Raise stock under "
    "the fleet's [spares], or remove it to have the spares chosen.",
    "log_is_old": "The log ends long before the planned week. Add newer logs, or set observed_to "
    "if nothing has failed since.",
    "usage_unknown": "How fast the assets age is unknown, so there is a fit but no forecast. Set "
    "usage_per_month or utilisation.",
    "usage_assumed": "Age is in hours, and the assets are taken to run round the clock. If they do "
    "not, set usage_per_month or utilisation.",
    "usage_extended": "The utilisation table does not cover all of the log and the plan. Its "
    "first period stands in for earlier ones, and each gap continues the period before it.",
    "beyond_the_data": "The forecast runs to ages 1.5 times the highest in the log, where the "
    "curve is only a guess. Plan fewer months.",
    "repair_time_unknown": "No repair time is known, so repairers and spares are not planned. Set "
    "repair_time under the fleet's [depot].",
    "downtime_as_repair_time": "The log's downtime stands in for the repair time. It includes "
    "waiting, so the repairers are an upper limit. If you know the hands-on time, set repair_time "
    "under the fleet's [depot].",
    "slower_than_planned": "The log's units were away far longer than repair_time and transit "
    "allow for, so the spares hold only if they come back sooner from now on. Check both settings.",
    "faster_than_planned": "The log's units were back far sooner than repair_time and "
    "hours_per_week allow, so the plan may hold too many spares. The test on past months uses the "
    "log's shorter times. Check both settings.",
    "weekend_uncovered": "Two days bring more failures than there are spares, so they will run out "
    "if the depot closes at weekends. The plan assumes that it does not. Staff the weekends, or "
    "hold more spares.",
    "never_closed": "Some repairs have been open far longer than others take, and are left out of "
    "the backlog. Close them in the log, or set backlog under the fleet's [depot].",
    "backlog_assumed": "What is at the depot now is unknown, so it starts with its usual work in "
    "hand and no queue. Set backlog under the fleet's [depot], or repaired to when each unit was "
    "back from there.",
    "long_queue": "In some months many units wait at the depot: see waiting in depot_month. Set "
    "turnaround under the fleet's [depot] to have repairers chosen who clear the queue.",
    "depot_off_target": "In some months the repairers cannot meet the depot's rule or keep up: see "
    "on_target in depot_month. Allow more repairers.",
}


def failure_gates() -> Suite:
    """The gates on the rows of a file of failures."""
    return {
        Gate("repair_after_failure", "downtime_s", low=0, fail_above=0.5): (
            "{n} {repair ends|repairs end} before the failure ({share}; {line|lines} {examples}). "
            "The failure counts, its repair time does not. Check that failed and repaired are "
            "not swapped."
        ),
    }


def fleet_gates() -> Suite:
    """The gates on one row of facts about a fleet's log, fit and plan. They only warn."""
    return {Gate(name, name, high=0): message for name, message in _WARNINGS.items()}


def number_gates(columns: list[str], shares: list[str]) -> Suite:
    """Gates that fail if a column is null, negative or absurdly large, or is a share above 1."""
    gates = {}
    for column in columns:
        message = f"{column} is out of range in {{n}} rows. {FAULT}"
        highest = 1 if column in shares else 1e15
        gates[Gate(f"{column}_present", column, fail_above=0)] = message
        gates[Gate(f"{column}_in_range", column, low=0, high=highest, fail_above=0)] = message
    return gates
