"""A queue's plan: cover, service, shifts and lines of work."""

from datetime import date, datetime, time, timedelta

import polars as pl

from tasks.publish import sentences
from tasks.publish.crew_words import staff_heading
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, INK, ORANGE, RED, SKY, Block
from tasks.publish.report.demand_blocks import week_axis
from tasks.publish.report.vocabulary import vocabulary_of
from tasks.publish.standing_words import TABLES, line_cell, standing_grids
from warehouse.connection import Row
from watchbill.plans.names import AS_STAFFED, CURRENT, CYCLE, RECOMMENDED
from watchbill.shift_labels import times_label

_HOUR = timedelta(hours=1)
_MOST_LABELLED = 85  # lanes; any more are thinner than their numbers
_DAY_GAP = 0.8  # between one day's lanes and the next day's, in lanes
_PRINTED_PAGE = 920  # pixels

Lanes = dict[tuple[datetime, datetime], float]  # where a shift is drawn, by its start and end


def slots_with_need(week: ShownWeek) -> pl.DataFrame:
    """The recommended plan's slots in order, each with its `need`, or failing that `required`."""
    slots = week.plan("schedule_slot").join(
        week["slot_need"].select("slot_start", "need"), on="slot_start", how="left"
    )
    return slots.with_columns(pl.col("need").fill_null(pl.col("required"))).sort("slot_start")


def delay_standard(week: ShownWeek) -> Row:
    """The row of plan_service that says what the recommended plan's delayed share counts.

    That is the calls that wait or are late. But if a second provider takes those that find no unit
    free, it is the calls sent there.
    """
    rows = week.plan("plan_service")
    by_measure = {row["measure"]: row for row in rows.to_dicts() if row["priority"] is None}
    delayed = by_measure["delayed"]
    # A standard with a time limit counts the late calls, even with a second provider.
    if "overflow" not in by_measure or delayed["to_scene"] or delayed["within_s"]:
        return delayed
    if rows["priority"].count():  # with classes, some calls that find no unit may wait instead
        return delayed | {"measure": "busy"}
    return by_measure["overflow"]


def what_late_calls_do(week: ShownWeek) -> str:
    """What a queue's delayed share counts, in its own words: "wait over 20s for an agent"."""
    return sentences.measure_in_words(delay_standard(week), vocabulary_of(week))


def delay_label(week: ShownWeek) -> str:
    """The heading for a queue's delayed share, which depends on what that share counts."""
    standard = delay_standard(week)
    if standard["to_scene"]:
        return "Calls reached late"
    return "Calls sent on" if standard["measure"] == "overflow" else "Calls delayed"


def standing_blocks(week: ShownWeek) -> list[Block]:
    """The tables of a queue's standing schedule, if it has one."""
    tables = {name: week[name].to_dicts() for name in TABLES}
    blocks = []
    for grid in standing_grids(tables, week.start, week.crew):
        rows = [[cell or "" for cell in row] for row in grid.rows]
        blocks.append(Block(grid.title, grid.note, header=grid.header, rows=rows))
    return blocks


def _given_plans(week: ShownWeek) -> list[tuple[str, str, str, str]]:
    """The plans to draw beside the recommended one, each with its label, colour and dashes."""
    styles = [(CURRENT, "Today's roster", RED, "dot"), (CYCLE, "The teams' cycle", INK, "dash")]
    if week.summary(AS_STAFFED).get("worse_than_plan"):
        styles.append((AS_STAFFED, "As staffed", RED, "solid"))
    return [style for style in styles if week.summary(style[0])]


def cover_block(week: ShownWeek) -> Block:
    """A chart of the staff on duty against each slot's need, with surplus and deficit shaded."""
    slots = slots_with_need(week)
    starts, need, on_duty = slots["slot_start"], slots["need"], slots["on_duty"]
    covered = slots.select(pl.min_horizontal("need", "on_duty")).to_series()
    traces = [
        *chart.band("Surplus", starts, covered, on_duty, chart.faint(SKY, 0.55), steps=True),
        *chart.band("Deficit", starts, covered, need, chart.faint(ORANGE, 0.75), steps=True),
        chart.line("Need", starts, need, INK, width=1, steps=True),
        chart.line("On duty", starts, on_duty, BLUE, width=1.8, steps=True),
    ]
    for plan, name, colour, dash in _given_plans(week):
        given = week.plan("schedule_slot", plan)["on_duty"]
        if len(given):
            traces.append(chart.line(name, starts, given, colour, width=1.3, steps=True, dash=dash))
    note = "Need is how many the plan must have on duty. Those on a break are not on duty."
    if len(week["group_queue"]):
        note = "Groups share calls, so a group has no need of its own. Both lines show the plan."
    elif week.summary()["hold"] == "week":
        note = (
            "Need is how many would be on duty if people could start and stop at any time. Real "
            "shifts and breaks give more at some times and fewer at others. The predicted service "
            "allows for that."
        )
    y_axis = chart.count_axis(f"{vocabulary_of(week).servers.capitalize()} on duty")
    if (on_duty < 9).all():
        y_axis["dtick"] = 1  # or Plotly would mark fractions of a person
    return Block("Staff against need", note, chart.figure(traces, week_axis(week), y_axis))


def delay_block(week: ShownWeek) -> Block:
    """A chart of each slot's predicted share of delayed calls, for the plan and those given."""
    traces = []
    for plan, name, colour, dash in [
        *_given_plans(week),
        (RECOMMENDED, "Recommended", BLUE, "solid"),
    ]:
        slots = week.plan("queue_slot" if len(week["queue_slot"]) else "schedule_slot", plan)
        if len(slots):
            starts = slots["slot_start"]
            shares = slots.select(pl.when(pl.col("calls") > 0).then("delayed_share")).to_series()
            traces.append(
                chart.line(name, starts, shares, colour, width=1.4, steps=True, dash=dash)
            )
    standard = delay_standard(week)
    if standard["allowed"]:
        ends = [week.start, week.start + timedelta(7)]
        traces.append(chart.standard_line(ends, standard["allowed"]))
    note = f"The share of calls that {what_late_calls_do(week)}, slot by slot."
    if week.summary()["hold"] in ("week", None) and standard["allowed"]:
        note += " The standard is for the week as a whole, so single slots lie above and below it."
    y_axis = chart.count_axis(delay_label(week), **chart.PERCENT)
    figure = chart.figure(traces, week_axis(week), y_axis, height=260, showlegend=True)
    return Block("Predicted delay", note, figure)


def shift_blocks(week: ShownWeek) -> list[Block]:
    """The recommended shifts as a timeline, as a table by day, and as a list with their breaks."""
    shifts = week.plan("schedule_shift")
    if shifts.is_empty():
        return []
    times = pl.Series(list(map(times_label, shifts["shift_start"], shifts["shift_end"])))
    shifts = shifts.with_columns(times=times, day=pl.col("shift_start").dt.date())
    return [_timeline(week, shifts), _starts_table(week, shifts), _breaks_table(week)]


def _starts_table(week: ShownWeek, shifts: pl.DataFrame) -> Block:
    """A table of the people who start each shift on each day, with each day's total."""
    days = [week.start + timedelta(offset) for offset in range(7)]
    staff = {(row["times"], row["day"]): row["staff"] for row in shifts.iter_rows(named=True)}
    rows = [
        [times, *(staff.get((times, day), "") for day in days)]
        for times in shifts["times"].unique().sort()
    ]
    rows.append(["All", *(shifts.filter(day=day)["staff"].sum() for day in days)])
    header = ["Shift", *(f"{day:%a}" for day in days)]
    return Block(
        "Who starts when",
        f"{staff_heading(week.crew)} who start each shift.",
        header=header,
        rows=rows,
    )


def _breaks_table(week: ShownWeek) -> Block:
    """A table with a row for each group of people who share a shift and its breaks."""
    rows = [
        [
            f"{crew['start']:%a} {times_label(crew['start'], crew['end'])}",
            crew["staff"],
            crew["breaks"],
        ]
        for crew in week.crews()
    ]
    header = ["Shift", staff_heading(week.crew), "Breaks"]
    return Block("Every shift with its breaks", "", header=header, rows=rows, folded=True)


def _timeline(week: ShownWeek, shifts: pl.DataFrame) -> Block:
    """A chart with a bar for each shift and break, the hours across it and the days down it."""
    lanes, day_labels, total_lanes = _assign_lanes(shifts)
    shift_bars = _time_bars(shifts, "shift", lanes, BLUE, width=0.86)
    break_bars = _time_bars(week.plan("schedule_break"), "break", lanes, chart.YELLOW, width=0.5)
    note = "Each shift is on the day that it starts"
    if total_lanes <= _MOST_LABELLED:
        shift_bars |= {
            "text": shifts["staff"].to_list(),
            "textposition": "inside",
            "insidetextanchor": "start",
            "constraintext": "none",
            "textangle": 0,
            "textfont": {"size": 10, "color": "white"},
        }
        shift_bars["marker"]["line"] = {"color": "white", "width": 1}
        note += f", with its number of {staff_heading(week.crew).lower()}."
    else:
        note += ". For fewer different shifts, set `starts` or `max_distinct` under `[shifts]`."
    hours = list(range(0, 73, 4))  # three days, as a 48-hour shift ends on the third
    x_axis = chart.axis("", side="top", tickangle=0, rangemode="tozero")
    x_axis |= {"tickvals": hours, "ticktext": [f"{hour % 24:02}h" for hour in hours]}
    y_axis = chart.axis("", range=[total_lanes - 1, -_DAY_GAP], showgrid=False)
    y_axis |= {"tickvals": list(day_labels), "ticktext": list(day_labels.values())}
    height = int(min(90 + 15 * total_lanes, _PRINTED_PAGE))
    figure = chart.figure(
        [shift_bars, break_bars],
        x_axis,
        y_axis,
        height=height,
        barmode="overlay",
        hovermode="closest",
    )
    figure["layout"]["legend"].update(y=0, yanchor="top")
    return Block("Shifts and breaks", note, figure)


def _assign_lanes(shifts: pl.DataFrame) -> tuple[Lanes, dict[float, str], float]:
    """Puts each shift of a timeline in the first lane of its day that is free when it starts.

    Returns each shift's position, each day's name by the position of its middle, and the height of
    them all. Positions count lanes from the top.
    """
    lanes: Lanes = {}
    day_labels = {}
    day_top = 0.0
    for (day,), day_shifts in shifts.group_by("day", maintain_order=True):
        free_from: list[datetime] = []  # for each of the day's lanes
        for start, end in day_shifts.select("shift_start", "shift_end").rows():
            lane = next((index for index, free in enumerate(free_from) if free <= start), None)
            if lane is None:
                lane = len(free_from)
                free_from.append(end)
            else:
                free_from[lane] = end
            lanes[start, end] = day_top + lane
        day_labels[day_top + (len(free_from) - 1) / 2] = f"{day:%a}"
        day_top += len(free_from) + _DAY_GAP
    return lanes, day_labels, day_top


def _time_bars(
    rows: pl.DataFrame, kind: str, lanes: Lanes, colour: str, width: float
) -> chart.Spec:
    """A timeline's bars for rows of the `kind` "shift" or "break", each in its shift's lane.

    A bar is placed in hours from the midnight before its shift starts.
    """
    start_hours, lengths, positions, tips = [], [], [], []
    for row in rows.iter_rows(named=True):
        start, end = row[f"{kind}_start"], row[f"{kind}_end"]
        midnight = datetime.combine(row["shift_start"].date(), time())
        start_hours.append((start - midnight) / _HOUR)
        lengths.append((end - start) / _HOUR)
        positions.append(lanes[row["shift_start"], row["shift_end"]])
        tips.append(f"{start:%a} {times_label(start, end)}: {row['staff']} on {kind}")
    return chart.bars(
        kind.capitalize(),
        lengths,
        positions,
        colour,
        base=start_hours,
        orientation="h",
        width=width,
        hovertext=tips,
        hoverinfo="text",
    )


def roster_grid(week: ShownWeek) -> tuple[list[date], list[list]]:
    """A roster's days, and a row for each line: its number, its person, and each day's shift."""
    lines = week["roster_line"]
    if lines.is_empty():
        return [], []
    lines = lines.with_columns(cell=pl.Series(list(map(line_cell, lines.to_dicts()))))
    by_line = lines.sort("line", "day").group_by("line", maintain_order=True)
    rows = by_line.agg(pl.col("person").first(), "cell").rows()
    days = lines["day"].unique().sort().to_list()
    return days, [[line, person, *cells] for line, person, cells in rows]


def roster_blocks(week: ShownWeek) -> list[Block]:
    """The table of a queue's lines of work, or why none were found, if it asks for a roster."""
    if week["roster_summary"].is_empty():
        return []
    summary = week["roster_summary"].row(0, named=True)
    days, lines = roster_grid(week)
    if not lines:
        return [Block("Lines of work", f"There is no roster. {summary['note']}")]
    note = (
        f"{sentences.counted(summary['lines'], 'line')}. {sentences.to_employ(summary)} Each "
        f"person moves down a line each week. {summary['note'] or ''}"
    )
    header = ["Line", *(f"{day:%a}" for day in days)]
    rows = [[f"{line} {person}" if person else str(line), *cells] for line, person, *cells in lines]
    return [Block("Lines of work", note, header=header, rows=rows)]
