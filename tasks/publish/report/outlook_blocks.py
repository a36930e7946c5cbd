"""A queue's weeks to come: calls, people, and how earlier outlooks did."""

import polars as pl

from tasks.publish.marts import ShownWeek
from tasks.publish.outlook_words import hiring_in_words, is_steered, outlook_grid
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, GREEN, GREY, INK, ORANGE, RED, SKY, Block
from warehouse.connection import Row

_LIKELY = "Likely, 8 weeks in 10"
_PAST_WEEKS = 3 * 52  # any more would squeeze the weeks to come


def outlook_blocks(week: ShownWeek) -> list[Block]:
    if week["outlook_summary"].is_empty():
        return []
    summary = week["outlook_summary"].row(0, named=True)
    header, rows = outlook_grid(week["outlook_week"].to_dicts())
    cells = [[f"{day:%d %b %Y}", *map(_text, others)] for day, *others in rows]
    return [
        _calls(week, summary),
        _people(week, summary),
        Block("The outlook, week by week", "", None, header, cells, folded=True),
        *_record(week),
    ]


def _text(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else str(value or "")


def _weeks_axis() -> chart.Spec:
    return chart.axis("", type="date", hoverformat="Week of %d %b %Y")


def _calls(week: ShownWeek, summary: Row) -> Block:
    ahead, past = week["outlook_week"], week["outlook_past"].tail(_PAST_WEEKS)
    at, whole = ahead["target_week"], pl.when(pl.col("days") == 7).then("calls")
    pale = chart.faint(SKY, 0.35)
    traces = [
        *chart.band(_LIKELY, at, ahead["calls_low"], ahead["calls_high"], pale),
        chart.line("Logged", past["past_week"], past.select(whole).to_series(), INK, 1.3),
        chart.line(
            "Planned for" if is_steered(ahead.to_dicts()) else "Forecast", at, ahead["calls"], BLUE
        ),
    ]
    traces[2] |= {"mode": "lines+markers", "marker": {"size": 3}}  # a week between two gaps
    if is_steered(ahead.to_dicts()):
        traces.append(
            chart.line("Watchbill's forecast", at, ahead["model_calls"], GREY, dash="dot")
        )
    if ahead["given_calls"].count():
        traces.append(chart.line("Your forecast", at, ahead["given_calls"], ORANGE, dash="dash"))
    said = [f"From {summary['weeks_of_logs']:,} weeks of logs."]
    if summary["trend_per_year"] is not None and abs(trend := summary["trend_per_year"]) >= 0.005:
        said.append(f"The trend {'adds' if trend > 0 else 'takes off'} {abs(trend):.0%} in a year.")
    if summary["season_high"] is not None:
        said.append(
            f"The seasons move calls from {summary['season_low']:+.0%} to "
            f"{summary['season_high']:+.0%}."
        )
    y = chart.axis("Calls a week", tickformat=",", ticksuffix=" ", hoverformat=",.0f")
    note = " ".join(filter(None, [*said, summary["note"]]))
    return Block("Outlook: calls", note, chart.figure(traces, _weeks_axis(), y))


def _people(week: ShownWeek, summary: Row) -> Block:
    ahead = week["outlook_week"]
    at, hours = ahead["target_week"], summary["weekly_hours"]
    low, high = ((ahead[f"paid_hours_{end}"] / hours).ceil() for end in ("low", "high"))
    traces = [
        *chart.band(_LIKELY, at, low, high, chart.faint(SKY, 0.35), steps=True),
        chart.line("Needed", at, ahead["people"], BLUE, steps=True),
    ]
    note = (
        f"People (or crews) at {hours:g} paid hours a week. Leave and sickness count only as far "
        "as shrinkage under [service] allows for them. "
    )
    if summary["headcount"] is None:
        note += "For a hiring plan, set headcount under [outlook]."
    else:
        alone = ahead["in_post_without_hiring"]
        traces.append(chart.line("In post, with hiring", at, ahead["in_post"], GREEN, steps=True))
        if ahead["hire"].sum():
            traces.append(chart.line("If nobody is hired", at, alone, RED, 1.5, True, "dot"))
        note += " ".join(hiring_in_words(summary, ahead.to_dicts()))
    y = chart.axis(
        "People", tickformat=",", ticksuffix=" ", **({"dtick": 1} if (high < 20).all() else {})
    )
    return Block("Outlook: people", note, chart.figure(traces, _weeks_axis(), y, 260))


def _record(week: ShownWeek) -> list[Block]:
    scored = week["outlook_record"].to_dicts()
    if not scored:
        return []
    steered = any(row["error_share"] != row["model_error_share"] for row in scored)
    header = ["Weeks ahead", "Forecasts", "Mean error", "Inside the range"]
    rows = [
        [
            " to ".join(dict.fromkeys(str(row[end]) for end in ("nearest", "furthest"))),
            f"{row['forecasts']:,}",
            f"{row['error_share']:.1%}",
            f"{row['in_range_share']:.0%}",
            *[f"{row['model_error_share']:.1%}"] * steered,
        ]
        for row in scored
    ]
    note = "Their calls against those that came. About 80% should be inside the range."
    header += ["Error of Watchbill's alone"] * steered
    return [Block("How earlier outlooks did", note, None, header, rows)]
