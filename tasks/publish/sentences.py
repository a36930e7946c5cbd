"""Published figures as plain sentences, for the terminal and the report alike."""

from datetime import timedelta

from warehouse.connection import Row
from watchbill.plans.names import CURRENT
from watchbill.plans.vocabulary import CENTRE, Vocabulary
from watchbill.settings.values import duration_label

_MEASURES = {
    "delayed": "wait",
    "overflow": "go to the second provider",
    "abandoned": "hang up",
}


def amount(value: float) -> str:
    """A number to at most two decimals, with commas between its thousands: "1,234.5"."""
    return f"{round(value, 2):,.10g}"


def rough(value: float) -> str:
    """A number with no decimals. One under 10 keeps two digits, so that 0.4 is not shown as 0."""
    return f"{value:,.0f}" if abs(value) >= 10 else amount(float(f"{value:.2g}"))


def counted(value: float, noun: str) -> str:
    """A number with its noun, such as "1 shift" or "3 shifts"."""
    return f"{amount(value)} {noun}" if value == 1 else f"{amount(value)} {noun}s"


def hours_and_shifts(plan: Row) -> str:
    """The size of the plan in a row of plan_summary, such as "80 paid hours in 10 shifts"."""
    return f"{amount(plan['paid_hours'])} paid hours in {counted(plan['shifts'], 'shift')}"


def against_roster(current: Row) -> str:
    """Says how many hours the recommended plan saves on today's roster, a row of plan_summary."""
    saved = current["hours_over_recommended"]
    change = f"{'saves' if saved >= 0 else 'adds'} {amount(abs(saved))} hours"
    return f"Today's roster: {hours_and_shifts(current)}. The recommended plan {change}."


def prediction_in_words(service: Row, plan: Row, words: Vocabulary) -> str:
    """Sets the prediction in a row of plan_service beside its limit, which it must have.

    The delayed share of all calls also gets its likely range, from `plan`, a row of plan_summary.
    """
    measure, predicted, allowed = service["measure"], service["predicted"], service["allowed"]
    if measure == "mean_wait_s":
        wait = "without end" if predicted is None else f"{predicted:,.0f} s"
        return f"Predicted mean wait: {wait} (allowed: {allowed:g} s)."
    limit = f"(allowed: {100 * allowed:g}%)"
    if measure == "occupancy":
        return f"Predicted occupancy: {predicted:.1%} {limit}."
    calls = f"{service['priority'] or 'all'} calls"
    text = f"Predicted: {predicted:.1%} of {calls} {measure_in_words(service, words)} {limit}"
    if measure != "delayed":
        return f"{text}."
    ends = plan["delayed_share_low"], plan["delayed_share_high"]
    if words is CENTRE:
        text, ends = f"Predicted: {service_level(service, predicted, calls)}", ends[::-1]
    if service["priority"] or plan["delayed_share_low"] is None:
        return f"{text}."
    return f"{text}; 80% range {' to '.join(map(words.share, ends))}."


def service_level(service: Row, late: float, calls: str) -> str:
    """The share `late` as a centre says it, by a row of plan_service or of observed_service.

    For example, "a service level of 85.0% within 20s, on all calls (target: 80%)".
    """
    text = f"{CENTRE.service(late)} {how_soon(service)}, on {calls}"
    if service["allowed"] is None:
        return text
    return f"{text} (target: {100 * (1 - service['allowed']):g}%)"


def how_soon(service: Row) -> str:
    """How soon a row's calls should be answered: "within 20s" or "at once"."""
    limit = time_limit(service)
    return f"within {limit}" if limit else "at once"


def measure_in_words(service: Row, words: Vocabulary) -> str:
    """What the calls do that a row of plan_service counts, such as "wait" or "hang up"."""
    limit = time_limit(service)
    if service.get("to_scene"):
        return f"take {late_to_scene(limit)}"
    if service["measure"] == "busy":
        return f"find all {words.servers} busy"
    verb = _MEASURES[service["measure"]]
    return f"{verb} over {limit} for {words.free_server}" if limit else verb


def time_limit(service: Row) -> str | None:
    """The `within_s` of a row as text, such as "20s", or None if it has no such limit."""
    if not service["within_s"]:
        return None
    return duration_label(timedelta(seconds=service["within_s"]))


def late_to_scene(limit: str | None) -> str:
    """How long a late call takes, such as "over 8m to reach".

    `limit` is None where the classes of calls have different limits.
    """
    return f"over {limit} to reach" if limit else "longer to reach than their standard"


def most_urgent_first(service: Row) -> tuple:
    """A sort key for rows of plan_service: delays first, all calls before classes, then by time."""
    return service["measure"] != "delayed", bool(service["priority"]), service["within_s"] or 0


def why_late(service: Row) -> str:
    """Splits the late share in a row of plan_service into driving, dispatch and waiting."""
    return (
        f"Of those {100 * service['predicted']:.1f} points, "
        f"{100 * service['from_driving']:.1f} are from the drive alone, "
        f"{100 * service['from_handling']:.1f} from the time to dispatch, "
        f"and {100 * service['from_waiting']:.1f} from want of a free unit."
    )


def likely_range(plan: Row) -> str:
    """The 80% range of the delayed share in a row of plan_summary, such as "6.0% to 12.5%"."""
    return f"{plan['delayed_share_low']:.1%} to {plan['delayed_share_high']:.1%}"


def count_range(fewest: int, most: int) -> str:
    """A range such as "3 to 5", or one number where both ends are the same."""
    return f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"


def limit_in_words(limit: Row, words: Vocabulary) -> str:
    """Says how many paid hours the setting in a row of plan_limit adds, and what it prevents."""
    section, key = limit["setting"].split(".")
    name = f"{key} = {limit['value']} under [{section}]"
    # An empty value is the worst_slot that follows from the standard, which nobody set.
    if not limit["value"]:
        name = f"Keeping every slot's service tolerable ({key} under [{section}])"
    elif (key, limit["value"]) == ("min_on_duty", "1"):
        name = "Having someone on duty in every open hour (min_on_duty and worst_slot)"
    return (
        f"{name} adds {amount(limit['hours'])} paid hours a week to what the standard needs. "
        f"Without it, {words.prediction(limit['delayed_share_without'])}."
    )


def plan_in_words(plan: Row, service: list[Row], words: Vocabulary) -> list[str]:
    """Lines that describe a row of plan_summary and its rows of plan_service, under a heading."""
    has_shifts = plan["paid_hours"] is not None
    if plan["plan"] == CURRENT and has_shifts:
        shortfall, surplus = amount(plan["shortfall_hours"]), amount(plan["surplus_hours"])
        lines = [
            against_roster(plan),
            f"  Slot by slot, it has {shortfall} hours too few and {surplus} too many.",
        ]
    elif plan["plan"] == CURRENT:
        lines = [f"Under today's roster: {plan['note'] or ''}".strip()]
    else:
        # A group has no calls of its own, and a queue that groups take has no hours.
        sizes = [hours_and_shifts(plan)] if has_shifts else []
        if plan["calls"] is not None:
            sizes.append(f"about {plan['calls']:,.0f} calls")
        lines = [f"{plan['queue']}, week of {plan['week_start']}: {', for '.join(sizes)}."]
    for row in sorted(service, key=most_urgent_first):
        if row["allowed"] is not None:
            lines.append(f"  {prediction_in_words(row, plan, words)}")
            if row["to_scene"]:
                lines.append(f"    {why_late(row)}")
    return lines


def against_recent_failures(fleet: Row) -> str | None:
    """Sets the forecast beside the log's last weeks, for a row of the query fleet_summary."""
    if not (fleet["months"] and fleet["recent_days"]):
        return None
    forecast_per_week = 7 * fleet["forecast_failures"] / fleet["forecast_days"]
    recent_per_week = 7 * fleet["recent_failures"] / fleet["recent_days"]
    text = (
        f"The forecast is {rough(forecast_per_week)} failures a week, and the log's last "
        f"{counted(round(fleet['recent_days'] / 7), 'week')} had {rough(recent_per_week)} a week."
    )
    if reason := fleet["far_from_recent"]:
        side = "above" if forecast_per_week > recent_per_week else "below"
        text += f" It is that far {side} them because {reason}."
    return text


def fleet_in_words(fleet: Row) -> list[str]:
    """Lines that describe a row of the query fleet_summary: trend, failures, repairers, spares."""
    lines = [f"{fleet['fleet']}, from {fleet['month_start'] or 'its log'}: {fleet['verdict']}"]
    if fleet["months"]:
        months = counted(fleet["months"], "month")
        expected = f"  About {rough(fleet['forecast_failures'])} failures are expected in {months}."
        yardstick = against_recent_failures(fleet)
        lines.append(f"{expected} {yardstick}" if yardstick else expected)
    if fleet["most_repairers"]:
        repairers = count_range(fleet["fewest_repairers"], fleet["most_repairers"])
        spares = count_range(fleet["fewest_spares"], fleet["most_spares"])
        lines.append(f"  Repairers: {repairers}. Spares, depot and sites together: {spares}.")
    return lines


def roster_in_words(summary: Row) -> list[str]:
    """Describes a row of roster_summary: its lines of work, and whether fewer might do."""
    title = f"{summary['queue']}, roster for {summary['week_start']}"
    if summary["lines"] is None:
        return [f"{title}: none. {summary['note']}"]
    lines_of_work = counted(summary["lines"], "line")
    text = [
        f"{title}: {lines_of_work} of {summary['mean_weekly_hours']:.1f} hours a week on average.",
        f"  {to_employ(summary)} "
        f"Whole weekends off: {summary['weekends_off']} in {summary['lines']}.",
    ]
    if summary["lines"] == summary["lower_bound"] and not summary["uncovered_shifts"]:
        text.append("  No fewer lines can cover the plan.")
    elif summary["lower_bound"]:
        text.append(f"  It takes at least {summary['lower_bound']} to cover the plan.")
    return text + [f"  {note}" for note in (summary["role_note"], summary["note"]) if note]


def to_employ(summary: Row) -> str:
    """Gives the people who fill the lines in a row of roster_summary, with any roles."""
    if summary["people_by_role"]:
        return f"People to fill them: {summary['people_to_employ']} ({summary['people_by_role']})."
    return f"People (or crews) to fill them: {summary['people_to_employ']}."


def replay_in_words(replay: Row, words: Vocabulary) -> str:
    """Sets the replayed share of delayed calls in a row of backtest beside the predicted one."""
    actual, predicted = replay["actual_delayed_share"], replay["predicted_delayed_share"]
    text = (
        f"Replayed against its plan, the week of {replay['week_start']} gave "
        f"{words.service(actual)}, where {words.share(predicted)} was predicted."
    )
    if replay["delayed_share_high"] is not None and actual > replay["delayed_share_high"]:
        side = "below" if words is CENTRE else "above"
        text += f" One week in ten lies {side} its range; several in a row call for a look."
    return text
