"""Published figures as plain sentences, for the terminal and the report alike."""

from datetime import timedelta

from warehouse.connection import Row
from watchbill.plans.names import CURRENT
from watchbill.settings.values import duration_label

_MEASURES = {
    "delayed": "wait",
    "overflow": "go to the second provider",
    "abandoned": "hang up",
    "busy": "find no unit free",
}


def amount(value: float) -> str:
    return f"{round(value, 2):,.10g}"


def rough(value: float) -> str:
    """Whole numbers, but for small ones, which would pass for none."""
    return f"{value:,.0f}" if abs(value) >= 10 else amount(float(f"{value:.2g}"))


def counted(value: float, noun: str) -> str:
    return f"{amount(value)} {noun}{'s' * (value != 1)}"


def hours_and_shifts(plan: Row) -> str:
    return f"{amount(plan['paid_hours'])} paid hours in {counted(plan['shifts'], 'shift')}"


def against_roster(current: Row) -> str:
    saved = current["hours_over_recommended"]
    change = f"{'saves' if saved >= 0 else 'adds'} {amount(abs(saved))} hours"
    return f"Today's roster: {hours_and_shifts(current)}. The recommended plan {change}."


def promise(service: Row, plan: Row) -> str:
    """A row of plan_service that has a limit."""
    measure, predicted, allowed = service["measure"], service["predicted"], service["allowed"]
    if measure == "mean_wait_s":
        wait = "without end" if predicted is None else f"{predicted:,.0f} s"
        return f"Predicted mean wait: {wait} (allowed: {allowed:g} s)."
    limit = f"(allowed: {100 * allowed:g}%)"
    if measure == "occupancy":
        return f"Predicted occupancy: {predicted:.1%} {limit}."
    text = f"Predicted: {predicted:.1%} of {service['priority'] or 'all'} calls {missed(service)}"
    if measure != "delayed" or service["priority"]:
        return f"{text} {limit}."
    return f"{text} {limit}; 80% range {likely_range(plan)}."


def missed(service: Row) -> str:
    """What the calls do that a measure counts, such as "wait over 20s for a free unit"."""
    over = service["within_s"] and duration_label(timedelta(seconds=service["within_s"]))
    if service.get("to_scene"):
        return f"take over {over} to reach" if over else "take longer to reach than their standard"
    return _MEASURES[service["measure"]] + (f" over {over} for a free unit" if over else "")


def most_urgent_first(service: Row) -> tuple:
    return service["measure"] != "delayed", bool(service["priority"]), service["within_s"] or 0


def why_late(service: Row) -> str:
    """A row of plan_service that counts the time to the scene."""
    driving, handling, waiting = (
        f"{100 * service[f'from_{part}']:.1f}" for part in ("driving", "handling", "waiting")
    )
    return (
        f"Of those {100 * service['predicted']:.1f} points, {driving} are from the drive alone, "
        f"{handling} from the time to dispatch, and {waiting} from want of a free unit."
    )


def likely_range(plan: Row) -> str:
    return f"{plan['delayed_share_low']:.1%} to {plan['delayed_share_high']:.1%}"


def span(fleet: Row, name: str) -> str:
    """The fewest to the most repairers, or spares, of any month."""
    return " to ".join(dict.fromkeys(f"{fleet[f'{end}_{name}']:,}" for end in ("fewest", "most")))


def limit_in_words(limit: Row) -> str:
    """A row of plan_limit."""
    section, key = limit["setting"].split(".")
    name = f"{key} = {limit['value']} under [{section}]"
    if not limit["value"]:
        name = f"Keeping every slot's service tolerable ({key} under [{section}])"
    elif (key, limit["value"]) == ("min_on_duty", "1"):
        name = "Having someone on duty in every open hour (min_on_duty and worst_slot)"
    return (
        f"{name} adds {amount(limit['hours'])} paid hours a week to what the standard needs. "
        f"Without it, {limit['delayed_share_without']:.1%} of calls would be delayed."
    )


def plan_in_words(plan: Row, service: list[Row]) -> list[str]:
    """A row of plan_summary, with its rows of plan_service. The first line is its heading."""
    if plan["plan"] == CURRENT:
        short, over = (amount(plan[f"{kind}_hours"]) for kind in ("shortfall", "surplus"))
        lines = [
            against_roster(plan),
            f"  Slot by slot, it has {short} hours too few and {over} too many.",
        ]
    else:
        week, calls = f"{plan['queue']}, week of {plan['week_start']}", f"{plan['calls']:,.0f}"
        lines = [f"{week}: {hours_and_shifts(plan)}, for about {calls} calls."]
    for row in sorted(service, key=most_urgent_first):
        if row["allowed"] is not None:
            lines += [
                f"  {promise(row, plan)}",
                *([f"    {why_late(row)}"] if row["to_scene"] else []),
            ]
    return lines


def against_recent_failures(fleet: Row) -> str | None:
    """The forecast beside the log's last weeks, from a row of the query fleet_summary."""
    if not (fleet["months"] and fleet["recent_days"]):
        return None
    ahead = 7 * fleet["forecast_failures"] / fleet["forecast_days"]
    lately = 7 * fleet["recent_failures"] / fleet["recent_days"]
    said = (
        f"The forecast is {rough(ahead)} a week, and the log's last "
        f"{counted(round(fleet['recent_days'] / 7), 'week')} had {rough(lately)} a week."
    )
    if fleet["far_from_recent"]:
        said += f" It is that far {'above' if ahead > lately else 'below'} them because "
        said += f"{fleet['far_from_recent']}."
    return said


def fleet_in_words(fleet: Row) -> list[str]:
    lines = [f"{fleet['fleet']}, from {fleet['month_start'] or 'its log'}: {fleet['verdict']}"]
    if fleet["months"]:
        ahead = counted(fleet["months"], "month")
        expected = f"About {rough(fleet['forecast_failures'])} failures are expected in {ahead}."
        lines.append("  " + " ".join(filter(None, [expected, against_recent_failures(fleet)])))
    if fleet["most_repairers"]:
        spares = f"Spares, depot and sites together: {span(fleet, 'spares')}."
        lines.append(f"  Repairers: {span(fleet, 'repairers')}. {spares}")
    return lines


def roster_in_words(summary: Row) -> list[str]:
    """A row of roster_summary."""
    title, notes = f"{summary['queue']}, roster for {summary['week_start']}", [summary["note"]]
    if summary["lines"] is None:
        return [f"{title}: none. {summary['note']}"]
    if summary["lines"] == summary["lower_bound"] and not summary["uncovered_shifts"]:
        notes.insert(0, "No fewer lines can cover the plan.")
    elif summary["lower_bound"]:
        notes.insert(0, f"It takes at least {summary['lower_bound']} to cover the plan.")
    lines = counted(summary["lines"], "line")
    return [
        f"{title}: {lines} of {summary['mean_weekly_hours']:.1f} hours a week on average.",
        f"  People (or crews) to employ: {summary['people_to_employ']}. "
        f"Whole weekends off: {summary['weekends_off']} in {summary['lines']}.",
        *(f"  {note}" for note in notes if note),
    ]


def replay_in_words(replay: Row) -> str:
    """A row of backtest."""
    actual, predicted = replay["actual_delayed_share"], replay["predicted_delayed_share"]
    said = (
        f"Replayed against its plan, the week of {replay['week_start']} gave {actual:.1%}, where "
        f"{predicted:.1%} was predicted."
    )
    if replay["delayed_share_high"] is not None and actual > replay["delayed_share_high"]:
        said += " One week in ten lies above its range; several in a row call for a look."
    return said
