"""How far a queue's plans can be trusted, and what another budget would do."""

import polars as pl

from tasks import words
from tasks.report import chart
from tasks.report.chart import BLUE, INK, ORANGE, RED, SKY, Block
from tasks.report.marts import Week
from tasks.report.plan_blocks import delay_label, delay_standard

_METHODS = {
    "recommended": "Recommended",
    "current": "Today's roster",
    "erlang_c": "Erlang C",
    "square_root": "Square root",
    "ode": "ODE",
    "p90": "P90",
}


def track_record(week: Week) -> str | None:
    own = week.plan("record")
    if own.is_empty():
        return None
    promised, delivered = (
        _by_calls(own, f"{kind}_delayed_share") for kind in ("predicted", "actual")
    )
    return (
        f"Over {words.counted(len(own), 'past week')}, the plans promised that {promised:.1%} of "
        f"calls would {words.missed(delay_standard(week))}. For the real calls it would have been "
        f"{delivered:.1%}."
    )


def record_blocks(week: Week) -> list[Block]:
    return [_promises(week), _hours(week), *_methods(week)]


def _by_calls(rows: pl.DataFrame, column: str) -> float:
    return float(rows[column].dot(rows["calls"]) or 0) / float(rows["calls"].sum())


def _promises(week: Week) -> Block:
    own = week.plan("record")
    if own.is_empty():
        note = (
            "No planned week is over yet. With a log of single calls, `watchbill backfill FROM "
            "TO` fills this."
        )
        return Block("Track record", note)
    at = own["week_start"].dt.to_string("%d %b")
    promised = own["predicted_delayed_share"]
    reach = {
        "array": chart.values(own["delayed_share_high"] - promised),
        "arrayminus": chart.values(promised - own["delayed_share_low"]),
        "color": chart.faint(SKY, 0.6),
        "thickness": 6,
        "width": 0,
    }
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


def _hours(week: Week) -> Block:
    curve, current, allowed = (
        week["hours_curve"],
        week.summary("current"),
        delay_standard(week)["allowed"],
    )
    hours, shares, chosen = (
        curve["paid_hours"],
        curve["predicted_delayed_share"],
        curve.filter("is_recommended"),
    )
    tip: chart.Spec = {"hovertemplate": "%{x:,} hours: %{y:.1%} of calls<extra></extra>"}
    others = curve if week.summary()["hold"] == "week" else curve.filter(~pl.col("is_recommended"))
    traces = [
        chart.line(
            "Other budgets",
            others["paid_hours"],
            others["predicted_delayed_share"],
            BLUE,
            mode="lines+markers",
            **tip,
        ),
        chart.dots(
            "Recommended",
            chosen["paid_hours"],
            chosen["predicted_delayed_share"],
            ORANGE,
            14,
            **tip,
        ),
    ]
    if current:
        point = [current["paid_hours"]], [current["predicted_delayed_share"]]
        traces.append(chart.dots("Today's roster", *point, RED, 11, "diamond", **tip))
    if allowed and len(shares):
        ends = [hours.min(), hours.max()]
        traces.append(
            chart.line("Standard", ends, [allowed] * 2, INK, 1.5, dash="dash", hoverinfo="skip")
        )
    axes = (
        chart.axis("Paid hours a week", tickformat=","),
        chart.count_axis(delay_label(week), **chart.PERCENT),
    )
    return Block(
        "What more or fewer hours would buy",
        "Each dot is a plan made for that budget. Those with fewer hours may have very poor slots.",
        chart.figure(traces, *axes, 280, hovermode="closest"),
        half=not week["record"].is_empty(),
    )


def _methods(week: Week) -> list[Block]:
    record = week["record"].filter(pl.col("plan").is_in(list(_METHODS)))
    if record.is_empty():
        return []
    # Plans are compared only on weeks that they all have.
    shared = record.filter(pl.len().over("week_start") == record["plan"].n_unique())
    if shared["plan"].n_unique() < 2:
        return [
            Block(
                "Beside other methods",
                "`watchbill backtest` adds the usual methods' hours and service.",
            )
        ]
    rows = [
        [
            name,
            f"{own['paid_hours'].to_numpy().mean():,.0f}",
            f"{_by_calls(own, 'actual_delayed_share'):.1%}",
        ]
        for plan, name in _METHODS.items()
        if len(own := shared.filter(plan=plan))
    ]
    note = (
        f"The real calls of {words.counted(shared['week_start'].n_unique(), 'week')}, replayed "
        "against each method's plan."
    )
    return [
        Block(
            "Beside other methods",
            note,
            None,
            ["Plan", "Paid hours a week", delay_label(week)],
            rows,
        )
    ]
