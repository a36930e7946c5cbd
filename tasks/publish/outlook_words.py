"""The outlook as sentences and as a grid, for the terminal, the report and the workbook alike."""

from collections.abc import Iterator
from typing import Any

from tasks.publish.sentences import count_range, counted
from tasks.publish.yardsticks import outlook_against_log
from warehouse.connection import Row
from watchbill.week import long_date

_HEADINGS = {
    "target_week": "Week of",
    "calls": "Calls",
    "calls_low": "Likely from",
    "calls_high": "Likely to",
    "model_calls": "Watchbill's forecast",
    "given_calls": "Your forecast",
    "paid_hours": "Paid hours",
    "cost": "Cost",
    "people": "People needed",
    "people_by_role": "By role",
    "in_post": "In post",
    "spare_people": "Spare or short",
    "short_by_role": "Roles short",
    "hire": "Start hiring",
    "hire_by_role": "Roles to hire",
    "joining": "Joining",
    "note": "Note",
}


def outlook_grid(weeks: list[Row]) -> tuple[list[str], list[list[Any]]]:
    """Rows of outlook_week as a header and rows of whole numbers, without the empty columns."""
    shown = [name for name in _HEADINGS if any(row[name] is not None for row in weeks)]
    if "model_calls" in shown and not has_user_forecast(weeks):
        shown.remove("model_calls")

    def cell(name: str, value: Any) -> Any:
        if name in ("hire", "joining"):
            return value or None
        return round(value) if isinstance(value, float) else value

    rows = [[cell(name, row[name]) for name in shown] for row in weeks]
    headings = _HEADINGS
    if "people_by_role" in shown:
        headings = _HEADINGS | {"paid_hours": "Paid hours of units"}
    return [headings[name] for name in shown], rows


def month_grid(months: list[Row]) -> tuple[list[str], list[list[Any]]]:
    """Rows of outlook_month as a header and rows of whole numbers, without the empty columns."""
    currency = next((row["currency"] for row in months if row["currency"]), None)
    headings = {"days": "Days", "calls": "Calls", "paid_hours": "Paid hours"}
    headings |= {"people": "People to employ", "cost": f"Cost in {currency}"}
    shown = [name for name in headings if any(row[name] is not None for row in months)]
    rows = [
        [f"{row['month']:%B %Y}", *(row[name] and round(row[name]) for name in shown)]
        for row in months
    ]
    return ["Month", *(headings[name] for name in shown)], rows


def months_in_all(months: list[Row]) -> list[Row]:
    """Adds up the rows of outlook_month of queues and groups whose outlooks begin together.

    A total of only some would look like the whole. So a month is left out unless all cover the same
    days of it, and it has no cost unless all its hours are priced, in one currency.
    """
    owners, totals = {row["queue"] for row in months}, []
    for month in sorted({row["month"] for row in months}):
        rows = [row for row in months if row["month"] == month]
        if len(rows) < len(owners) or len({row["days"] for row in rows}) > 1:
            continue
        total = {"month": month, "days": rows[0]["days"]}
        for name in ("calls", "paid_hours", "people", "cost"):
            known = [row[name] for row in rows if row[name] is not None]
            total[name] = sum(known) if known else None
        currencies = {row["currency"] for row in rows if row["paid_hours"] is not None}
        total["currency"] = currencies.pop() if len(currencies) == 1 else None
        totals.append(total if total["currency"] else total | {"cost": None})
    return totals


def has_user_forecast(weeks: list[Row]) -> bool:
    """Whether the user's forecast or adjustments change the calls in any row of outlook_week."""
    return any(row["calls"] != row["model_calls"] for row in weeks)


def outlook_in_words(summary: Row, weeks: list[Row], yardsticks: Row | None) -> list[str]:
    """Sentences on an outlook: the people that it needs, how it compares with the log, and hiring.

    The arguments are its rows of outlook_summary, of outlook_week and of the query yardsticks,
    which a group lacks.
    """
    lines = [
        need_in_words(summary, weeks),
        *(outlook_against_log(yardsticks) if yardsticks else ()),
        *hiring_in_words(summary, weeks),
    ]
    if summary["note"]:
        lines.append(summary["note"])
    return lines


def need_in_words(summary: Row, weeks: list[Row]) -> str:
    """Gives the mean calls and hours in the rows of outlook_week, and the people that they need."""
    opening = (
        f"Over {counted(len(weeks), 'week')} from {long_date(weeks[0]['target_week'])}, expect"
    )
    calls = "" if weeks[0]["calls"] is None else f"{_mean(weeks, 'calls'):,.0f} calls"
    if weeks[0]["paid_hours"] is None:  # the hours are its groups'
        return f"{opening} {calls} in a mean week."
    peak = max(weeks, key=lambda row: row["people"])  # the first such week, as in the headcount
    fewest = min(row["people"] for row in weeks)
    people = count_range(fewest, peak["people"])
    when_most = ""
    if fewest < peak["people"]:
        when_most = f", the most in the week of {long_date(peak['target_week'])}"
    hours, who = "paid hours", "people (or crews)"
    if peak["people_by_role"]:
        hours, who = "paid hours of units", "people"
    amounts = " and ".join(filter(None, [calls, f"{_mean(weeks, 'paid_hours'):,.0f} {hours}"]))
    return (
        f"{opening} {amounts} in a mean week. That takes {people} {who} at "
        f"{summary['weekly_hours']:g} hours{when_most}{_roles(peak['people_by_role'])}."
    )


def hiring_in_words(summary: Row, weeks: list[Row]) -> Iterator[str]:
    """Says when to hire, and which rows of outlook_week are short of people or have some to spare.

    It first names the role that binds, and says no more if `summary`, the row of outlook_summary,
    has no headcount.
    """
    if summary["role_note"]:
        yield summary["role_note"]
    if summary["headcount"] is None:
        return
    hiring_weeks = [row for row in weeks if row["hire"]]
    if hiring_weeks:
        first = hiring_weeks[0]
        first_hires = (
            f"{first['hire']:,}{_roles(first['hire_by_role'])} in the week of "
            f"{long_date(first['target_week'])}"
        )
        if len(hiring_weeks) > 1:
            total = sum(row["hire"] for row in hiring_weeks)
            roles = _roles(summary["hire_by_role"])
            yield f"Hire {total:,} in all{roles}: start recruiting {first_hires}."
        else:
            yield f"Start recruiting {first_hires}."
    elif len(weeks) > summary["lead_weeks"]:
        yield "Nobody need be hired for these weeks."
    if short_weeks := [row for row in weeks if row["spare_people"] < 0]:
        worst = min(short_weeks, key=lambda row: row["spare_people"])
        roles = f": {worst['short_by_role']}" if worst["short_by_role"] else ""
        text = (
            f"You are short in {counted(len(short_weeks), 'week')}, by up to "
            f"{-worst['spare_people']:,} (week of {long_date(worst['target_week'])}{roles})."
        )
        too_soon = sum(row in short_weeks for row in weeks[: summary["lead_weeks"]])
        if too_soon:
            text += f" {too_soon} of them come before anyone hired now could join."
        yield text
    if spare_weeks := [row for row in weeks if row["spare_people"] > 0]:
        best = max(spare_weeks, key=lambda row: row["spare_people"])
        yield (
            "You have people to spare in "
            f"{counted(len(spare_weeks), 'week')}: up to {best['spare_people']:,} "
            f"(week of {long_date(best['target_week'])})."
        )


def _roles(by_role: str | None) -> str:
    """People by role in brackets, to follow their total. It is empty where there are no roles."""
    return f" ({by_role})" if by_role else ""


def _mean(weeks: list[Row], column: str) -> float:
    return sum(row[column] for row in weeks) / len(weeks)
