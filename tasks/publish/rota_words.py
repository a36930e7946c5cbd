"""The rota as sentences and grids, for the terminal, the report and the workbook."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Any

from tasks.publish.sentences import counted
from tasks.publish.standing_words import Grid, shift_times
from warehouse.connection import Row
from watchbill.rota.people import AWAY_WORD, EXTRA_MARK, OFF_WISH, days_from, shift_label
from watchbill.week import long_date

RotaTables = Mapping[str, list[Row]]


def rota_in_words(summary: Row, is_published: bool = True) -> list[str]:
    """A row of rota_summary."""
    shifts, vacant = summary["shifts"], summary["open_shifts"]
    people = "1 person works" if summary["people"] == 1 else f"{summary['people']} people work"
    said = [
        f"From {long_date(summary['first_day'])} to {long_date(summary['last_day'])}, {people} "
        f"{counted(shifts, 'shift')}. "
        + (
            f"{vacant:,} more {'has' if vacant == 1 else 'have'} nobody."
            if vacant
            else "Every shift has a name."
        )
    ]
    if summary["fixed_until"] >= summary["first_day"]:
        said.append(f"Nobody's shift moves until after {long_date(summary['fixed_until'])}.")
    if is_published and summary["edition"] > 1:
        changed = (
            counted(summary["changes"], "published day")
            if summary["changes"]
            else "no published day"
        )
        said.append(f"This is edition {summary['edition']}, which changed {changed}.")
    return said + (summary["note"] or "").splitlines()


def week_grids(tables: RotaTables) -> Iterator[tuple[date, Grid]]:
    several = len({row["queue"] for row in tables["rota_shift"] + tables["rota_open_shift"]}) > 1
    cells = {(row["person"], row["day"]): AWAY_WORD for row in tables["rota_leave"]}
    for row in tables["rota_shift"]:
        mark = EXTRA_MARK * row["is_extra"]
        cells[row["person"], row["day"]] = shift_label(
            row["shift_start"], row["shift_end"], row["queue"], several, mark
        )
    for week in sorted({row["week_start"] for row in tables["rota_week"]}):
        days = days_from(week, week + timedelta(7))
        rows = [
            [
                row["person"],
                *(cells.get((row["person"], day), OFF_WISH) for day in days),
                round(row["paid_hours"], 2),
            ]
            for row in sorted(tables["rota_week"], key=lambda row: row["person"].casefold())
            if row["week_start"] == week
        ]
        has_extras = any(row["is_extra"] and row["day"] in days for row in tables["rota_shift"])
        vacant = sum(row["staff"] for row in tables["rota_open_shift"] if row["day"] in days)
        notes = [f"{EXTRA_MARK} marks an extra shift."] * has_extras + [
            f"Shifts with nobody: {vacant}."
        ] * bool(vacant)
        header = ["Name", *(f"{day:%a} {day.day}" for day in days), "Hours"]
        yield week, Grid(f"Week of {long_date(week)}", " ".join(notes), header, rows)


def open_grid(tables: RotaTables) -> Grid:
    rows = [
        [
            shift_times(row),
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


def change_grid(changes: list[Row]) -> Grid:
    rows = [
        [
            row["person"],
            f"{row['day']:%a %d %b}",
            row["was"],
            row["becomes"],
            "yes" * row["inside_notice"] or None,
        ]
        for row in sorted(changes, key=lambda row: (row["day"], row["person"]))
    ]
    header = ["Name", "Day", "Was", "Now", "Inside the notice"]
    return Grid("Rota changes", "Since the edition before. Tell these people.", header, rows)


def totals_grid(tables: RotaTables) -> Grid:
    people = sorted(tables["rota_person"], key=lambda row: row["person"].casefold())
    rows: list[list[Any]] = [
        [
            row["person"],
            row["weekly_hours"],
            *(round(row[key]) for key in ("contract_hours", "paid_hours", "hours_over_contract")),
            *(row[key] for key in ("nights", "weekends", "extra_shifts")),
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
