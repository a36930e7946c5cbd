"""A queue's demand through the week."""

from datetime import datetime, time, timedelta

import polars as pl

from tasks import clock
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, GREY, ORANGE, Block, Spec


def week_axis(week: ShownWeek) -> Spec:
    """Lines at midnight, with each weekday's name between two of them."""
    start = datetime.combine(week.start, time())
    return chart.axis(
        "",
        type="date",
        range=[str(start), str(start + timedelta(7))],
        tick0=str(start),
        dtick=86_400_000,
        tickformat="%a",
        ticklabelmode="period",
        hoverformat="%A %H:%M",
        gridcolor="#ccd2d8",
    )


def demand_blocks(week: ShownWeek) -> list[Block]:
    curve = week["demand_curve"]
    curve = curve.with_columns(
        at=clock.week_times(week.start, curve["minute_of_week"].to_numpy())
    ).sort("at")
    history = week["demand_summary"].row(0, named=True)
    source = (
        f"From {history['calls']:,.0f} calls on {history['days_used']} days between "
        f"{history['history_start']:%d %b} and {history['history_end']:%d %b %Y}."
    )
    blocks = [_curves(week, curve.gather_every(10), source), _heat_map(curve)]
    return blocks + ([_scatter(curve.gather_every(30))] if curve["variance"].count() else [])


def _curves(week: ShownWeek, curve: pl.DataFrame, source: str) -> Block:
    traces = []
    for column, name, colour in (("p90", "P90", ORANGE), ("mean", "Mean", BLUE)):
        if curve[column].count():
            traces.append(
                chart.line(name, curve["at"], curve[column], chart.faint(colour, 0.35), 1)
            )
            traces.append(
                chart.line(f"{name}, smoothed", curve["at"], curve[f"{column}_smooth"], colour)
            )
    meaning = " P90 is the number that 9 weeks in 10 stay within." * bool(curve["p90"].count())
    return Block(
        "Demand through the week",
        f"Calls that would be in hand if nobody waited. {source}{meaning}",
        chart.figure(traces, week_axis(week), chart.count_axis("Calls in hand")),
    )


def _heat_map(curve: pl.DataFrame) -> Block:
    hourly = curve["calls_per_hour"].to_numpy().reshape(7, 24, 60).mean(axis=2)
    cells = {
        "type": "heatmap",
        "x": [f"{hour:02}:00" for hour in range(24)],
        "y": [f"{day:%a}" for day in curve["at"].gather_every(1440)],
        "z": [chart.values(day.tolist()) for day in hourly],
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
    x = chart.axis("Hour of the day", type="category", dtick=6, showgrid=False)
    y = chart.axis("", autorange="reversed", showgrid=False)
    figure = chart.figure([cells], x, y, 260, hovermode="closest")
    return Block("When calls come", "Mean calls in each hour. Darker is busier.", figure, half=True)


def _scatter(curve: pl.DataFrame) -> Block:
    top = [0, curve["mean"].max()]
    tip = "%{text}: mean %{x:.1f}, variance %{y:.1f}<extra></extra>"
    when = curve["at"].dt.to_string("%a %H:%M").to_list()
    spread, pale = (curve["mean"], curve["variance"]), chart.faint(BLUE, 0.45)
    traces = [
        chart.dots("A half hour", *spread, pale, 5, text=when, hovertemplate=tip),
        chart.line("Pure chance", top, top, GREY, dash="dash", hoverinfo="skip"),
    ]
    axes = chart.count_axis("Mean calls in hand"), chart.count_axis("Variance (calls²)")
    note = "Dots mostly above the line mean that calls come in bursts."
    figure = chart.figure(traces, *axes, 260, hovermode="closest")
    return Block("How unpredictable it is", note, figure, half=True)
