"""The answer of `watchbill today` as sentences, for the terminal and for an alert."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import timedelta

from tasks.project import source_of
from tasks.publish.money_words import money_label
from tasks.publish.sentences import counted, rough
from warehouse.connection import Row
from watchbill.plans.vocabulary import CENTRE, Vocabulary

_STALE = timedelta(minutes=30)
_MISSES = {"delayed": "be delayed", "overflow": "go to the second provider", "abandoned": "hang up"}


def day_in_words(day: Row, words: Vocabulary) -> list[str]:
    """Sentences on a row of today_summary: how fresh it is, the calls, and the service."""
    lines = [f"{day['queue']}, {day['as_of']:%A %Y-%m-%d at %H:%M}. {_freshness(day)}"]
    if day["forecast_so_far"]:
        forecast = rough(day["forecast_so_far"])
        so_far = counted(round(day["calls_so_far"]), "call")
        lines.append(f"So far: {so_far}, against a forecast of {forecast}.")
    if not day["calls_left"]:
        lines.append("No more calls are expected today while it is open.")
        return lines if day["day_delayed_share"] is None else [*lines, _whole_day(day, words)]
    change = day["calls_left"] / (day["weekly_calls_left"] or day["calls_left"]) - 1
    against = (
        "as in" if abs(change) < 0.005 else f"{abs(change):.0%} {'over' if change > 0 else 'under'}"
    )
    lines.append(
        f"Still to come: about {rough(day['calls_left'])} calls, likely "
        f"{day['calls_left_low']:,.0f} to {day['calls_left_high']:,.0f}. That is {against} the "
        "weekly forecast."
    )
    if not day["staffed_by"]:
        return [
            *lines,
            "That week has no plan, so nobody is known to be on duty. `watchbill refresh --week "
            f"{day['as_of']:%Y-%m-%d}` makes one.",
        ]
    if not day["measure"]:
        return [
            *lines,
            "How late a backlog is hangs on the days to come, and is not predicted here.",
        ]
    if day["rest_delayed_share"] is not None:
        calls = f"the {day['priority']} calls" if day["priority"] else "them"
        rest = _should(day, day["rest_delayed_share"], calls, words)
        when = " from now on" if _is_service_level(day, words) else ""
        lines.append(f"With those whom the {day['staffed_by']} has on duty, {rest}{when}.")
        lines.append(_whole_day(day, words))
    return [*lines, "The day is likely to miss the standard."] if day["likely_to_miss"] else lines


def _freshness(day: Row) -> str:
    at, newest = day["as_of"], day["newest_call"]
    if newest is None:
        return "The logs have no call of this week before then, so this is the weekly forecast."
    if newest.date() < at.date():
        return f"The logs have no call of this day yet: the newest is of {newest:%A at %H:%M}."
    text = f"The newest call in the logs is of {newest:%H:%M}."
    if at - newest > _STALE:
        text += " The time since then counts as unknown, and not as quiet."
    return text


def _is_service_level(day: Row, words: Vocabulary) -> bool:
    """Whether a row of today_summary is shown as the calls in time, and not the late ones."""
    return words is CENTRE and day["measure"] == "delayed"


def _should(day: Row, share: float, calls: str, words: Vocabulary) -> str:
    """What to expect of `calls`, if this share of them fails by the measure of the `day`."""
    if _is_service_level(day, words):
        whose = f" of {calls}" if day["priority"] else ""
        return f"the service level{whose} should be {words.share(share)}"
    return f"{share:.1%} of {calls} should {_MISSES[day['measure']]}"


def _whole_day(day: Row, words: Vocabulary) -> str:
    """The share delayed over the whole day, beside the plan's and the standard's."""
    beside, is_level = [], _is_service_level(day, words)
    if (planned := day["planned_delayed_share"]) is not None:
        beside.append(f"planned: {1 - planned if is_level else planned:.1%}")
    if (allowed := day["allowed"]) is not None:
        limit, share = ("target", 1 - allowed) if is_level else ("allowed", allowed)
        beside.append(f"{limit} over the week: {100 * share:g}%")
    calls = f"{day['priority']} calls" if day["priority"] else "calls"
    text = f"Over the whole day, {_should(day, day['day_delayed_share'], calls, words)}"
    return f"{text} ({'; '.join(beside)})." if beside else f"{text}."


def remedy_lines(remedy: Row) -> list[str]:
    """A remedy with what it costs and buys, its changes, and the command that makes them."""
    hours, saved = remedy["extra_hours"], remedy["late_calls_saved"]
    cost = (
        f"{counted(abs(hours), 'hour')} {'more' if hours > 0 else 'less'}"
        if hours
        else "no more hours"
    )
    if money := remedy.get("money"):
        amount = money_label(abs(money), remedy["currency"])
        cost += f" ({amount}, before any overtime)" if money > 0 else f" ({amount}, if unpaid)"
    calls = f"about {rough(abs(saved))} {'fewer' if saved >= 0 else 'more'} late calls"
    lines = [
        f"{remedy['rank']}. {remedy['remedy']} in {remedy['queue']}: {cost}, for {calls}. The rest "
        f"of the day goes from {remedy['delayed_share_before']:.1%} late to "
        f"{remedy['delayed_share_after']:.1%}."
    ]
    for change, times in Counter[str](remedy["changes"]).items():
        lines.append(f"   {change}" + (f" (for {times} of them)." if times > 1 else "."))
    return [*lines, f"   {remedy['command']}"] if remedy["command"] else lines


def risk_in_words(days: Sequence[Row], words: Mapping[str, Vocabulary]) -> str:
    """The text of an alert on rows of today_summary. A queue of split_by goes by its source."""
    lines = []
    for source in dict.fromkeys(source_of(row["queue"]) for row in days):
        own = [row for row in days if source_of(row["queue"]) == source]
        worst = max(own, key=lambda row: row["day_delayed_share"])
        who = source if worst["queue"] == source else f"{counted(len(own), 'queue')} of {source}"
        lines.append(
            f"At {worst['as_of']:%H:%M on %Y-%m-%d}, {who} looked likely to miss the standard "
            f"today. {_whole_day(worst, words[worst['queue']])}"
        )
    return " ".join([*lines, "`watchbill today` lists the remedies."])
