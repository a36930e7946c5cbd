"""A fleet's failures, depot, spares and stock."""

import math

import polars as pl

from tasks.publish import sentences
from tasks.publish.marts import ShownWeek
from tasks.publish.money_words import money_label
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Block, Spec

_COLOURS = (BLUE, ORANGE, GREEN, SKY, PURPLE, RED)
_POLICIES = {
    "reorder_point": "Two-bin",
    "periodic": "Periodic review",
    "eoq": "Economic order",
    "newsvendor": "Newsvendor",
    "random_demand": "Random demand",
}


def fleet_blocks(week: ShownWeek) -> list[Block]:
    """A fleet's charts and tables. Where one cannot be made, a note names the setting it needs."""
    blocks = [_fit_chart(week)] if len(week["failure_curve"]) else []
    if week["failure_forecast"].is_empty():
        cure = "To forecast failures, set `usage_per_month` or `utilisation`."
        return [*blocks, Block("Forecast", cure, half=True)]
    blocks.append(_forecast_chart(week))
    if len(week["depot_month"]):
        blocks += [_depot_load_chart(week), _repairers_chart(week), *_spares_charts(week)]
    else:
        cure = "Set `repair_time` under the fleet's `[depot]` to plan them."
        blocks.append(Block("Repairers and spares", cure))
    return [*blocks, *_capacity_table(week), *_stock_table(week)]


def _month_axis(week: ShownWeek) -> Spec:
    """A chart's axis for a fleet's planned months, of which at most four are labelled."""
    starts = week["failure_forecast"]["month_start"].unique().sort()
    ticks = chart.json_values(starts.gather_every(math.ceil(len(starts) / 4)))
    labels = {"tickformat": "%d %b<br>%Y", "hoverformat": "Month from %d %b %Y"}
    return chart.axis("", type="date", tickvals=ticks, showgrid=False, **labels)


def _fit_chart(week: ShownWeek) -> Block:
    """A chart of the failures so far against age, as observed and as fitted."""
    curve, fit = week["failure_curve"], week["failure_fit"].row(0, named=True)
    fitted = curve["fitted_within"].fill_null(curve["fitted"])
    traces = [
        chart.line("Observed", curve["age"], curve["observed"], BLUE),
        chart.line("Fitted curve", curve["age"], fitted, RED, dash="dash"),
    ]
    whose = "an asset" if fit["clock"] == "asset" else "in the fleet"
    axes = (
        chart.count_axis(f"Age ({chart.escaped(fit['age_unit'])})"),
        chart.count_axis(f"Failures {whose} so far"),
    )
    note = "If the curve bends upwards, failures become more frequent with age."
    # beta_within is set only where each site or asset was fitted at a level of its own.
    if fit["beta_within"]:
        note = (
            "Some sites or assets fail more often than others, so each has its own rate. A bend in "
            "the curve may mean only that the oldest ones fail more or less often, and not wear."
        )
    return Block("Failures against the fitted curve", note, chart.figure(traces, *axes), half=True)


def _bars_by_site(rows: pl.DataFrame, column: str) -> list[Spec]:
    """Monthly bars of `column` to stack: one trace for each large site, and one for the rest."""

    def monthly_bars(name: str, sites: list[str], colour: str) -> Spec:
        of_sites = rows.filter(pl.col("site").is_in(sites))
        months = of_sites.group_by("month_start").agg(pl.col(column).sum()).sort("month_start")
        return chart.bars(name, months["month_start"], months[column], colour)

    totals = rows.group_by("site").agg(pl.col(column).sum()).filter(pl.col(column) > 0)
    largest_first = totals.sort(column, "site", descending=[True, False])["site"].to_list()
    traces = [
        monthly_bars(chart.escaped(site), [site], colour)
        for site, colour in zip(largest_first, _COLOURS, strict=False)
    ]
    if others := largest_first[len(_COLOURS) :]:
        traces.append(monthly_bars(sentences.counted(len(others), "other"), others, GREY))
    return traces


def _forecast_chart(week: ShownWeek) -> Block:
    """A chart of the failures expected each month, with a note on how the method did on the log."""
    rows, backtest = week["failure_forecast"], week["failure_backtest"]
    traces = _bars_by_site(rows, "failures")
    note = "By site."
    if traces and rows["site"].n_unique() == 1:
        intervals = chart.error_bars(rows["failures_low"], rows["failures"], rows["failures_high"])
        traces[0]["error_y"] = intervals | {"color": INK, "thickness": 1}
        note = f"With {week['failure_fit']['confidence'][0]:.0%} intervals."
    if len(backtest):
        totals = backtest.select("actual", "forecast", "constant_rate").sum().row(0, named=True)
        note += (
            f" In a test on the end of the log, this method forecast {totals['forecast']:,.0f} "
            f"failures, and there were {totals['actual']:,.0f}. A constant rate would have "
            f"forecast {totals['constant_rate']:,.0f}."
        )
    figure = chart.figure(
        traces, _month_axis(week), chart.count_axis("Failures a month"), barmode="stack"
    )
    return Block("Failures to expect", note, figure, half=True)


def _depot_load_chart(week: ShownWeek) -> Block:
    """A chart of the mean units in repair, waiting and in transit in each planned month."""
    months = week["depot_month"]
    starts = months["month_start"]
    traces = [
        chart.bars("In repair", starts, months["in_repair"], BLUE),
        chart.bars("Waiting", starts, months["waiting"], ORANGE),
        chart.bars("In transit", starts, months["in_transit"], SKY),
    ]
    axes = _month_axis(week), chart.count_axis("Units")
    figure = chart.figure(traces, *axes, height=260, barmode="stack")
    return Block("Depot load", "Units out of service, on average.", figure, half=True)


def _repairers_chart(week: ShownWeek) -> Block:
    """A chart of each planned month's repairers, and of how many are busy on average."""
    months = week["depot_month"]
    starts = months["month_start"]
    traces = [
        chart.bars("Repairers", starts, months["repairers"], chart.faint(GREEN, 0.55)),
        chart.line("Busy, on average", starts, months["in_repair"], INK, mode="lines+markers"),
    ]
    mean_days = months["turnaround_days"].to_numpy().mean()
    turnaround = f"{mean_days * 24:,.1f} hours" if mean_days < 2 else f"{mean_days:,.1f} days"
    figure = chart.figure(traces, _month_axis(week), chart.count_axis("Repairers"), height=260)
    return Block("Repairers", f"A unit spends about {turnaround} at the depot.", figure, half=True)


def _capacity_table(week: ShownWeek) -> list[Block]:
    """A table of each month's cheapest mix of staff, overtime and repairs sent out, if planned."""
    capacity = week["depot_capacity"]
    if capacity.is_empty():
        return []
    headings = {
        "permanent": "Permanent",
        "overtime_hours": "Overtime hours",
        "added_shift": "Added shift",
        "subcontracted": "Repairs sent out",
        "cost": "Cost",
    }
    rows = [
        [f"{start:%d %b %Y}", *(sentences.rough(amount) if amount else "" for amount in amounts)]
        for start, *amounts in capacity.select("month_start", *headings).rows()
    ]
    header = ["Month from", *headings.values()]
    currency = next(iter(week["plan_cost"]["currency"]), "")
    note = f"The cheapest mix costs {money_label(sum(capacity['cost']), currency)} in all."
    return [Block("Who does the repairs", note, header=header, rows=rows)]


def _spares_charts(week: ShownWeek) -> list[Block]:
    """Charts of where to hold the spares each month, and of what each buys in the peak month."""
    spares = week["spares"]
    totals = spares.group_by("month").agg(pl.col("spares").sum())
    peak_month, peak_spares = totals.sort("spares", "month", descending=[True, False]).row(0)
    if peak_spares:
        depot = spares.filter(is_depot=True)
        traces = _bars_by_site(spares.filter(is_depot=False), "spares")
        traces.append(chart.bars("Depot", depot["month_start"], depot["spares"], INK))
        axes = _month_axis(week), chart.count_axis("Spare units")
        figure = chart.figure(traces, *axes, height=260, barmode="stack", showlegend=True)
        by_place = Block("Spares", "Where to hold them.", figure, half=True)
    else:
        by_place = Block("Spares", "None are needed.", half=True)
    return [by_place, _backorders_chart(week, peak_month, peak_spares)]


def _backorders_chart(week: ShownWeek, month: int, planned_spares: int) -> Block:
    """A chart of the failures left waiting in `month` by each number of spares."""
    points = planned_spares * 3 // 2 + 4  # to show the curve well beyond the plan
    curve = week["spares_curve"].filter(month=month).head(points)
    planned = curve.filter(spares=planned_spares)
    tip: Spec = {"hovertemplate": "%{x} spares: %{y:.3f} waiting<extra></extra>"}
    traces = [
        chart.line(
            "Best split", curve["spares"], curve["backorders"], BLUE, mode="lines+markers", **tip
        ),
        chart.dots("Planned", planned["spares"], planned["backorders"], ORANGE, size=14, **tip),
    ]
    axes = chart.count_axis("Spare units in all"), chart.count_axis("Failures waiting")
    figure = chart.figure(traces, *axes, height=260, hovermode="closest")
    note = f"Failures waiting for a spare, on average, in month {month}. It needs the most spares."
    return Block("What each spare buys", note, figure, half=True)


def _stock_table(week: ShownWeek) -> list[Block]:
    """A table of when to order each part and how many, if the fleet has parts."""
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
    return [Block("Parts to stock", "", header=header, rows=rows)] if rows else []
