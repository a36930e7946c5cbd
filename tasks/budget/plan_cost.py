"""The rows of plan_cost."""

from collections.abc import Iterator
from functools import cache

from tasks.project import Project, wages_of
from warehouse.connection import Connection, Row, frame
from warehouse.scripts import script
from watchbill.plans.names import RECOMMENDED
from watchbill.plans.wages import Wages, to_cents
from watchbill.settings.money import Money, hourly_pay

_A_POINT = 0.01


def plan_cost_rows(db: Connection, project: Project) -> Iterator[Row]:
    """The cost of every current plan, at today's rates of pay."""
    if any(source.money for source in project.settings.calls.values()):
        yield from _of_queues(db, project)
    if money := project.settings.money:
        yield from _of_fleets(db, project, money)


def _of_queues(db: Connection, project: Project) -> Iterator[Row]:
    wages_by_queue = cache(lambda queue: wages_of(project, queue))
    plans = frame(db, script("staging/plans_to_cost")).to_dicts()
    recommended = {(p["queue"], p["week_start"]): p for p in plans if p["plan"] == RECOMMENDED}
    for plan in plans:
        if not (wages := wages_by_queue(plan["queue"])):
            continue
        hours = wages.people_hours(plan["paid_hours"])
        row = plan | _amounts(wages.money, hours, wages.pay_of_plan(plan["cost"]))
        if base := recommended.get((plan["queue"], plan["week_start"])):
            of_base = wages.with_on_costs(wages.pay_of_plan(base["cost"]))
            row["cost_over_recommended"] = to_cents(row["cost"] - of_base)
        if plan["plan"] == RECOMMENDED:
            row["cost_of_a_point"] = _cost_of_a_point(wages, plan)
            row["cost_of_leave"] = wages.with_on_costs(wages.pay_for_leave(plan["cost"]))
        yield row


def _cost_of_a_point(wages: Wages, plan: Row) -> float | None:
    """By the next step of the plan's curve. None where more hours could not gain a whole point."""
    if not (
        plan["paid_hours"] and (plan["less_late"] or 0) > 0 and plan["late_to_gain"] > _A_POINT
    ):
        return None
    more = plan["more_hours"] * _A_POINT / plan["less_late"] / plan["paid_hours"]
    pay = wages.pay_of_plan(plan["cost"] * (1 + more)) - wages.pay_of_plan(plan["cost"])
    return wages.with_on_costs(pay)


def _of_fleets(db: Connection, project: Project, money: Money) -> Iterator[Row]:
    for plan in frame(db, script("staging/fleets_to_cost")).to_dicts():
        fleet = project.settings.failures.get(plan["queue"])
        if not (fleet and (hourly := hourly_pay(money, None, plan["queue"]))):
            continue
        if plan["overtime_hours"] or plan["added_shift"] or plan["subcontracted"]:
            amounts = _amounts_of_mix(money, plan, fleet.depot.hours_per_week)
        else:
            hours = plan["repairers"] * fleet.depot.hours_per_week
            amounts = _amounts(money, hours, hours * hourly)
        yield plan | {"plan": RECOMMENDED} | amounts


def _amounts_of_mix(money: Money, month: Row, hours_per_week: float) -> Row:
    """A mean week of a month that needs more than permanent repairers, at the depot's prices.

    Those prices do not tell pay from on-costs.
    """
    weeks, people = month["days"] / 7, month["permanent"] + month["added_shift"]
    return {
        "currency": money.currency,
        "paid_hours": people * hours_per_week + month["overtime_hours"] / weeks,
        "cost": to_cents(month["cost_of_mix"] / weeks),
    }


def _amounts(money: Money, hours: float, pay: float) -> Row:
    cost = to_cents(pay * (1 + money.on_costs))
    return {
        "currency": money.currency,
        "paid_hours": hours,
        "pay": to_cents(pay),
        "on_costs": to_cents(cost - to_cents(pay)),
        "cost": cost,
    }
