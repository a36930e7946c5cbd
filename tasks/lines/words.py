"""A row of roster_summary in plain words."""

from collections.abc import Mapping
from typing import Any


def roster_in_words(summary: Mapping[str, Any]) -> list[str]:
    title, notes = f"{summary['queue']}, roster for {summary['week_start']}", [summary["note"]]
    if summary["lines"] is None:
        return [f"{title}: none. {summary['note']}"]
    if summary["lines"] == summary["lower_bound"] and not summary["uncovered_shifts"]:
        notes.insert(0, "No fewer lines can cover the plan.")
    elif summary["lower_bound"]:
        notes.insert(0, f"It takes at least {summary['lower_bound']} to cover the plan.")
    lines = f"{summary['lines']} line" + "s" * (summary["lines"] != 1)
    return [
        f"{title}: {lines} of {summary['mean_weekly_hours']:.1f} hours a week on average.",
        f"  People to employ: {summary['people_to_employ']}. "
        f"Whole weekends off: {summary['weekends_off']} in {summary['lines']}.",
        *(f"  {note}" for note in notes if note),
    ]
