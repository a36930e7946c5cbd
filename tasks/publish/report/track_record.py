"""How far a queue's plans can be trusted, and what another budget would do."""

import polars as pl

from tasks.publish import sentences
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, INK, ORANGE, RED, SKY, Block
from tasks.publish.report.plan_blocks import delay_label, delay_standard
from watchbill.plans.names import CURRENT, RECOMMENDED, STANDING

_METHODS = {
    RECOMMENDED: "Recommended",
    STANDING: "Standing schedule alone",
    CURRENT: "Today's roster",
    "erlang_c": "Erlang C",
    "square_root": "Square root",
    "ode": "ODE",
    "p90": "P90",
}


def track_record(week: ShownWeek) -> str | None:
    own = week.plan("track_record")
    if own.is_empty():
        return None
    predicted, replayed = (
        _by_calls(own, f"{kind}_delayed_share") for kind in ("predicted", "actual")
    )
    weeks, missed = sentences.counted(len(own), "past week"), sentences.missed(delay_standard(week))
    return (
        f"Over {weeks}, the plans predicted that {predicted:.1%} of calls would {missed}. "
        f"Replayed against those plans, the real calls gave {replayed:.1%}."
    )


def track_record_blocks(week: ShownWeek) -> list[Block]:
    return [_promises(week), _hours(week), *_methods(week)]


def _by_calls(rows: pl.DataFrame, column: str) -> float:
    return float(rows[column].dot(rows["calls"]) or 0) / float(rows["calls"].sum())


def _promises(week: ShownWeek) -> Block:
    own, observed, traces = week.plan("track_record"), week["observed_record"], []
    if len(observed):
        at, shares = observed["week_start"], observed["late_share"]
        traces.append(chart.line("Observed in the log", at, shares, INK, mode="lines+markers"))
    if len(own):
        at, predicted = own["week_start"], own["predicted_delayed_share"]
        reach = chart.error_bars(own["delayed_share_low"], predicted, own["delayed_share_high"])
        reach |= {"color": chart.faint(SKY, 0.6), "thickness": 6, "width": 0}
        replayed = own["actual_delayed_share"]
        traces += [
            chart.dots("Replayed against the plan", at, replayed, RED, 10, "diamond"),
            chart.dots("Predicted, with its 80% range", at, predicted, BLUE, 8, error_y=reach),
        ]
    note = track_record(week) or (
        "No planned week is over yet. With a log of single calls, `watchbill backfill FROM TO` "
        "shows how past plans would have done."
    )
    if not traces:
        return Block("Track record", note)
    axes = (
        chart.axis("Week of", type="date", showgrid=False, hoverformat="%d %b %Y"),
        chart.count_axis(delay_label(week), **chart.PERCENT),
    )
    return Block("Track record", note, chart.figure(traces, *axes, 280), half=True)


def _hours(week: ShownWeek) -> Block:
    curve, current = week["hours_curve"], week.summary(CURRENT)
    others = curve if week.summary()["hold"] == "week" else curve.filter(~pl.col("is_recommended"))
    tip: chart.Spec = {"hovertemplate": "%{x:,} hours: %{y:.1%} of calls<extra></extra>"}

    def points(rows: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
        return rows["paid_hours"], rows["predicted_delayed_share"]

    traces = [
        chart.line("Other budgets", *points(others), BLUE, mode="lines+markers", **tip),
        chart.dots("Recommended", *points(curve.filter("is_recommended")), ORANGE, 14, **tip),
    ]
    if current:
        today = points(week.plan("plan_summary", CURRENT))
        traces.append(chart.dots("Today's roster", *today, RED, 11, "diamond", **tip))
    if (allowed := delay_standard(week)["allowed"]) and len(curve):
        traces.append(
            chart.standard([curve["paid_hours"].min(), curve["paid_hours"].max()], allowed)
        )
    x = chart.axis("Paid hours a week", tickformat=",")
    y = chart.count_axis(delay_label(week), **chart.PERCENT)
    note = (
        "Each dot is a plan made for that budget. Those with fewer hours may have very poor slots."
    )
    figure = chart.figure(traces, x, y, 280, hovermode="closest")
    half = bool(len(week["track_record"]) or len(week["observed_record"]))
    return Block("What more or fewer hours would buy", note, figure, half=half)


def _methods(week: ShownWeek) -> list[Block]:
    replayed = week["track_record"].filter(pl.col("plan").is_in(list(_METHODS)))
    if replayed.is_empty():
        return []
    # Plans are compared only on weeks that they all have.
    shared = replayed.filter(pl.len().over("week_start") == replayed["plan"].n_unique())
    title = "Beside other methods"
    if shared["plan"].n_unique() < 2:
        return [Block(title, "`watchbill backtest` adds the usual methods' hours and service.")]
    rows = []
    for plan, name in _METHODS.items():
        if len(own := shared.filter(plan=plan)):
            hours, delayed = (
                own["paid_hours"].to_numpy().mean(),
                _by_calls(own, "actual_delayed_share"),
            )
            rows.append([name, f"{hours:,.0f}", f"{delayed:.1%}"])
    weeks = sentences.counted(shared["week_start"].n_unique(), "week")
    note = f"The real calls of {weeks}, replayed against each method's plan."
    return [Block(title, note, None, ["Plan", "Paid hours a week", delay_label(week)], rows)]
