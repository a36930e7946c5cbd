"""The standing schedule as sentences and grids, for the terminal, the report and the workbook."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from tasks.publish.sentences import amount, counted
from warehouse.connection import Row
from watchbill.week import long_date

TABLES = ("standing_summary", "standing_shift", "extra_shift", "leave_shift", "standing_option")
_MOST_LEAVE = 15  # rows; the table has the rest


class Grid(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[Any]]


def standing_in_words(summary: Row) -> list[str]:
    """A row of standing_summary."""
    said = [
        f"The standing schedule has {amount(summary['paid_hours'])} paid hours a week, and has "
        f"been in force since {long_date(summary['in_force_since'])}."
    ]
    if summary["began_because"]:
        changes = counted(summary["began_with_changes"], "change")
        said.append(
            f"It is new this week, with {changes} from one of "
            f"{amount(summary['paid_hours_before'])} hours. {summary['began_because']}"
        )
    if closed := summary["closed_hours"]:
        said.append(f"This week {amount(closed)} of them fall on closed days, and are not worked.")
    if extras := summary["extra_shifts"]:
        hours = amount(summary["extra_hours"])
        said.append(f"This week adds {counted(extras, 'extra shift')} ({hours} hours).")
    elif spare := summary["spare_hours"]:
        said.append(
            f"This week needs no extra shift, and can spare {amount(spare)} hours for leave."
        )
    elif not summary["extra_hours_wanting"]:
        said.append("This week needs no extra shift.")
    if wanting := summary["extra_hours_wanting"]:
        said.append(f"The standard needs {amount(wanting)} more extra hours than the limits allow.")
    if summary["next_from"]:
        said.append(f"{summary['next_reason']} {_next(summary)}")
    else:
        said.append(
            f"A review is due on {long_date(summary['review_due'])}, or sooner if calls move."
        )
    if summary["broken_rule"]:
        said.append(f"It does not keep today's rules: {summary['broken_rule']}")
    return said


def _next(summary: Row) -> str:
    start, more = (
        long_date(summary["next_from"]),
        summary["next_paid_hours"] - summary["paid_hours"],
    )
    if not summary["next_changes"] and more:
        return f"From {start} only its breaks change, and so its paid hours, by {more:+g}."
    if not summary["next_changes"]:
        return f"No shift need change, so it is renewed from {start}."
    hours = f"{'adds' if more > 0 else 'saves'} {amount(abs(more))} hours a week"
    return (
        f"The next schedule starts on {start}, with {counted(summary['next_changes'], 'change')}. "
        f"It {hours if more else 'has the same hours'}, and delays "
        f"{summary['next_delayed_share']:.1%} of an ordinary week's calls, against "
        f"{summary['unchanged_delayed_share']:.1%} with no change."
    ) + " To replace it at once, run `watchbill standing --restart`." * summary[
        "next_reason"
    ].startswith("The settings")


def standing_grids(tables: Mapping[str, list[Row]], week: date) -> Iterator[Grid]:
    shifts, days = tables["standing_shift"], [f"{week + timedelta(n):%a}" for n in range(7)]

    def by_day(rows: list[Row], cell: Callable[[Row], Any]) -> list[list[Any]]:
        cells = {(f"{row['start']}-{row['end']}", row["weekday"]): cell(row) for row in rows}
        hours = sorted({hours for (hours, _), value in cells.items() if value})
        return [[own, *(cells.get((own, day)) or None for day in days)] for own in hours]

    if rows := by_day(shifts, lambda row: row["staff"]):
        yield Grid("Standing schedule", "People who start each shift.", ["Shift", *days], rows)
    if extras := tables["extra_shift"]:
        rows = [[shift_times(row), row["staff"], row["staff_last_week"]] for row in extras]
        yield Grid("Extra shifts", "To offer this week.", ["Shift", "People", "Last week"], rows)
    coming = [row for row in shifts if row["next_staff"] not in (None, row["staff"])]
    if rows := by_day(coming, lambda row: f"{row['next_staff'] - row['staff']:+}"):
        start = long_date(tables["standing_summary"][0]["next_from"])
        yield Grid("Coming change", f"People more or fewer from {start}.", ["Shift", *days], rows)
    if leave := tables["leave_shift"][:_MOST_LEAVE]:
        rows = [[shift_times(row), f"{row['predicted_delayed_share']:.1%}"] for row in leave]
        note = "One person a row, the cheapest first. Each share counts the rows above it too."
        yield Grid("Room for leave", note, ["Shift", "Calls delayed in the week"], rows)
    for kind, title, note, header in (
        (
            "changes",
            "The changes that gain the most",
            "Each row builds on the last, with breaks placed anew.",
            "Changes",
        ),
        ("starts", "The price of few start times", "Each row is a new schedule.", "Most shifts"),
    ):
        rows = [
            [
                "any" if row["number"] is None else str(row["number"]),
                amount(row["paid_hours"]),
                f"{row['predicted_delayed_share']:.1%}",
                row["description"],
            ]
            for row in tables["standing_option"]
            if row["kind"] == kind
        ]
        if rows:
            yield Grid(title, note, [header, "Paid hours", "Calls delayed", "What"], rows)


def shift_times(row: Row) -> str:
    return f"{row['shift_start']:%a %d %b %H:%M}-{row['shift_end']:%H:%M}"
