"""The first page's people, hours and cost, beside those of today's roster.

`teams` are the queues and groups that have shifts. A total is given only if every one of them has
its part, since a sum over some would look like the whole.
"""

from collections.abc import Callable, Sequence
from functools import partial

from tasks.publish.marts import ShownWeek
from tasks.publish.money_words import money_label
from tasks.publish.report.chart import Block
from tasks.publish.report.questions import Topic
from tasks.publish.report.summary.parts import Card
from tasks.publish.report.vocabulary import vocabulary_of
from tasks.publish.sentences import amount
from watchbill.plans.names import CURRENT, RECOMMENDED

_LONGEST_ROLES = 60  # characters; a longer list is left to the tab


def people_cards(teams: Sequence[ShownWeek]) -> list[Card]:
    """The people to employ and their cost. The paid hours stand in where one is not known."""
    if not teams:
        return []
    cards = [card for card in (_headcount_card(teams), _cost_card(teams)) if card]
    return cards if len(cards) == 2 else [*cards, _hours_card(teams)]


def people_tables(teams: Sequence[ShownWeek]) -> list[Block]:
    """The table of the plan against today's roster, if that is known for all of `teams`."""
    if _hours(teams, CURRENT) is None:
        return []
    money = partial(money_label, currency=_currency(teams))
    figures: list[tuple[str, float | None, float | None, Callable[[float], str]]] = [
        (_people_title(teams), _people(teams, "today"), _people(teams, "to_employ"), amount),
        (_hours_title(teams), _hours(teams, CURRENT), _hours(teams, RECOMMENDED), amount),
        ("Cost a week", _cost(teams, CURRENT), _cost(teams, RECOMMENDED), money),
    ]
    rows = [
        [title, label(today), label(plan), _change(plan - today, label)]
        for title, today, plan, label in figures
        if today is not None and plan is not None
    ]
    header = ["", "Today's roster", "The plan", "Change"]
    return [Block("The plan against today's roster", "", header=header, rows=rows)]


def is_short(week: ShownWeek) -> bool:
    """Whether fewer are in post than the people to employ, in all or in any role."""
    counts = week["headcount"].to_dicts()
    return any(row["step"] in ("in_post", "filled") and row["change"] < 0 for row in counts)


def _headcount_card(teams: Sequence[ShownWeek]) -> Card | None:
    needed, in_post = _people(teams, "to_employ"), _people(teams, "in_post")
    if needed is None:
        return None
    steps = [week["headcount"]["step"].to_list() for week in teams]
    part_time = ["full_time" in of_team for of_team in steps]
    if all(part_time):
        meaning = "part time"
    elif any(part_time):
        meaning = "some part time"
    else:
        meaning = "full time"
    roles = teams[0]["headcount"].filter(step="to_employ")["by_role"][0]
    if len(teams) == 1 and roles and len(roles) <= _LONGEST_ROLES:
        meaning = f"{meaning} ({roles})"
    meaning += "."
    if len(teams) == 1:
        for row in teams[0]["headcount"].to_dicts():
            if row["step"] in ("full_time", "contract") and row["change"]:
                meaning += f" {row['label']}: {amount(row['people'])}."
    if not any(week["headcount"].filter(step="leave")["change"].sum() for week in teams):
        meaning += " Nobody is added for leave or sickness."
    if in_post is not None:
        meaning += f" In post: {amount(in_post)}."
    if len(teams) == 1:
        for note in teams[0]["headcount"].filter(step="filled")["note"]:
            meaning += f" {note}"
    any_short = any(map(is_short, teams))
    return Card(_people_title(teams), amount(needed), meaning, Topic.PEOPLE.anchor, any_short)


def _cost_card(teams: Sequence[ShownWeek]) -> Card | None:
    cost, today, currency = _cost(teams, RECOMMENDED), _cost(teams, CURRENT), _currency(teams)
    if cost is None:
        return None
    meaning = "a week for its shifts, before any overtime."
    if today is not None:
        meaning += f" Today's roster: {money_label(today, currency)}."
    if leave := _cost(teams, RECOMMENDED, "cost_of_leave"):
        meaning += f" Leave and sickness add {money_label(leave, currency)}."
    return Card("Cost of the plan", money_label(cost, currency), meaning, Topic.COST.anchor)


def _hours_card(teams: Sequence[ShownWeek]) -> Card:
    meaning = "a week, in the plan."
    if (today := _hours(teams, CURRENT)) is not None:
        meaning += f" Today's roster: {amount(today)}."
    hours = amount(_hours(teams, RECOMMENDED) or 0)
    return Card(_hours_title(teams), hours, meaning, Topic.SHIFTS.anchor)


def _people_title(teams: Sequence[ShownWeek]) -> str:
    names = {vocabulary_of(week).people for week in teams}
    return f"{names.pop().capitalize() if len(names) == 1 else 'People'} to employ"


def _hours_title(teams: Sequence[ShownWeek]) -> str:
    has_crews = any(week.crew and week.crew.seats for week in teams)
    return "Paid hours of crews" if has_crews else "Paid hours"


def _change(change: float, label: Callable[[float], str]) -> str:
    if not round(change, 2):
        return "none"
    return f"{'+' if change > 0 else '-'}{label(abs(change))}"


def _people(teams: Sequence[ShownWeek], step: str) -> float | None:
    return _total([week["headcount"].filter(step=step)["people"].to_list() for week in teams])


def _hours(teams: Sequence[ShownWeek], plan: str) -> float | None:
    return _total([week.plan("plan_summary", plan)["paid_hours"].to_list() for week in teams])


def _cost(teams: Sequence[ShownWeek], plan: str, column: str = "cost") -> float | None:
    return _total([week.plan("plan_cost", plan)[column].drop_nulls().to_list() for week in teams])


def _currency(teams: Sequence[ShownWeek]) -> str:
    return next((currency for week in teams for currency in week["plan_cost"]["currency"]), "")


def _total(values_by_team: list[list[float]]) -> float | None:
    """The sum over the teams, or None if there is no team or one of them has no value."""
    return sum(map(sum, values_by_team)) if values_by_team and all(values_by_team) else None
