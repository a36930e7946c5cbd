"""Why calls are reached late, and so whether more units would help."""

import polars as pl

from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, INK, ORANGE, SKY, Block
from warehouse.connection import Row

# For each column of plan_service that is a cause of late calls: its label, colour and cure.
_CAUSES = {
    "from_driving": ("The drive alone", BLUE, "better placed units"),
    "from_handling": ("Time to dispatch", SKY, "quicker dispatch"),
    "from_waiting": ("No unit free nearby", ORANGE, "more units"),
}


def cure_in_words(week: ShownWeek) -> str | None:
    """Says what share of the calls reached late needs each cure, or None if no call is late.

    It speaks of the standard whose predicted late share is the largest multiple of its limit.
    """
    standards = _scene_standards(week).to_dicts()
    if not standards:
        return None
    worst = max(standards, key=lambda row: row["predicted"] / row["allowed"])
    if not worst["predicted"]:
        return None
    cures = [(worst[column] / worst["predicted"], cure) for column, (_, _, cure) in _CAUSES.items()]
    (first_share, first_cure), *others = sorted(cures, reverse=True)
    second, third = (f"{share:.0%} {cure}" for share, cure in others)
    late = f"late {worst['priority']} calls" if worst["priority"] else "late calls"
    return f"Of the {late}, {first_share:.0%} need {first_cure}, {second}, and {third}."


def scene_blocks(week: ShownWeek) -> list[Block]:
    """The causes of late calls and the log's times, if a standard counts the time to the scene."""
    standards = _scene_standards(week)
    if standards.is_empty():
        return []
    logged = [_logged_times_table(week)] if len(week["driving_time"]) else []
    return [_causes_chart(standards), *logged]


def _scene_standards(week: ShownWeek) -> pl.DataFrame:
    """The recommended plan's rows of plan_service that limit the calls reached late."""
    rows = week.plan("plan_service").filter("to_scene", pl.col("allowed").is_not_null())
    return rows.sort("within_s", "priority", nulls_last=True)


def _causes_chart(standards: pl.DataFrame) -> Block:
    """A chart of each standard's late share, split by cause, with a mark at its limit."""
    names = [chart.escaped(name or "All calls") for name in standards["priority"]]
    traces = [
        chart.bars(label, standards[column], names, colour, orientation="h", width=0.55)
        for column, (label, colour, _) in _CAUSES.items()
    ]
    traces.append(
        chart.dots("Standard", standards["allowed"], names, INK, size=11, symbol="diamond")
    )
    x_axis = chart.count_axis("Calls reached late", **chart.PERCENT)
    y_axis = chart.axis("", type="category", autorange="reversed", showgrid=False)
    height = 110 + 45 * len(standards)
    figure = chart.figure(
        traces, x_axis, y_axis, height=height, barmode="stack", hovermode="y unified"
    )
    note = (
        "More units shrink only the orange part. The rest needs better placed units or quicker "
        "dispatch."
    )
    return Block("Why calls are reached late", note, figure)


def _logged_times_table(week: ShownWeek) -> Block:
    """A table of the log's times to dispatch and to drive, with a row for each class of calls."""
    logged = week["driving_time"].sort("within_s", "priority").to_dicts()
    header = ["Calls", "Timed", "No usable time", "To dispatch", "Drive", "9 in 10 drives", "Late"]
    rows = [_logged_times_row(row) for row in logged]
    return Block("Times to the scene in the log", _drives_note(logged), header=header, rows=rows)


def _drives_note(logged: list[Row]) -> str:
    """Says what makes the drives longer or shorter, by the rows of driving_time."""
    last_unit = max(row["last_unit_factor"] or 1 for row in logged)
    overflow = max(row["overflow_factor"] or 1 for row in logged)
    note = "The times to dispatch and the drives are medians."
    if any(row["varies_by_hour"] for row in logged):
        note += " They differ by time of day."
    if last_unit > 1:
        note += f" The last free unit drives {last_unit - 1:.0%} longer than is usual."
    if overflow > 1:
        note += f" The second provider drives {overflow - 1:.0%} longer."
    return note


def _logged_times_row(row: Row) -> list[str]:
    """A row of driving_time as text: its class, its calls, their times and their late share."""
    times = row["p50_handling_s"], row["p50_drive_s"], row["p90_drive_s"]
    return [
        row["priority"] or "All",
        f"{row['calls'] - row['unusable_calls']:,}",
        f"{row['unusable_calls']:,}",
        *("" if seconds is None else f"{seconds / 60:.1f} min" for seconds in times),
        "" if row["logged_late_share"] is None else f"{row['logged_late_share']:.1%}",
    ]
