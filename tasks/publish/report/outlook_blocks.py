"""A queue's weeks to come: calls, people, and how earlier outlooks did."""

import polars as pl

from tasks.publish.marts import ShownWeek
from tasks.publish.outlook_words import has_user_forecast, outlook_grid
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, GREEN, GREY, INK, ORANGE, RED, SKY, Block
from tasks.publish.sentences import count_range
from warehouse.connection import Row

_LIKELY = "Likely, 8 weeks in 10"
_PAST_WEEKS = 3 * 52  # any more would squeeze the weeks to come
_NOTABLE_TREND = 0.005  # a year; any less would be shown as 0%


def outlook_calls_blocks(week: ShownWeek) -> list[Block]:
    """The chart of the calls in a queue's outlook, if it has one."""
    return [_calls_chart(week, summary) for summary in week["outlook_summary"].to_dicts()]


def outlook_people_blocks(week: ShownWeek) -> list[Block]:
    """The chart of the people in an outlook and the table of its weeks, if there is an outlook."""
    if week["outlook_summary"].is_empty():
        return []
    summary = week["outlook_summary"].row(0, named=True)
    header, grid = outlook_grid(week["outlook_week"].to_dicts())
    rows = [[f"{day:%d %b %Y}", *map(_cell_text, cells)] for day, *cells in grid]
    return [
        *([_people_chart(week, summary)] if week.has_shifts else []),
        Block("The outlook, week by week", "", header=header, rows=rows, folded=True),
    ]


def _cell_text(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else str(value or "")


def _weeks_axis() -> chart.Spec:
    return chart.axis("", type="date", hoverformat="Week of %d %b %Y")


def _calls_chart(week: ShownWeek, summary: Row) -> Block:
    """A chart of the calls in each whole week of the log, then of the forecast and its range."""
    ahead, past = week["outlook_week"], week["outlook_past"].tail(_PAST_WEEKS)
    starts = ahead["target_week"]
    logged = past.select(pl.when(pl.col("days") == 7).then("calls")).to_series()
    by_user = has_user_forecast(ahead.to_dicts())
    pale = chart.faint(SKY, 0.35)
    # With no marker, a week between two gaps would not show.
    markers: chart.Spec = {"mode": "lines+markers", "marker": {"size": 3}}
    traces = [
        *chart.band(_LIKELY, starts, ahead["calls_low"], ahead["calls_high"], pale),
        chart.line("Logged", past["past_week"], logged, INK, width=1.3, **markers),
        chart.line("Planned for" if by_user else "Forecast", starts, ahead["calls"], BLUE),
    ]
    if by_user:
        traces.append(
            chart.line("Watchbill's forecast", starts, ahead["model_calls"], GREY, dash="dot")
        )
    if ahead["given_calls"].count():
        traces.append(
            chart.line("Your forecast", starts, ahead["given_calls"], ORANGE, dash="dash")
        )
    y_axis = chart.axis("Calls a week", tickformat=",", ticksuffix=" ", hoverformat=",.0f")
    figure = chart.figure(traces, _weeks_axis(), y_axis)
    return Block("Outlook: calls", _forecast_note(summary), figure)


def _forecast_note(summary: Row) -> str:
    """Gives the length of log, the trend and the seasons behind a row of outlook_summary."""
    note = f"From {summary['weeks_of_logs']:,} weeks of logs."
    trend = summary["trend_per_year"]
    if trend is not None and abs(trend) >= _NOTABLE_TREND:
        note += f" The trend {'adds' if trend > 0 else 'takes off'} {abs(trend):.0%} in a year."
    if summary["season_high"] is not None:
        note += (
            f" The seasons move calls from {summary['season_low']:+.0%} to "
            f"{summary['season_high']:+.0%}."
        )
    if summary["note"]:
        note += f" {summary['note']}"
    return note


def _people_chart(week: ShownWeek, summary: Row) -> Block:
    """A chart of the people needed in each week to come, and with a headcount of those in post."""
    ahead = week["outlook_week"]
    starts, weekly_hours = ahead["target_week"], summary["weekly_hours"]
    # An outlook that an older version made has only the hours.
    fewest = ahead["people_low"].fill_null((ahead["paid_hours_low"] / weekly_hours).ceil())
    most = ahead["people_high"].fill_null((ahead["paid_hours_high"] / weekly_hours).ceil())
    who = "People of all roles" if summary["binding_role"] else "People"
    traces = [
        *chart.band(_LIKELY, starts, fewest, most, chart.faint(SKY, 0.35), steps=True),
        chart.line("Needed", starts, ahead["people"], BLUE, steps=True),
    ]
    note = f"{who} to employ in each week, by the same steps as for this week."
    if summary["headcount"] is None:
        note += " For a hiring plan, set `headcount` under `[outlook]`."
    else:
        traces.append(
            chart.line("In post, with hiring", starts, ahead["in_post"], GREEN, steps=True)
        )
        if ahead["hire"].sum():
            staying = ahead["in_post_without_hiring"]
            traces.append(
                chart.line(
                    "If nobody is hired", starts, staying, RED, width=1.5, steps=True, dash="dot"
                )
            )
    y_axis = chart.axis("People", tickformat=",", ticksuffix=" ")
    if (most < 20).all():
        y_axis["dtick"] = 1  # or Plotly would mark fractions of a person
    return Block("Outlook: people", note, chart.figure(traces, _weeks_axis(), y_axis, height=260))


def outlook_record_blocks(week: ShownWeek) -> list[Block]:
    """A table of the errors of earlier outlooks by how far ahead they looked, if there are any."""
    scores = week["outlook_record"].to_dicts()
    if not scores:
        return []
    had_user_forecast = any(score["error_share"] != score["model_error_share"] for score in scores)
    header = ["Weeks ahead", "Forecasts", "Mean error", "Inside the range"]
    if had_user_forecast:
        header.append("Error of Watchbill's alone")
    rows = []
    for score in scores:
        row = [
            count_range(score["nearest"], score["furthest"]),
            f"{score['forecasts']:,}",
            f"{score['error_share']:.1%}",
            f"{score['in_range_share']:.0%}",
        ]
        if had_user_forecast:
            row.append(f"{score['model_error_share']:.1%}")
        rows.append(row)
    note = (
        "The calls that earlier outlooks forecast, against the calls that came. About 80% of weeks "
        "should be inside the range."
    )
    return [Block("How earlier outlooks did", note, header=header, rows=rows)]
