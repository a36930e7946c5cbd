"""How far a fleet's plans can be trusted: the first month of each, predicted and replayed."""

import polars as pl

from tasks.publish import sentences
from tasks.publish.fleet_words import record_in_words
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import BLUE, RED, Block

_MOST_SITES = 12


def fleet_record_blocks(week: ShownWeek) -> list[Block]:
    months, sites = week["depot_record"], week["spares_record"]
    if months.is_empty():
        return [Block("Track record", record_in_words(None))] * bool(len(week["depot_month"]))
    record, at = week["record"].row(0, named=True), months["month_start"]
    x = chart.axis("Month from", type="date", showgrid=False, hoverformat="%d %b %Y")

    def both(
        title: str, note: str, unit: str, ours: tuple[str, str], real: tuple[str, str]
    ) -> Block:
        traces = [
            chart.line(ours[0], at, months[ours[1]], BLUE, mode="lines+markers"),
            chart.dots(real[0], at, months[real[1]], RED, 9, "diamond"),
        ]
        return Block(title, note, chart.figure(traces, x, chart.count_axis(unit), 260), half=True)

    real = "real" if months["real_repair_times"].all() else "drawn"
    days = (sentences.rough(24 * (record[f"{kind}_days"] or 0)) for kind in ("predicted", "actual"))
    turnaround = "A unit was to spend {} hours at the depot. In the replay it spent {}.".format(
        *days
    )
    return [
        both(
            "Track record: spares",
            f"Each plan's first month, with the real failures and {real} repair times.",
            "Spare units",
            ("Planned", "spares"),
            ("Needed in hindsight", "hindsight_spares"),
        ),
        both(
            "Track record: the depot",
            turnaround,
            "Units at the depot",
            ("Predicted", "predicted_in_depot"),
            ("Replayed", "actual_in_depot"),
        ),
        _by_site(sites),
    ]


def _by_site(sites: pl.DataFrame) -> Block:
    failures = pl.col("failures")
    met = {
        f"{kind}_fill": (pl.col(f"{kind}_fill_rate") * failures).sum() / failures.sum()
        for kind in ("predicted", "actual")
    }
    rows = sites.group_by("site").agg(
        pl.col("predicted_risk", "actual_risk").mean(), **met, n=failures.sum()
    )
    rows = rows.filter(pl.col("n") > 0).sort("actual_risk", "site", descending=[True, False])
    shown = [
        [site, *("" if share is None else f"{share:.1%}" for share in shares)]
        for site, *shares in rows.drop("n").head(_MOST_SITES).rows()
    ]
    header = ["Site", "Waiting, predicted", "Replayed", "Met at once, predicted", "Replayed"]
    note = "The share of the time spent waiting for a spare, and of the failures met at once."
    more = f" The {_MOST_SITES} worst are shown." * (len(rows) > _MOST_SITES)
    return Block("Track record: by site", note + more, None, header, shown)
