"""The rota as sentences and grids, for the terminal, the report and the workbook."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from tasks.publish.sentences import counted
from tasks.publish.standing_words import Grid, shift_times
from warehouse.connection import Row
from watchbill.rota.people import (
    AWAY_WORD,
    EXTRA_MARK,
    OFF_WISH,
    days_from,
    seat_label,
    shift_label,
)
from watchbill.settings.roster import takes_next_day
from watchbill.settings.values import minutes
from watchbill.shift_labels import CONTINUED, breaks_label
from watchbill.week import long_date

RotaTables = Mapping[str, list[Row]]  # the rows of each published rota_ table, by its name


def rota_in_words(summary: Row, is_published: bool = True) -> list[str]:
    """Sentences for a row of rota_summary. The first gives its dates, people and shifts."""
    people = "1 person works" if summary["people"] == 1 else f"{summary['people']} people work"
    open_shifts = summary["open_shifts"]
    if open_shifts:
        cover = f"{open_shifts:,} more {'has' if open_shifts == 1 else 'have'} nobody."
    else:
        cover = "Every shift has a name."
    lines = [
        f"From {long_date(summary['first_day'])} to {long_date(summary['last_day'])}, {people} "
        f"{counted(summary['shifts'], 'shift')}. {cover}"
    ]
    if summary["fixed_until"] >= summary["first_day"]:
        lines.append(f"Nobody's shift moves until after {long_date(summary['fixed_until'])}.")
    if is_published and summary["edition"] > 1:
        changes = summary["changes"]
        changed = counted(changes, "published day") if changes else "no published day"
        lines.append(f"This is edition {summary['edition']}, which changed {changed}.")
    return lines + (summary["note"] or "").splitlines()


def week_grids(tables: RotaTables) -> Iterator[tuple[date, Grid]]:
    """Each week's first day, with a grid that has a row for each person and a column a day."""
    cells = _day_cells(tables)
    teams = {row["person"]: row["team"] for row in tables["rota_shift"] if row["team"]}
    person_weeks = sorted(
        tables["rota_week"],  # team by team, and then relief
        key=lambda row: (
            row["person"] not in teams,
            teams.get(row["person"]),
            row["person"].casefold(),
        ),
    )
    for week in sorted({row["week_start"] for row in person_weeks}):
        days = days_from(week, week + timedelta(7))
        rows = []
        for row in person_weeks:
            if row["week_start"] == week:
                shifts = [cells.get((row["person"], day), OFF_WISH) for day in days]
                rows.append([row["person"], *shifts, round(row["paid_hours"], 2)])
                if teams:
                    rows[-1].append(teams.get(row["person"]))
        header = ["Name", *(f"{day:%a} {day.day}" for day in days), "Hours"]
        if teams:
            header.append("Team")
        yield week, Grid(f"Week of {long_date(week)}", _week_note(tables, days), header, rows)


def _day_cells(tables: RotaTables) -> dict[tuple[str, date], str]:
    """What the rota shows for each person and day that has a shift or leave."""
    queues = {row["queue"] for row in tables["rota_shift"] + tables["rota_open_shift"]}
    with_queue = len(queues) > 1
    cells = {(row["person"], row["day"]): AWAY_WORD for row in tables["rota_leave"]}
    for row in tables["rota_shift"]:
        if takes_next_day(minutes(row["shift_end"] - row["shift_start"])):
            cells.setdefault((row["person"], row["day"] + timedelta(1)), CONTINUED)
        mark = EXTRA_MARK if row["is_extra"] else ""
        shift = row["shift_start"], row["shift_end"], row["queue"]
        cells[row["person"], row["day"]] = shift_label(
            *shift, with_queue, mark, _seat(row), row["station"]
        )
    return cells


def _seat(row: Row) -> str:
    """The seat and unit in a row of rota_shift or rota_open_shift, such as "lead 2"."""
    return seat_label(row["seat"], row.get("unit"))


def _week_note(tables: RotaTables, days: list[date]) -> str:
    """Explains the mark of an extra shift and counts the open shifts, if these days have any."""
    notes = []
    if any(row["is_extra"] and row["day"] in days for row in tables["rota_shift"]):
        notes.append(f"{EXTRA_MARK} marks an extra shift.")
    if any(row["unit"] and row["day"] in days for row in tables["rota_shift"]):
        notes.append("In brackets are the seat, and the number of that day's unit.")
    open_shifts = sum(row["staff"] for row in tables["rota_open_shift"] if row["day"] in days)
    if open_shifts:
        notes.append(f"Shifts with nobody: {open_shifts}.")
    return " ".join(notes)


def breaks_by_shift(shifts: Iterable[Row], rows: Iterable[Row]) -> dict[tuple[str, date], str]:
    """Rows of rota_break as text such as "11:00-11:30", by the person and day of their shift."""
    starts = {(row["person"], row["day"]): row["shift_start"] for row in shifts}
    breaks = defaultdict(list)
    for row in rows:
        shift = row["person"], row["day"]
        offset, length = row["break_start"] - starts[shift], row["break_end"] - row["break_start"]
        breaks[shift].append((minutes(offset), minutes(length), row["paid"]))
    return {
        shift: breaks_label(60 * starts[shift].hour + starts[shift].minute, sorted(taken))
        for shift, taken in breaks.items()
    }


def daily_rows(tables: RotaTables) -> list[Row]:
    """A row for each person's shift with their breaks, and for each place that has nobody."""
    breaks = breaks_by_shift(tables["rota_shift"], tables["rota_break"])
    rows = [
        row | {"breaks": breaks.get((row["person"], row["day"]))} for row in tables["rota_shift"]
    ]
    for row in tables["rota_open_shift"]:
        rows += [row | dict.fromkeys(("person", "breaks", "unit", "team", "station"))] * row[
            "staff"
        ]

    def in_order(row: Row) -> tuple:
        shift = row["shift_start"], row["shift_end"], row["queue"]
        return *shift, not row["person"], row["unit"] or 0, row["seat"] or ""

    return sorted(rows, key=in_order)


def daily_grid(rows: Sequence[Row]) -> Grid:
    """Who is on each day, from `daily_rows`, in the order in which they start."""
    cells = [
        [
            row["day"],
            shift_label(row["shift_start"], row["shift_end"], row["queue"], with_queue=False),
            row["queue"],
            row["person"] or "(nobody)",
            row["breaks"],
        ]
        for row in rows
    ]
    header = ["Day", "Hours", "Queue", "Name", "Breaks"]
    for column in ("unit", "seat", "team", "station"):
        if any(row[column] for row in rows):
            header.append(column.capitalize())
            cells = [[*cell, row[column]] for cell, row in zip(cells, rows, strict=True)]
    return Grid("Daily sheet", "", header, cells)


def shift_and_seat(row: Row) -> str:
    """The day and hours of a row's shift, with its seat if it has one."""
    return f"{shift_times(row)} ({row['seat']})" if row["seat"] else shift_times(row)


def open_grid(tables: RotaTables) -> Grid:
    """The shifts that have too few people, each with why and with what would fill it."""
    rows = [
        [
            shift_and_seat(row),
            row["queue"],
            row["staff"],
            row["reason"],
            row["cure"],
            row["could_cover"],
        ]
        for row in tables["rota_open_shift"]
    ]
    header = ["Shift", "Queue", "People", "Why", "What would fill it", "Could cover"]
    return Grid("Open shifts", "No rule is broken to fill a shift.", header, rows)


def change_grid(changes: Sequence[Row]) -> Grid:
    """The rows of rota_change by day: whose day changed, from what, to what and why."""
    rows = [
        [
            row["person"],
            f"{row['day']:%a %d %b}",
            row["was"],
            row["becomes"],
            "yes" if row["inside_notice"] else None,
            row["reason"],
        ]
        for row in sorted(changes, key=lambda row: (row["day"], row["person"]))
    ]
    header = ["Name", "Day", "Was", "Now", "Inside the notice", "Why"]
    return Grid("Rota changes", "Since the edition before. Tell these people.", header, rows)


def totals_grid(tables: RotaTables) -> Grid:
    """Each person's hours against their contract, nights, weekends, extras and requests met."""
    people = sorted(tables["rota_person"], key=lambda row: row["person"].casefold())
    rows: list[list[Any]] = [
        [
            row["person"],
            row["weekly_hours"],
            round(row["contract_hours"]),
            round(row["paid_hours"]),
            round(row["hours_over_contract"]),
            row["nights"],
            row["weekends"],
            row["extra_shifts"],
            f"{row['requests_met']} of {row['requests']}" if row["requests"] else None,
        ]
        for row in people
    ]
    header = [
        "Name",
        "Hours a week",
        "Contract",
        "Rostered",
        "Over",
        "Nights",
        "Weekends",
        "Extras",
        "Requests met",
    ]
    since = long_date(min((row["counted_from"] for row in people), default=date.min))
    return Grid(
        "Rota totals",
        f"From {since} to the end of the rota. Contract hours are less leave.",
        header,
        rows,
    )
