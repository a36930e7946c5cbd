"""A fleet's failures, depot, spares and stock."""

import polars as pl

from tasks.publish import sentences
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Block, Spec
from tasks.publish.report.fleet_record import fleet_record_blocks

_COLOURS = (BLUE, ORANGE, GREEN, SKY, PURPLE, RED)
_POLICIES = {
    "reorder_point": "Two-bin",
    "periodic": "Periodic review",
    "eoq": "Economic order",
    "newsvendor": "Newsvendor",
    "random_demand": "Random demand",
}


def fleet_blocks(week: ShownWeek) -> list[Block]:
    blocks = [_fit(week)] if len(week["failure_curve"]) else []
    if week["failure_forecast"].is_empty():
        cure = "Set usage_per_month or utilisation to get one."
        return [*blocks, Block("Forecast", cure, half=True)]
    cure = "Set repair_time under the fleet's [depot] to plan them."
    depot = [*_depot(week), *_spares(week)] if len(week["depot_month"]) else []
    return [
        *blocks,
        _forecast(week),
        *(depot or [Block("Repairers and spares", cure)]),
        *_capacity(week),
        *fleet_record_blocks(week),
        *_stock(week),
    ]


def _month_axis(week: ShownWeek) -> Spec:
    starts = week["failure_forecast"]["month_start"].unique().sort()
    ticks = chart.values(starts.gather_every(-(-len(starts) // 4)))
    labels = {"tickformat": "%d %b<br>%Y", "hoverformat": "Month from %d %b %Y"}
    return chart.axis("", type="date", tickvals=ticks, showgrid=False, **labels)


def _fit(week: ShownWeek) -> Block:
    curve, fit = week["failure_curve"], week["failure_fit"].row(0, named=True)
    fitted = curve["fitted_within"].fill_null(curve["fitted"])
    traces = [
        chart.line("Observed", curve["age"], curve["observed"], BLUE),
        chart.line("Fitted curve", curve["age"], fitted, RED, dash="dash"),
    ]
    whose = "an asset" if fit["clock"] == "asset" else "in the fleet"
    axes = (
        chart.count_axis(f"Age ({chart.plain(fit['age_unit'])})"),
        chart.count_axis(f"Failures {whose} so far"),
    )
    note = "A curve that bends upwards means wear."
    if fit["beta_within"]:
        note = (
            "Sites or assets fail at unlike rates, and each is fitted at its own level. So a bend "
            "may only show which of them are old."
        )
    return Block("Failures against the fitted curve", note, chart.figure(traces, *axes), half=True)


def _stacked(rows: pl.DataFrame, column: str) -> list[Spec]:
    """A bar for each of the largest sites, and one for the rest."""
    totals = rows.group_by("site").agg(pl.col(column).sum()).filter(pl.col(column) > 0)
    sites = totals.sort(column, "site", descending=[True, False])["site"].to_list()
    parts = [
        (chart.plain(site), rows.filter(site=site), colour)
        for site, colour in zip(sites, _COLOURS, strict=False)
    ]
    if rest := sites[len(_COLOURS) :]:
        parts.append(
            (sentences.counted(len(rest), "other"), rows.filter(pl.col("site").is_in(rest)), GREY)
        )
    sums = (
        (name, own.group_by("month_start").agg(pl.col(column).sum()).sort("month_start"), colour)
        for name, own, colour in parts
    )
    return [chart.bars(name, own["month_start"], own[column], colour) for name, own, colour in sums]


def _forecast(week: ShownWeek) -> Block:
    rows, tried = week["failure_forecast"], week["failure_backtest"]
    traces, note = _stacked(rows, "failures"), "By site."
    if traces and rows["site"].n_unique() == 1:
        reach = chart.error_bars(rows["failures_low"], rows["failures"], rows["failures_high"])
        traces[0]["error_y"] = reach | {"color": INK, "thickness": 1}
        note = f"With {week['failure_fit']['confidence'][0]:.0%} intervals."
    if len(tried):
        actual, forecast, constant = (
            tried.select("actual", "forecast", "constant_rate").sum().row(0)
        )
        note += (
            f" Tried on the end of the log, this method forecast {forecast:,.0f} failures and a "
            f"constant rate {constant:,.0f}; {actual:,.0f} came."
        )
    figure = chart.figure(
        traces, _month_axis(week), chart.count_axis("Failures a month"), barmode="stack"
    )
    return Block("Failures to expect", note, figure, half=True)


def _depot(week: ShownWeek) -> list[Block]:
    months, x = week["depot_month"], _month_axis(week)
    at = months["month_start"]
    places = (
        ("in_repair", "In repair", BLUE),
        ("waiting", "Waiting", ORANGE),
        ("in_transit", "In transit", SKY),
    )
    load = [chart.bars(name, at, months[column], colour) for column, name, colour in places]
    crew = [
        chart.bars("Repairers", at, months["repairers"], chart.faint(GREEN, 0.55)),
        chart.line("Busy, on average", at, months["in_repair"], INK, mode="lines+markers"),
    ]
    days = months["turnaround_days"].to_numpy()
    usual = f"{days.mean() * 24:,.1f} hours" if days.mean() < 2 else f"{days.mean():,.1f} days"
    units = chart.figure(load, x, chart.count_axis("Units"), 260, barmode="stack")
    repairers = chart.figure(crew, x, chart.count_axis("Repairers"), 260)
    return [
        Block("Depot load", "Units out of service, on average.", units, half=True),
        Block("Repairers", f"A unit spends about {usual} at the depot.", repairers, half=True),
    ]


def _capacity(week: ShownWeek) -> list[Block]:
    names = ("permanent", "overtime_hours", "added_shift", "subcontracted", "cost")
    rows = [
        [f"{start:%d %b %Y}", *(sentences.rough(own) if own else "" for own in amounts)]
        for start, *amounts in week["depot_capacity"].select("month_start", *names).rows()
    ]
    header = [
        "Month from",
        "Permanent",
        "Overtime hours",
        "Added shift",
        "Repairs sent out",
        "Cost",
    ]
    note = f"The cheapest mix costs {week['depot_capacity']['cost'].sum():,.0f} in all."
    return [Block("Who does the repairs", note, None, header, rows)] if rows else []


def _spares(week: ShownWeek) -> list[Block]:
    spares = week["spares"]
    totals = spares.group_by("month").agg(pl.col("spares").sum())
    peak = totals.sort("spares", "month", descending=[True, False]).row(0)
    curve = week["spares_curve"].filter(month=peak[0]).head(peak[1] * 3 // 2 + 4)
    chosen = curve.filter(spares=peak[1])
    tip: Spec = {"hovertemplate": "%{x} spares: %{y:.3f} waiting<extra></extra>"}
    traces = [
        chart.line(
            "Best split", curve["spares"], curve["backorders"], BLUE, mode="lines+markers", **tip
        ),
        chart.dots("Planned", chosen["spares"], chosen["backorders"], ORANGE, 14, **tip),
    ]
    depot = spares.filter(is_depot=True)
    at_depot = chart.bars("Depot", depot["month_start"], depot["spares"], INK)
    held = [*_stacked(spares.filter(is_depot=False), "spares"), at_depot]
    axes = _month_axis(week), chart.count_axis("Spare units")
    by_place = chart.figure(held, *axes, 260, barmode="stack", showlegend=True)
    axes = chart.count_axis("Spare units in all"), chart.count_axis("Failures waiting")
    gains = chart.figure(traces, *axes, 260, hovermode="closest")
    where, figure = ("Where to hold them.", by_place) if peak[1] else ("None are needed.", None)
    return [
        Block("Spares", where, figure, half=True),
        Block(
            "What each spare buys", f"In month {peak[0]}, which needs the most.", gains, half=True
        ),
    ]


def _stock(week: ShownWeek) -> list[Block]:
    amounts = ("demand_per_year", "reorder_point", "order_quantity", "order_up_to", "cost_per_year")
    rows = [
        [
            row["part"],
            _POLICIES[row["policy"]],
            *("" if row[name] is None else sentences.rough(row[name]) for name in amounts),
        ]
        for row in week["stock_policy"].iter_rows(named=True)
    ]
    header = ["Part", "Policy", "Used a year", "Order at", "Order", "Up to", "Cost a year"]
    return [Block("Parts to stock", "", None, header, rows)] if rows else []
