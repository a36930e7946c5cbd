"""The first page's people, hours and cost, beside those of today's roster."""

from collections.abc import Sequence

from tasks.publish.marts import ShownWeek
from tasks.publish.report.questions import Question
from tasks.publish.report.summary.parts import Card
from tasks.publish.sentences import amount
from watchbill.plans.names import CURRENT


def people_cards(teams: Sequence[ShownWeek]) -> list[Card]:
    """The totals of `teams`, which are the queues and groups that have shifts."""
    return [_hours_card(teams)] if teams else []


def _hours_card(teams: Sequence[ShownWeek]) -> Card:
    hours = sum(week.summary()["paid_hours"] for week in teams)
    meaning = "a week, in the plan."
    if all(week.summary(CURRENT) for week in teams):
        today = sum(week.summary(CURRENT)["paid_hours"] for week in teams)
        meaning += f" Today's roster has {amount(today)}."
    has_crews = any(week.crew and week.crew.seats for week in teams)
    title = "Paid hours of units" if has_crews else "Paid hours"
    return Card(title, amount(hours), meaning, Question.SHIFTS.anchor)
