"""How far a fleet's plans can be trusted: the first month of each, predicted and replayed."""

import polars as pl

from tasks.publish import sentences
from tasks.publish.fleet_words import record_in_words
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, RED, Block, Spec
from warehouse.connection import Row

_MOST_SITES = 12


def fleet_record_blocks(week: ShownWeek) -> list[Block]:
    """Charts and a table of how a fleet's past plans did, or a note that none has been replayed."""
    months = week["fleet_months"]
    if not months.is_empty():
        record = week["fleet_record"].row(0, named=True)
        return [
            _spares_chart(months),
            _depot_chart(months, record),
            _site_table(week["fleet_sites"]),
        ]
    if week["depot_month"].is_empty():
        return []
    return [Block("Track record", record_in_words(None))]


def _spares_chart(months: pl.DataFrame) -> Block:
    """A chart of the spares planned for each replayed month, and those that hindsight needed."""
    starts = months["month_start"]
    traces = [
        chart.line("Planned", starts, months["spares"], BLUE, mode="lines+markers"),
        chart.dots(
            "Needed in hindsight", starts, months["hindsight_spares"], RED, symbol="diamond"
        ),
    ]
    origin = "real" if months["real_repair_times"].all() else "simulated"
    note = f"Each plan's first month, replayed with the real failures and {origin} repair times."
    return Block("Track record: spares", note, _monthly_figure(traces, "Spare units"), half=True)


def _depot_chart(months: pl.DataFrame, record: Row) -> Block:
    """A chart of the units at the depot in each replayed month, as predicted and as replayed.

    Its note gives the mean turnaround from `record`, a row of the query fleet_record.
    """
    starts = months["month_start"]
    traces = [
        chart.line("Predicted", starts, months["predicted_in_depot"], BLUE, mode="lines+markers"),
        chart.dots("Replayed", starts, months["actual_in_depot"], RED, symbol="diamond"),
    ]
    note = "No repair in these months has a time at the depot to compare with the plan."
    if record["predicted_days"] is not None and record["actual_days"] is not None:
        predicted = sentences.rough(24 * record["predicted_days"])
        replayed = sentences.rough(24 * record["actual_days"])
        note = (
            f"The plans predicted that a unit would spend {predicted} hours at the depot. In the "
            f"replay it spent {replayed}."
        )
    figure = _monthly_figure(traces, "Units at the depot")
    return Block("Track record: the depot", note, figure, half=True)


def _monthly_figure(traces: list[Spec], y_title: str) -> Spec:
    x_axis = chart.axis("Month from", type="date", showgrid=False, hoverformat="%d %b %Y")
    return chart.figure(traces, x_axis, chart.count_axis(y_title), height=260)


def _site_table(sites: pl.DataFrame) -> Block:
    """A table of the sites that waited most for spares, from the rows of the query fleet_sites."""
    with_failures = sites.filter(pl.col("failures") > 0)
    worst = with_failures.sort("actual_risk", "site", descending=[True, False]).head(_MOST_SITES)
    rows = []
    for site in worst.iter_rows(named=True):
        shares = [
            site["predicted_risk"],
            site["actual_risk"],
            _share(site["predicted_met"], site["predicted_failures"]),
            _share(site["actual_met"], site["failures"]),
        ]
        rows.append([site["site"], *("" if share is None else f"{share:.1%}" for share in shares)])
    header = ["Site", "Waiting, predicted", "Replayed", "Met at once, predicted", "Replayed"]
    note = "The share of the time spent waiting for a spare, and of the failures met at once."
    if len(with_failures) > _MOST_SITES:
        note += f" The {_MOST_SITES} worst are shown."
    return Block("Track record: by site", note, header=header, rows=rows)


def _share(met: float | None, failures: int | None) -> float | None:
    """The share of `failures` that were met at once, or None where either is unknown."""
    return met / failures if met is not None and failures else None
