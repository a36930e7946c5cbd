"""Costs as sentences, for the terminal, the report and the workbook alike."""

from collections.abc import Sequence

from tasks.publish.sentences import counted
from warehouse.connection import Row
from watchbill.plans.names import AS_STAFFED, CURRENT, RECOMMENDED


def money_label(amount: float, currency: str) -> str:
    """An amount in whole units, such as "EUR 12,340". The tables have the cents."""
    return f"{currency} {round(amount):,}".lstrip()  # a depot's own prices may have no currency


def plan_cost_in_words(rows: Sequence[Row]) -> list[str]:
    """Sentences on a queue's or fleet's rows of plan_cost for one week."""
    plans = {row["plan"]: row for row in rows}
    if not (plan := plans.get(RECOMMENDED)):
        return []
    currency = plan["currency"]
    # A fleet has no plans to compare, and only its repairers are priced.
    what = "The repairers cost" if plan["cost_over_recommended"] is None else "The plan costs"
    text = f"{what} {money_label(plan['cost'], currency)} a week"
    if plan["on_costs"]:
        text += f", of which {money_label(plan['on_costs'], currency)} is on-costs"
    lines = [f"{text}."]
    if today := plans.get(CURRENT):
        lines.append(f"Today's roster costs {_against_plan(today)}.")
    if (staffed := plans.get(AS_STAFFED)) and staffed["cost_over_recommended"]:
        lines.append(f"The shifts that the rota fills cost {_against_plan(staffed)}.")
    if leave := plan.get("cost_of_leave"):
        lines.append(
            f"Pay for leave and sickness adds {money_label(leave, currency)} to the plan, which "
            f"makes {money_label(plan['cost'] + leave, currency)} a week."
        )
    if plan["cost_of_a_point"]:
        point = money_label(float(f"{plan['cost_of_a_point']:.2g}"), currency)
        lines.append(f"One more call in 100 in time would cost about {point} a week.")
    return lines


def budget_in_words(months: Sequence[Row], costs: Sequence[Row]) -> list[str]:
    """Sentences on the total of rows of outlook_month, with and without the pay for leave.

    `costs` are the first week's rows of plan_cost. Leave adds the same share to every month.
    """
    if not (priced := [row for row in months if row["cost"] is not None]):
        return []
    total, currency = sum(row["cost"] for row in priced), priced[0]["currency"]
    days = sum(row["days"] for row in priced)
    lines = [f"The shifts cost {money_label(total, currency)} in all, over {days:,} days."]
    if leave := sum(row.get("cost_of_leave") or 0 for row in costs):
        share = leave / sum(row["cost"] for row in costs if row["plan"] == RECOMMENDED)
        lines.append(
            f"Pay for leave and sickness adds about {100 * share:.3g}% to each month, which makes "
            f"{money_label(total * (1 + share), currency)}."
        )
    return lines


def _against_plan(row: Row) -> str:
    more, cost = row["cost_over_recommended"], money_label(row["cost"], row["currency"])
    if not more:
        return "the same"
    difference = money_label(abs(more), row["currency"])
    return f"{cost}, which is {difference} {'more' if more > 0 else 'less'}"


def rota_cost_in_words(rows: Sequence[Row]) -> list[str]:
    """Sentences on rows of rota_cost: their total, and the cheaper way to meet a shortage."""
    if not rows:
        return []

    def total(column: str) -> str:
        return money_label(sum(row[column] or 0 for row in rows), rows[0]["currency"])

    text = f"The rota costs {total('cost')} over {counted(len(rows), 'week')}"
    if hours := sum(row["overtime_hours"] for row in rows):
        text += f". That includes {total('overtime_pay')} extra for {hours:,.0f} hours of overtime"
    lines = [f"{text}."]
    by_overtime, by_hiring = (
        sum(row[column] or 0 for row in rows) for column in ("cost_by_overtime", "cost_by_hiring")
    )
    weeks = counted(sum(row["cost_by_overtime"] is not None for row in rows), "week")
    # Hiring has a cost only where the staff list cannot take every open shift within the rules.
    if by_hiring and by_hiring < by_overtime:
        lines.append(
            f"Hiring is the cheaper way to fill its open shifts: over {weeks}, overtime would "
            f"add {total('cost_by_overtime')}, and hiring {total('cost_by_hiring')}, before the "
            "cost of recruiting. The working rules may not allow that much overtime."
        )
    elif by_hiring:
        lines.append(
            f"Hiring for its open shifts would cost {total('cost_by_hiring')} more over {weeks}, "
            "before the cost of recruiting. Overtime would cost only "
            f"{total('cost_by_overtime')}, but the rota found nobody who could take some of them "
            "within the rules."
        )
    elif by_overtime:
        lines.append(f"Filling its open shifts by overtime would cost {total('cost_by_overtime')}.")
    return lines
