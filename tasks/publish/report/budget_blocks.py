"""The steps to the headcount, what each plan costs, and the budget by month."""

from tasks.publish.headcount_words import headcount_grid
from tasks.publish.marts import ShownWeek
from tasks.publish.money_words import budget_in_words, money_label
from tasks.publish.outlook_words import month_grid, months_in_all
from tasks.publish.report.chart import Block
from tasks.publish.report.track_record import PLAN_NAMES
from tasks.publish.rota_words import RotaTables
from tasks.publish.sentences import amount
from warehouse.connection import Row
from watchbill.week import long_date


def headcount_blocks(week: ShownWeek) -> list[Block]:
    """The table of the steps from hours on duty to people to employ, if there are shifts."""
    header, rows = headcount_grid(week["headcount"].to_dicts())
    note = (
        'Each step adds to the one above, down to "People to employ". Any row below that is '
        "another count, with how far it differs and why."
    )
    table = Block(
        "From hours to people", note, header=header, rows=_as_text(rows), wraps=True, leads=True
    )
    return [table.without_empty_columns()] if rows else []


def month_blocks(*weeks: ShownWeek) -> list[Block]:
    """The table of these queues' and groups' outlook by month. With [money] it is the budget."""
    months = months_in_all([row for week in weeks for row in week["outlook_month"].to_dicts()])
    if not months:
        return []
    header, rows = month_grid(months)
    title, note = "The outlook, month by month", "The first and last months may be partial."
    if any(week.crew and week.crew.seats for week in weeks):
        note += " Paid hours here count each crew once."
    costs = [row for week in weeks for row in week["plan_cost"].to_dicts()]
    if totals := budget_in_words(months, costs):
        title, note = "The budget, month by month", " ".join([*totals, note])
    return [Block(title, note, header=header, rows=_as_text(rows))]


def plan_cost_blocks(week: ShownWeek) -> list[Block]:
    """The table of what each of a queue's plans costs, if there is [money]."""
    costs = {row["plan"]: row for row in week["plan_cost"].to_dicts()}
    rows = [
        [name, amount(costs[plan]["paid_hours"]), *_amounts(costs[plan], "pay", "on_costs", "cost")]
        for plan, name in PLAN_NAMES.items()
        if plan in costs
    ]
    header = ["Plan", "Paid hours of people", "Pay", "On-costs", "Cost"]
    note = "Pay includes night and weekend rates, and no overtime."
    return [Block("The cost of the week", note, header=header, rows=rows)] if rows else []


def rota_cost_blocks(rota: RotaTables) -> list[Block]:
    """The table of what each week of the rota costs, if there is [money]."""
    rows = [
        [
            long_date(row["week_start"]),
            amount(row["paid_hours"]),
            amount(row["overtime_hours"]),
            *_amounts(row, "pay", "overtime_pay", "on_costs", "cost"),
        ]
        for row in rota["rota_cost"]
    ]
    hours = ["Paid hours", "Of those, overtime"]
    header = ["Week of", *hours, "Pay", "Extra for overtime", "On-costs", "Cost"]
    note = "The shifts that have a name. An open shift costs nothing until it is filled."
    return [Block("The cost of the rota", note, header=header, rows=rows)] if rows else []


def _amounts(row: Row, *columns: str) -> list[str]:
    return [money_label(row[column], row["currency"]) for column in columns]


def _as_text(rows: list[list]) -> list[list[str]]:
    return [
        [amount(cell) if isinstance(cell, int | float) else cell or "" for cell in row]
        for row in rows
    ]
