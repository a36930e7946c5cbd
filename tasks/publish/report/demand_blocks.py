"""A queue's demand through the week."""

from datetime import datetime, time, timedelta

import polars as pl

from tasks import clock
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, GREY, ORANGE, Block, Spec


def week_axis(week: ShownWeek) -> Spec:
    """A chart's axis for the week, with a line at each midnight and the weekdays named between."""
    start = datetime.combine(week.start, time())
    return chart.axis(
        "",
        type="date",
        range=[str(start), str(start + timedelta(7))],
        tick0=str(start),
        dtick=86_400_000,  # a day, in milliseconds
        tickformat="%a",
        ticklabelmode="period",
        hoverformat="%A %H:%M",
        gridcolor="#ccd2d8",
    )


def demand_blocks(week: ShownWeek) -> list[Block]:
    """Charts of a queue's history: calls in hand, when calls come, and how much they vary."""
    curve = week["demand_curve"]  # a row for each minute of the week
    times = clock.week_times(week.start, curve["minute_of_week"].to_numpy())
    curve = curve.with_columns(time=times).sort("time")
    blocks = [_calls_in_hand_chart(week, curve.gather_every(10)), _heat_map(curve)]
    if curve["variance"].count():
        blocks.append(_variance_chart(curve.gather_every(30)))
    return blocks


def _calls_in_hand_chart(week: ShownWeek, curve: pl.DataFrame) -> Block:
    """A chart of the mean and P90 of the calls in hand through the week, raw and smoothed."""
    times = curve["time"]
    traces = []
    for column, name, colour in (("p90", "P90", ORANGE), ("mean", "Mean", BLUE)):
        if curve[column].count():
            traces += [
                chart.line(name, times, curve[column], chart.faint(colour, 0.35), width=1),
                chart.line(f"{name}, smoothed", times, curve[f"{column}_smooth"], colour),
            ]
    history = week["demand_summary"].row(0, named=True)
    note = (
        "The calls that would be in progress at once, if none had to wait. "
        f"From {history['calls']:,.0f} calls on {history['days_used']} days between "
        f"{history['history_start']:%d %b} and {history['history_end']:%d %b %Y}."
    )
    if curve["p90"].count():
        note += " P90 is the number that 9 weeks in 10 stay within."
    figure = chart.figure(traces, week_axis(week), chart.count_axis("Calls in progress"))
    return Block("Demand through the week", note, figure)


def _heat_map(curve: pl.DataFrame) -> Block:
    """A chart of the mean calls in each hour of each day, from a curve with a row a minute."""
    hourly = curve["calls_per_hour"].to_numpy().reshape(7, 24, 60).mean(axis=2)
    cells = {
        "type": "heatmap",
        "x": [f"{hour:02}:00" for hour in range(24)],
        "y": [f"{day:%a}" for day in curve["time"].gather_every(24 * 60)],
        "z": [chart.json_values(day.tolist()) for day in hourly],
        "colorscale": [[0, "#f4f8fb"], [0.5, chart.SKY], [1, "#05375a"]],
        "xgap": 1,
        "ygap": 1,
        "colorbar": {
            "thickness": 10,
            "outlinewidth": 0,
            "title": {"text": "Calls an hour", "side": "right"},
        },
        "hovertemplate": "%{y} %{x}: %{z:.1f} calls an hour<extra></extra>",
    }
    x_axis = chart.axis("Hour of the day", type="category", dtick=6, showgrid=False)
    y_axis = chart.axis("", autorange="reversed", showgrid=False)
    figure = chart.figure([cells], x_axis, y_axis, height=260, hovermode="closest")
    return Block("When calls come", "Mean calls in each hour. Darker is busier.", figure, half=True)


def _variance_chart(curve: pl.DataFrame) -> Block:
    """A chart of the variance of calls in hand against their mean, with a dot for each half hour.

    Calls that come by pure chance have a variance equal to their mean, which is the diagonal.
    """
    diagonal = [0, curve["mean"].max()]
    half_hours = chart.dots(
        "A half hour",
        curve["mean"],
        curve["variance"],
        chart.faint(BLUE, 0.45),
        size=5,
        text=curve["time"].dt.to_string("%a %H:%M").to_list(),
        hovertemplate="%{text}: mean %{x:.1f}, variance %{y:.1f}<extra></extra>",
    )
    chance = chart.line("Pure chance", diagonal, diagonal, GREY, dash="dash", hoverinfo="skip")
    axes = chart.count_axis("Mean calls in progress"), chart.count_axis("Variance (calls²)")
    note = "Dots mostly above the line mean that calls come in bursts."
    figure = chart.figure([half_hours, chance], *axes, height=260, hovermode="closest")
    return Block("How unpredictable it is", note, figure, half=True)
