"""Sets a queue's headlines beside what a reader could count in the log.

`sticks` is a row of the query yardsticks.
"""

from tasks.publish.sentences import counted
from warehouse.connection import Row

# These are judgements.
_FAR = 0.15  # of the calls that were counted
_BEYOND_CHANCE = 2  # standard deviations of one week's count
_NOTABLE = 0.03  # of the calls, for a cause to be named
_LONG_AGO_DAYS = 28
_MOSTLY_IDLE, _OVERWORKED = 0.5, 0.95  # hours of work over paid hours


def _is_far(expected: float, logged: float) -> bool:
    return abs(expected - logged) > max(_FAR * logged, _BEYOND_CHANCE * logged**0.5)


def _because(expected: float, logged: float, reasons: list[str]) -> str:
    side = "more" if expected > logged else "fewer"
    return f"{abs(expected / logged - 1):.0%} {side}, because {' and '.join(reasons)}."


def plan_against_log(plan: Row, sticks: Row) -> list[str]:
    """`plan` is a row of plan_summary."""
    return [*_calls_against_log(plan, sticks), *_hours_against_work(plan, sticks)]


def _calls_against_log(plan: Row, sticks: Row) -> list[str]:
    if not sticks["recent_calls"]:
        return []
    expected, logged = plan["calls"], sticks["recent_calls"]
    weeks = counted(sticks["recent_weeks"], "whole week")
    said = f"The log's last {weeks} had {logged:,.0f} calls a week."
    if not _is_far(expected, logged):
        return [said]
    # Each cause, with the share by which it moves the calls.
    causes = {
        "calls that come while closed are left out": expected / (sticks["forecast_calls"] or 1) - 1,
        "the week has a holiday or special date": sticks["special_factor"] - 1,
        "of your forecast or adjustments": (sticks["added_by_user"] or 0) / logged,
    }
    side = 1 if expected > logged else -1
    reasons = [cause for cause, change in causes.items() if side * change > _NOTABLE]
    if (sticks["week_start"] - sticks["last_week"]).days > _LONG_AGO_DAYS:
        reasons.append("the log ends long before, and trend and season are carried on from there")
    usual = "the forecast follows the level, trend and season of the whole log"
    return [f"{said} The plan expects {_because(expected, logged, reasons or [usual])}"]


def _hours_against_work(plan: Row, sticks: Row) -> list[str]:
    if not plan["paid_hours"]:
        return []
    work = sticks["work_hours"]
    share = work / plan["paid_hours"]
    said = f"The calls expected are {work:,.0f} hours of work, {share:.0%} of the paid hours."
    if share < _MOSTLY_IDLE:
        said += (
            " The rest keeps someone free for the next call, which takes more in a small service,"
            " and covers breaks, shrinkage and the fit of the shifts."
        )
    elif share > _OVERWORKED:
        said += " So calls queue up, hang up or go elsewhere, or come while closed."
    return [said]


def outlook_against_log(sticks: Row) -> list[str]:
    """Beside the same weeks a year before where the log has most of them, else its last weeks."""
    if sticks["weeks_a_year_before"] > min(sticks["outlook_weeks"], 52) / 2:
        expected, logged = sticks["calls_a_year_later"], sticks["calls_a_year_before"]
        said = f"A year before, the same weeks had {logged:,.0f} calls a week."
        usual = "the level of the log has moved since, or has a trend"
    elif sticks["recent_calls"]:
        expected, logged = sticks["outlook_calls"], sticks["recent_calls"]
        said = f"The log's last weeks had {logged:,.0f} calls a week."
        usual = "it follows the level, trend and season of the whole log"
    else:
        return []
    if logged and _is_far(expected, logged):
        by_user = abs(sticks["outlook_calls"] - sticks["model_calls"]) > _NOTABLE * logged
        reason = "of your forecast or adjustments" if by_user else usual
        said += f" The outlook expects {_because(expected, logged, [reason])}"
    return [said]
