"""How far a queue's plans can be trusted, and what another budget would do."""

import polars as pl

from tasks.publish import sentences
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, INK, ORANGE, RED, SKY, Block
from tasks.publish.report.plan_blocks import delay_label, delay_standard, what_late_calls_do
from watchbill.plans.names import AS_STAFFED, CURRENT, CYCLE, RECOMMENDED, STANDING

PLAN_NAMES = {
    RECOMMENDED: "Recommended",
    STANDING: "Standing schedule alone",
    AS_STAFFED: "The rota, as staffed",
    CYCLE: "The teams' cycle",
    CURRENT: "Today's roster",
    "erlang_c": "Erlang C",
    "square_root": "Square root",
    "ode": "ODE",
    "p90": "P90",
}


def track_record_in_words(week: ShownWeek) -> str | None:
    """Sets the predicted delays of a queue's past plans beside their replays, if it has any."""
    backtests = week.plan("track_record")
    if backtests.is_empty():
        return None
    predicted = _mean_by_calls(backtests, "predicted_delayed_share")
    replayed = _mean_by_calls(backtests, "actual_delayed_share")
    weeks = sentences.counted(len(backtests), "past week")
    wait = what_late_calls_do(week)
    return (
        f"Over {weeks}, the plans predicted that {predicted:.1%} of calls would {wait}. "
        f"Replayed against those plans, the real calls gave {replayed:.1%}."
    )


def track_record_blocks(week: ShownWeek) -> list[Block]:
    """How a queue's past plans did, and how other methods compare."""
    if not week.has_calls:
        return []
    return [_past_weeks_chart(week), *(_methods_table(week) if _is_one_pool(week) else [])]


def budget_blocks(week: ShownWeek) -> list[Block]:
    """What other budgets would buy, for a queue that has its own people."""
    return [_budget_chart(week)] if _is_one_pool(week) else []


def _is_one_pool(week: ShownWeek) -> bool:
    return week.has_calls and week["queue_slot"].is_empty()


def _mean_by_calls(rows: pl.DataFrame, column: str) -> float:
    """The mean of a column, with each row weighted by its calls."""
    return float(rows[column].dot(rows["calls"]) or 0) / float(rows["calls"].sum())


def _past_weeks_chart(week: ShownWeek) -> Block:
    """A chart of each past week's share of delayed calls: observed, replayed and predicted."""
    backtests, observed = week.plan("track_record"), week["observed_record"]
    traces = []
    if len(observed):
        starts, shares = observed["week_start"], observed["late_share"]
        traces.append(chart.line("Observed in the log", starts, shares, INK, mode="lines+markers"))
    if len(backtests):
        starts = backtests["week_start"]
        predicted = backtests["predicted_delayed_share"]
        replayed = backtests["actual_delayed_share"]
        low, high = backtests["delayed_share_low"], backtests["delayed_share_high"]
        ranges = chart.error_bars(low, predicted, high)
        ranges |= {"color": chart.faint(SKY, 0.6), "thickness": 6, "width": 0}
        traces += [
            chart.dots(
                "Replayed against the plan", starts, replayed, RED, size=10, symbol="diamond"
            ),
            chart.dots(
                "Predicted, with its 80% range", starts, predicted, BLUE, size=8, error_y=ranges
            ),
        ]
    note = track_record_in_words(week) or (
        "No planned week is over yet. With a log of single calls, `watchbill backfill FROM TO` "
        "shows how past plans would have done."
    )
    if not traces:
        return Block("Track record", note)
    axes = (
        chart.axis("Week of", type="date", showgrid=False, hoverformat="%d %b %Y"),
        chart.count_axis(delay_label(week), **chart.PERCENT),
    )
    return Block("Track record", note, chart.figure(traces, *axes, height=280))


def _budget_chart(week: ShownWeek) -> Block:
    """A chart of the predicted share of delayed calls against paid hours, for several budgets."""
    curve = week["hours_curve"]
    recommended = curve.filter("is_recommended")
    # The other budgets hold the standard over the week, so only such a plan lies on their line.
    on_line = curve if week.summary()["hold"] == "week" else curve.filter(~pl.col("is_recommended"))
    tip: chart.Spec = {"hovertemplate": "%{x:,} hours: %{y:.1%} of calls<extra></extra>"}

    def points(rows: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
        return rows["paid_hours"], rows["predicted_delayed_share"]

    traces = [
        chart.line("Other budgets", *points(on_line), BLUE, mode="lines+markers", **tip),
        chart.dots("Recommended", *points(recommended), ORANGE, size=14, **tip),
    ]
    if week.summary(CURRENT):
        today = points(week.plan("plan_summary", CURRENT))
        traces.append(chart.dots("Today's roster", *today, RED, size=11, symbol="diamond", **tip))
    allowed = delay_standard(week)["allowed"]
    if allowed and len(curve):
        ends = [curve["paid_hours"].min(), curve["paid_hours"].max()]
        traces.append(chart.standard_line(ends, allowed))
    x_axis = chart.axis("Paid hours a week", tickformat=",")
    y_axis = chart.count_axis(delay_label(week), **chart.PERCENT)
    note = (
        "Each dot is a plan with that many paid hours. A plan with fewer hours may give very poor "
        "service at some times of day."
    )
    figure = chart.figure(traces, x_axis, y_axis, height=280, hovermode="closest")
    return Block("What more or fewer hours would buy", note, figure)


def _methods_table(week: ShownWeek) -> list[Block]:
    """A table of each method's paid hours and replayed delays, over the weeks that all have."""
    replayed = (
        week["track_record"].filter(pl.col("plan").is_in(list(PLAN_NAMES))).drop_nulls("paid_hours")
    )
    if replayed.is_empty():
        return []
    shared = replayed.filter(pl.len().over("week_start") == replayed["plan"].n_unique())
    title = "Beside other methods"
    if shared["plan"].n_unique() < 2:
        return [
            Block(title, "Run `watchbill backtest` to compare the plan with Erlang C and others.")
        ]
    rows = []
    for plan, name in PLAN_NAMES.items():
        backtests = shared.filter(plan=plan)
        if len(backtests):
            hours = backtests["paid_hours"].to_numpy().mean()
            delayed = _mean_by_calls(backtests, "actual_delayed_share")
            rows.append([name, f"{hours:,.0f}", f"{delayed:.1%}"])
    weeks = sentences.counted(shared["week_start"].n_unique(), "week")
    note = f"The real calls of {weeks}, replayed against each method's plan."
    header = ["Plan", "Paid hours a week", delay_label(week)]
    return [Block(title, note, header=header, rows=rows)]
