"""How far a queue's plans can be trusted, and what another budget would do."""

import polars as pl

from tasks.publish import sentences
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, ORANGE, RED, SKY, Block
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
    promised, delivered = (
        _by_calls(own, f"{kind}_delayed_share") for kind in ("predicted", "actual")
    )
    weeks, missed = sentences.counted(len(own), "past week"), sentences.missed(delay_standard(week))
    return (
        f"Over {weeks}, the plans promised that {promised:.1%} of calls would {missed}. For the "
        f"real calls it would have been {delivered:.1%}."
    )


def track_record_blocks(week: ShownWeek) -> list[Block]:
    return [_promises(week), _hours(week), *_methods(week)]


def _by_calls(rows: pl.DataFrame, column: str) -> float:
    return float(rows[column].dot(rows["calls"]) or 0) / float(rows["calls"].sum())


def _promises(week: ShownWeek) -> Block:
    own = week.plan("track_record")
    if own.is_empty():
        note = (
            "No planned week is over yet. With a log of single calls, `watchbill backfill FROM "
            "TO` fills this."
        )
        return Block("Track record", note)
    at = own["week_start"].dt.to_string("%d %b")
    promised = own["predicted_delayed_share"]
    reach = chart.error_bars(own["delayed_share_low"], promised, own["delayed_share_high"])
    reach |= {"color": chart.faint(SKY, 0.6), "thickness": 6, "width": 0}
    traces = [
        chart.dots("Promised, with its 80% range", at, promised, BLUE, 8, error_y=reach),
        chart.dots("Delivered", at, own["actual_delayed_share"], RED, 10, "diamond"),
    ]
    axes = (
        chart.axis("Week of", type="category", showgrid=False),
        chart.count_axis(delay_label(week), **chart.PERCENT),
    )
    return Block(
        "Track record", track_record(week) or "", chart.figure(traces, *axes, 280), half=True
    )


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
    half = not week["track_record"].is_empty()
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
