"""Why calls are reached late, and so whether more units would help."""

import polars as pl

from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, INK, ORANGE, SKY, Block
from warehouse.connection import Row

_PARTS = {
    "from_driving": ("The drive alone", BLUE, "better placed units"),
    "from_handling": ("Time to dispatch", SKY, "quicker dispatch"),
    "from_waiting": ("No unit free nearby", ORANGE, "more units"),
}


def cure_in_words(week: ShownWeek) -> str | None:
    """For the standard that is missed by the most, or that is nearest to its limit."""
    rows = _standards(week).to_dicts()
    if (
        not rows
        or not (worst := max(rows, key=lambda r: r["predicted"] / r["allowed"]))["predicted"]
    ):
        return None
    parts = sorted(((worst[part] / worst["predicted"], own[2]) for part, own in _PARTS.items()))
    (third, c), (second, b), (first, a) = parts
    late = f"late {worst['priority']} calls" if worst["priority"] else "late calls"
    return f"Of the {late}, {first:.0%} need {a}, {second:.0%} {b}, and {third:.0%} {c}."


def scene_blocks(week: ShownWeek) -> list[Block]:
    rows = _standards(week)
    if rows.is_empty():
        return []
    names = [chart.plain(name or "All calls") for name in rows["priority"]]
    traces = [
        chart.bars(label, rows[part], names, colour, orientation="h", width=0.55)
        for part, (label, colour, _) in _PARTS.items()
    ]
    traces.append(chart.dots("Standard", rows["allowed"], names, INK, 11, "diamond"))
    x = chart.count_axis("Calls reached late", **chart.PERCENT)
    y = chart.axis("", type="category", autorange="reversed", showgrid=False)
    figure = chart.figure(
        traces, x, y, 110 + 45 * len(rows), barmode="stack", hovermode="y unified"
    )
    note = (
        "More units shrink only the orange part. The rest needs better placed units or quicker "
        "dispatch."
    )
    logged = week["driving_time"].sort("within_s", "priority").to_dicts()
    header = ["Calls", "Timed", "No usable time", "To dispatch", "Drive", "9 in 10 drives", "Late"]
    return [
        Block("Why calls are reached late", note, figure),
        Block(
            "Times to the scene in the log", _found(logged), None, header, list(map(_row, logged))
        ),
    ]


def _standards(week: ShownWeek) -> pl.DataFrame:
    rows = week.plan("plan_service").filter("to_scene", pl.col("allowed").is_not_null())
    return rows.sort("within_s", "priority", nulls_last=True)


def _found(logged: list[Row]) -> str:
    last, sent = (max(row[f"{n}_factor"] or 1 for row in logged) for n in ("last_unit", "overflow"))
    said = [
        "The times to dispatch and the drives are medians.",
        "They differ by time of day." * any(row["varies_by_hour"] for row in logged),
        f"The last free unit drives {last - 1:.0%} longer than is usual." * (last > 1),
        f"The second provider drives {sent - 1:.0%} longer." * (sent > 1),
    ]
    return " ".join(filter(None, said))


def _row(row: Row) -> list[str]:
    times = (row[f"{name}_s"] for name in ("p50_handling", "p50_drive", "p90_drive"))
    return [
        row["priority"] or "All",
        f"{row['calls'] - row['unusable_calls']:,}",
        f"{row['unusable_calls']:,}",
        *("" if seconds is None else f"{seconds / 60:.1f} min" for seconds in times),
        "" if row["logged_late_share"] is None else f"{row['logged_late_share']:.1%}",
    ]
