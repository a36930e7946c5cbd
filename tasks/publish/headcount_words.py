"""The headcount as sentences and as a grid, for the terminal, the report and the workbook alike."""

from collections.abc import Sequence
from typing import Any

from warehouse.connection import Row

_ANSWER = "to_employ"
_ADDED = {
    "breaks": "for paid breaks",
    "need": "to meet the need exactly",
    "cover": "for cover",
    "rules": "for the working rules",
    "leave": "for leave and sickness",
    _ANSWER: "to round up",
}


def headcount_in_words(rows: Sequence[Row]) -> list[str]:
    """Sentences on a week's rows of headcount: the answer, its steps, and each other count."""
    steps = [row["step"] for row in rows]
    if _ANSWER not in steps:
        return []
    first, *added = rows[: steps.index(_ANSWER) + 1]
    answer = added[-1]
    parts = [f"{row['change']:+,.1f} {_ADDED[row['step']]}" for row in added if row["change"]]
    lines = [
        f"People to employ: {_people(answer)}.",
        f"The {first['hours']:,.0f} hours on duty take {first['people']:,.1f} full-time people"
        + (f", then {', '.join(parts)}. " if parts else ". ")
        + first["note"],
    ]
    for row in rows[len(added) + 1 :]:
        if row["change"]:
            against = f"{abs(row['change']):,g} {'more' if row['change'] > 0 else 'fewer'}"
            lines.append(f"{row['label']}: {_people(row)}, or {against}. {row['note']}")
        elif row["step"] == "in_post":
            lines.append(f"In post: {_people(row)}. {row['note']}")
    return lines


def headcount_grid(rows: Sequence[Row]) -> tuple[list[str], list[list[Any]]]:
    """Rows of headcount as a header and rows."""
    header = ["Step", "Hours a week", "Adds, or differs by", "People", "By role", "Why"]
    columns = ("label", "hours", "change", "people", "by_role", "note")
    return header, [[row[name] for name in columns] for row in rows]


def _people(row: Row) -> str:
    return f"{row['people']:,g}" + (f" ({row['by_role']})" if row["by_role"] else "")
