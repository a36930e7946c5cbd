"""A queue's plan: cover, service, shifts and lines of work."""

from datetime import datetime, time, timedelta

import polars as pl

from tasks.publish import sentences
from tasks.publish.marts import ShownWeek, break_label
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, INK, ORANGE, RED, SKY, Block
from tasks.publish.report.demand_blocks import week_axis
from tasks.publish.standing_words import TABLES, standing_grids
from watchbill.plans.names import CURRENT, RECOMMENDED

_HOUR = timedelta(hours=1)
_HOURS = pl.format("{}-{}", *(pl.col(f"shift_{c}").dt.to_string("%H:%M") for c in ("start", "end")))
_MOST_LABELLED = 85  # lanes; any more are thinner than their numbers


def cover(week: ShownWeek) -> pl.DataFrame:
    """The recommended plan's slots, with `need`."""
    slots = week.plan("schedule_slot").join(
        week["slot_need"].select("slot_start", "need"), on="slot_start", how="left"
    )
    return slots.with_columns(pl.col("need").fill_null(pl.col("required"))).sort("slot_start")


def delay_standard(week: ShownWeek) -> dict:
    """What the delayed share counts: with a second provider, the calls sent there."""
    rows = week.plan("plan_service")
    by_measure = {row["measure"]: row for row in rows.to_dicts() if row["priority"] is None}
    delayed = by_measure["delayed"]
    if "overflow" not in by_measure or delayed["to_scene"] or delayed["within_s"]:
        return delayed
    # With classes, some of the calls that find no unit may wait instead.
    return delayed | {"measure": "busy"} if rows["priority"].count() else by_measure["overflow"]


def delay_label(week: ShownWeek) -> str:
    standard = delay_standard(week)
    if standard["to_scene"]:
        return "Calls reached late"
    return "Calls sent on" if standard["measure"] == "overflow" else "Calls delayed"


def standing_blocks(week: ShownWeek) -> list[Block]:
    grids = standing_grids({name: week[name].to_dicts() for name in TABLES}, week.start)
    return [
        Block(title, note, None, header, [[cell or "" for cell in row] for row in rows])
        for title, note, header, rows in grids
    ]


def cover_block(week: ShownWeek) -> Block:
    slots, current = cover(week), week.plan("schedule_slot", CURRENT)
    at, need, on_duty = slots["slot_start"], slots["need"], slots["on_duty"]
    lower = slots.select(pl.min_horizontal("need", "on_duty")).to_series()
    traces = [
        *chart.band("Surplus", at, lower, on_duty, chart.faint(SKY, 0.55), steps=True),
        *chart.band("Deficit", at, lower, need, chart.faint(ORANGE, 0.75), steps=True),
        chart.line("Need", at, need, INK, 1, steps=True),
        chart.line("On duty", at, on_duty, BLUE, 1.8, steps=True),
    ]
    if len(current):
        traces.append(chart.line("Today's roster", at, current["on_duty"], RED, 1.3, True, "dot"))
    note = "Need is the target that the plan is to cover. Those on a break are not on duty."
    if week.summary()["hold"] == "week":
        note = (
            "Need is what each slot would get if people could come and go by the slot. Whole "
            "shifts and breaks leave surpluses and deficits, which the predicted service allows "
            "for."
        )
    y = chart.count_axis("People or units on duty", **({"dtick": 1} if (on_duty < 9).all() else {}))
    return Block("Staff against need", note, chart.figure(traces, week_axis(week), y))


def delay_block(week: ShownWeek) -> Block:
    standard, traces = delay_standard(week), []
    for plan, name, colour in (
        (CURRENT, "Today's roster", RED),
        (RECOMMENDED, "Recommended", BLUE),
    ):
        if len(slots := week.plan("schedule_slot", plan)):
            shares = slots.select(pl.when(pl.col("calls") > 0).then("delayed_share")).to_series()
            dash = "dot" if plan == CURRENT else "solid"
            traces.append(chart.line(name, slots["slot_start"], shares, colour, 1.4, True, dash))
    if standard["allowed"]:
        ends = [week.start, week.start + timedelta(7)]
        traces.append(chart.standard(ends, standard["allowed"]))
    note = f"The share of calls that {sentences.missed(standard)}, slot by slot."
    if week.summary()["hold"] == "week" and standard["allowed"]:
        note += " The standard is for the week as a whole, so single slots lie above and below it."
    y = chart.count_axis(delay_label(week), **chart.PERCENT)
    return Block(
        "Predicted delay", note, chart.figure(traces, week_axis(week), y, 260, showlegend=True)
    )


def shift_blocks(week: ShownWeek) -> list[Block]:
    shifts = week.plan("schedule_shift").with_columns(
        hours=_HOURS, day=pl.col("shift_start").dt.date()
    )
    if shifts.is_empty():
        return []
    days = [week.start + timedelta(n) for n in range(7)]
    staff = {(hours, day): n for hours, day, n in shifts.select("hours", "day", "staff").rows()}
    grid = [
        [hours, *(staff.get((hours, day), "") for day in days)]
        for hours in shifts["hours"].unique().sort()
    ]
    grid.append(["All", *(shifts.filter(day=day)["staff"].sum() for day in days)])
    crews = [
        [f"{own['start']:%a %H:%M}-{own['end']:%H:%M}", own["staff"], break_label(own["breaks"])]
        for own in week.crews()
    ]
    by_day, by_crew = ["Shift", *(f"{day:%a}" for day in days)], ["Shift", "People", "Breaks"]
    return [
        _timeline(week, shifts),
        Block("Who starts when", "People who start each shift.", None, by_day, grid),
        Block("Every shift with its breaks", "", None, by_crew, crews, folded=True),
    ]


def _timeline(week: ShownWeek, shifts: pl.DataFrame) -> Block:
    """A lane holds shifts of one day that do not overlap."""
    lanes: dict[tuple, float] = {}
    ticks, top = {}, 0.0
    for (day,), own in shifts.group_by("day", maintain_order=True):
        free: list[datetime] = []
        for start, end in own.select("shift_start", "shift_end").rows():
            lane = next((n for n, since in enumerate(free) if since <= start), len(free))
            free[lane : lane + 1] = [end]
            lanes[start, end] = top + lane
        ticks[top + (len(free) - 1) / 2] = f"{day:%a}"
        top += len(free) + 0.8

    def spans(name: str, rows: pl.DataFrame, kind: str, colour: str, width: float) -> chart.Spec:
        found = rows.select(
            "shift_start", "shift_end", a=f"{kind}_start", z=f"{kind}_end", n="staff"
        ).rows()
        return chart.bars(
            name,
            [(z - a) / _HOUR for *_, a, z, _ in found],
            [lanes[start, end] for start, end, *_ in found],
            colour,
            base=[
                (a - datetime.combine(start.date(), time())) / _HOUR for start, _, a, *_ in found
            ],
            orientation="h",
            width=width,
            hovertext=[f"{a:%a %H:%M}-{z:%H:%M}: {n} on {kind}" for *_, a, z, n in found],
            hoverinfo="text",
        )

    labels: chart.Spec = {
        "text": shifts["staff"].to_list(),
        "textposition": "inside",
        "insidetextanchor": "start",
        "constraintext": "none",
        "textangle": 0,
        "textfont": {"size": 10, "color": "white"},
    }
    on_shift = spans("Shift", shifts, "shift", BLUE, 0.86)
    note = "Each shift is on the day that it starts"
    if top <= _MOST_LABELLED:
        on_shift |= labels
        on_shift["marker"]["line"] = {"color": "white", "width": 1}
        note += ", with its number of people."
    else:
        note += ". For fewer different shifts, set starts or max_distinct under [shifts]."
    traces = [on_shift, spans("Break", week.plan("schedule_break"), "break", chart.YELLOW, 0.5)]
    hours = list(range(0, 49, 4))
    x = chart.axis("", side="top", tickangle=0, rangemode="tozero")
    x |= {"tickvals": hours, "ticktext": [f"{hour % 24:02}h" for hour in hours]}
    y = chart.axis("", range=[top - 1, -0.8], showgrid=False)
    y |= {"tickvals": list(ticks), "ticktext": list(ticks.values())}
    height = int(min(90 + 15 * top, 920))  # one printed page
    figure = chart.figure(traces, x, y, height, barmode="overlay", hovermode="closest")
    figure["layout"]["legend"].update(y=0, yanchor="top")
    return Block("Shifts and breaks", note, figure)


def roster_grid(week: ShownWeek) -> tuple[list, list[list]]:
    """The days, and for each line its number, its person and a cell a day."""
    lines = week["roster_line"]
    if lines.is_empty():
        return [], []
    by_line = lines.sort("line", "day").group_by("line", maintain_order=True)
    rows = by_line.agg(pl.col("person").first(), hours=_HOURS.fill_null("off")).rows()
    days = lines["day"].unique().sort().to_list()
    return days, [[line, person, *cells] for line, person, cells in rows]


def roster_blocks(week: ShownWeek) -> list[Block]:
    days, rows = roster_grid(week)
    if week["roster_summary"].is_empty():
        return []
    summary = week["roster_summary"].row(0, named=True)
    if not rows:
        return [Block("Lines of work", f"There is no roster. {summary['note']}")]
    note = (
        f"{sentences.counted(summary['lines'], 'line')}, for {summary['people_to_employ']:,} "
        "people (or crews) to employ. Each person moves down a line each week. "
        f"{summary['note'] or ''}"
    )
    named = [[" ".join(filter(None, [str(n), person])), *cells] for n, person, *cells in rows]
    return [Block("Lines of work", note, None, ["Line", *(f"{day:%a}" for day in days)], named)]
