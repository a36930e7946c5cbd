"""Prices a what-if's rows."""

from collections.abc import Sequence

from tasks.project import Project, wages_of
from warehouse.connection import Row
from watchbill.plans.wages import to_cents


def with_money(rows: Sequence[Row], projects: dict[str, Project]) -> list[Row]:
    """A what-if's rows, each with its week's cost in money and the change from the base plan.

    `projects` has each scenario's settings, by its name. Without [money] the rows stay as they are.
    """
    amounts: dict[tuple[str, str], float] = {}
    for row in rows:
        wages = wages_of(projects[row["scenario"]], row["queue"])
        if wages and row["cost"] is not None:
            amounts[row["scenario"], row["queue"]] = wages.with_on_costs(
                wages.pay_of_plan(row["cost"])
            )
            currency = wages.money.currency
    if not amounts:
        return list(rows)

    def amount_of(scenario: str, row: Row) -> float | None:
        if row["cost"] is None:  # a queue that groups take
            return None
        if row["status"] is None:  # the whole centre
            return to_cents(sum(amount for (of, _), amount in amounts.items() if of == scenario))
        return amounts.get((scenario, row["queue"]))

    priced = []
    for row in rows:
        amount, base = amount_of(row["scenario"], row), amount_of("base", row)
        change = None if amount is None else to_cents(amount - (base or 0))
        priced.append(row | {"money": amount, "money_change": change, "currency": currency})
    return priced
