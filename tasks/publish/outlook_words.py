"""The outlook as sentences and as a grid, for the terminal, the report and the workbook alike."""

from collections.abc import Iterator
from typing import Any

from tasks.publish.sentences import counted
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
    "people": "People needed",
    "in_post": "In post",
    "spare_people": "Spare or short",
    "hire": "Start hiring",
    "joining": "Joining",
    "note": "Note",
}


def outlook_grid(weeks: list[Row]) -> tuple[list[str], list[list[Any]]]:
    """In whole numbers, and without the columns that would say nothing."""
    shown = [name for name in _HEADINGS if any(row[name] is not None for row in weeks)]
    if weeks and not is_steered(weeks):
        shown.remove("model_calls")

    def cell(name: str, value: Any) -> Any:
        if name in ("hire", "joining"):
            return value or None
        return round(value) if isinstance(value, float) else value

    rows = [[cell(name, row[name]) for name in shown] for row in weeks]
    return [_HEADINGS[name] for name in shown], rows


def is_steered(weeks: list[Row]) -> bool:
    return any(row["calls"] != row["model_calls"] for row in weeks)


def outlook_in_words(summary: Row, weeks: list[Row], sticks: Row) -> list[str]:
    """`sticks` is a row of the query yardsticks."""
    said = [need_in_words(summary, weeks), *outlook_against_log(sticks)]
    said += hiring_in_words(summary, weeks)
    return [*said, *filter(None, [summary["note"]])]


def need_in_words(summary: Row, weeks: list[Row]) -> str:
    peak = max(weeks, key=lambda row: row["paid_hours"])
    fewest, mean = min(row["people"] for row in weeks), _mean(weeks, "paid_hours")
    people = f"{peak['people']:,}"
    if fewest < peak["people"]:
        people = f"{fewest:,} to {people}"
    most = f", the most in the week of {long_date(peak['target_week'])}" * (fewest < peak["people"])
    return (
        f"Over {counted(len(weeks), 'week')} from {long_date(weeks[0]['target_week'])}, expect "
        f"{_mean(weeks, 'calls'):,.0f} calls and {mean:,.0f} paid hours in a mean week. That takes "
        f"{people} people (or crews) at {summary['weekly_hours']:g} hours{most}."
    )


def hiring_in_words(summary: Row, weeks: list[Row]) -> Iterator[str]:
    if summary["headcount"] is None:
        return
    hires = [row for row in weeks if row["hire"]]
    if hires:
        total, first = sum(row["hire"] for row in hires), hires[0]
        start = f"{first['hire']:,} in the week of {long_date(first['target_week'])}"
        yield (
            f"Hire {total:,} in all: start recruiting {start}."
            if hires[1:]
            else f"Start recruiting {start}."
        )
    elif len(weeks) > summary["lead_weeks"]:
        yield "Nobody need be hired for these weeks."
    if short := [row for row in weeks if row["spare_people"] < 0]:
        worst = min(short, key=lambda row: row["spare_people"])
        early = sum(row in short for row in weeks[: summary["lead_weeks"]])
        yield (
            f"You are short in {counted(len(short), 'week')}, by up to {-worst['spare_people']:,} "
            f"(week of {long_date(worst['target_week'])})."
            + f" {early} of them come before anyone hired now could join."
            * bool(early)
        )
    if room := [row for row in weeks if row["spare_people"] > 0]:
        best = max(room, key=lambda row: row["spare_people"])
        yield (
            f"You have people to spare, for leave or training, in {counted(len(room), 'week')}: up "
            f"to {best['spare_people']:,} (week of {long_date(best['target_week'])})."
        )


def _mean(weeks: list[Row], column: str) -> float:
    return sum(row[column] for row in weeks) / len(weeks)
