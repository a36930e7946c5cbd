"""The first page's fleets: failures, repairers and spares."""

from collections.abc import Sequence

from tasks.publish.fleet_words import ROUND_THE_CLOCK, weekly_pay
from tasks.publish.marts import ShownWeek
from tasks.publish.money_words import money_label
from tasks.publish.report.chart import Block
from tasks.publish.report.questions import Topic
from tasks.publish.report.summary.parts import Card, clipped
from tasks.publish.sentences import counted, rough
from warehouse.connection import Row

_MOST_ROWS = 3
_TAB = Topic.DEPOT.anchor


def depot_cards(week: ShownWeek) -> list[Card]:
    """A fleet's recent and expected failures, and the repairers and spares to have now."""
    fleet = week["fleet_summary"].row(0, named=True)
    cards = [Card("Lately, in the log", "Not known", "The log has no dates to count by.", _TAB)]
    if fleet["recent_days"]:
        weeks = counted(round(fleet["recent_days"] / 7), "week")
        cards = [Card(f"In the log's last {weeks}", _logged(fleet), "failures a week.", _TAB)]
    if fleet["months"]:
        meaning = f"failures a week, over the next {counted(fleet['months'], 'month')}."
        cards.append(Card("To expect", _forecast(fleet), meaning, _TAB))
    for advice in week["fleet_advice"].to_dicts():
        for title, now, most, held in (
            ("Repairers", advice["repairers"], advice["most_repairers"], advice["employed"]),
            ("Spares", advice["spares"], advice["most_spares"], advice["owned"]),
        ):
            meaning = "in the first month."
            if title == "Repairers" and advice["hours_per_week"] == ROUND_THE_CLOCK:
                meaning = f"at work round the clock, {meaning}"
            if most > now:
                meaning += f" A later month needs {most:,}."
            if held is not None:
                meaning += f" You have {held:,}."
            cards.append(Card(title, f"{now:,}", meaning, _TAB, held is not None and held < now))
    return cards


def depot_table(fleets: Sequence[ShownWeek]) -> Block:
    """A row for each of the first few fleets."""
    header = [
        "Fleet",
        "Failures a week, lately",
        "Failures a week, to expect",
        "Repairers",
        "Spares",
        "Worst site waits for a spare",
        "Repairers' cost a week",
        "Cost of the first month",
    ]
    note = "Repairers and spares are those of the first month."
    if (left_out := len(fleets) - _MOST_ROWS) > 0:
        note += f' Not shown: {left_out} more, under "{Topic.DEPOT.value}"'
    rows = [_fleet_row(week) for week in fleets[:_MOST_ROWS]]
    return Block("Repairers and spares", note, header=header, rows=rows).without_empty_columns()


def _fleet_row(week: ShownWeek) -> list[str]:
    fleet = week["fleet_summary"].row(0, named=True)
    depot = ["", "", ""]
    for advice in week["fleet_advice"].to_dicts():
        waits = f"up to {advice['worst_risk']:.1%} of the time"
        depot = [f"{advice['repairers']:,}", f"{advice['spares']:,}", waits]
    costs, mix = week["plan_cost"].to_dicts(), week["depot_capacity"].to_dicts()
    a_week = first_month = ""
    for row in costs:
        if weekly_pay(costs, mix):
            a_week = money_label(row["cost"], row["currency"])
        else:
            first_month = money_label(mix[0]["cost"], row["currency"])
    return [clipped(week.name), _logged(fleet), _forecast(fleet), *depot, a_week, first_month]


def _logged(fleet: Row) -> str:
    """The failures a week at the end of the log, from a row of the query fleet_summary."""
    return (
        rough(7 * fleet["recent_failures"] / fleet["recent_days"]) if fleet["recent_days"] else ""
    )


def _forecast(fleet: Row) -> str:
    """The failures a week that are forecast, from a row of the query fleet_summary."""
    return rough(7 * fleet["forecast_failures"] / fleet["forecast_days"]) if fleet["months"] else ""
