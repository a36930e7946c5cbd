"""The map of calls, stations and late shares. It is a plain chart, and so needs no network."""

import math

import polars as pl

from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.chart import GREEN, INK, RED, Block, Spec
from warehouse.connection import Row
from watchbill.plans.names import AS_STAFFED

# From pale to dark, which keeps its order in grey print and under colour blindness.
_SCALE = [[0, "#fff3d6"], [0.35, "#f6b26b"], [0.7, "#d55e00"], [1, "#5c1a00"]]
_MARKS = {None: ("triangle-up", INK), "opened": ("star", GREEN), "closed": ("x", RED)}
_FEWEST_CALLS = 30  # in an area that is named as the worst
_MOST_NAMED_ON_MAP = 40


def station_blocks(week: ShownWeek) -> list[Block]:
    """The log's late calls beside the plan's, on two maps and by area; nothing without stations."""
    areas, cells = week.plan("station_area"), week["demand_cell"]
    if areas.is_empty():
        return []
    before = ("logged_late_share", "Before: late calls in the log")
    maps = late_maps(cells, areas, before, ("late_share", "After: late calls under this plan"))
    columns = {
        "Calls in the log": "calls",
        "Mean, log": "logged_mean_s",
        "Mean, plan": "mean_s",
        "Late, log": "logged_late_share",
        "Late, plan": "late_share",
        "Unit hours": "unit_hours",
    }
    return [*maps, area_table(areas, columns)]


def worst_area_in_words(week: ShownWeek) -> str | None:
    """Names the area with the largest share of late calls, so that the mean cannot hide it."""
    staffed = week.plan("station_area", AS_STAFFED)
    areas = (
        staffed if week.summary(AS_STAFFED).get("worse_than_plan") else week.plan("station_area")
    )
    areas = areas.filter(pl.col("calls") >= _FEWEST_CALLS).sort("late_share")
    if len(areas) < 2:
        return None
    best, worst = areas.row(0, named=True), areas.row(-1, named=True)
    return (
        f"By area, the share of late calls runs from {best['late_share']:.0%} around "
        f"{best['station']} to {worst['late_share']:.0%} around {worst['station']}."
    )


def late_maps(cells: pl.DataFrame, stations: pl.DataFrame, *shown: tuple[str, str]) -> list[Block]:
    """A map for each column of `cells` and its title, on one scale. An empty column has none."""
    shown = tuple(pair for pair in shown if cells[pair[0]].count())
    if not shown:
        return []
    is_share = shown[0][0].startswith(("late", "logged_late"))
    top = 1.0 if is_share else max(cells[column].quantile(0.98) or 1 for column, _ in shown) / 60
    note = (
        f"A square is {cells['cell_km'][0]:g} km across. It is larger for more calls, and darker "
        f"for {'more late ones' if is_share else 'a longer time'}. Triangles are stations."
    )
    blocks = []
    for place, (column, title) in enumerate(shown):
        is_after = place == len(shown) - 1
        traces = [_cells_trace(cells, column, is_share, top), *_station_traces(stations, is_after)]
        blocks.append(Block(title, note, _map(traces, cells), half=len(shown) > 1))
    return blocks


def area_table(areas: pl.DataFrame, columns: dict[str, str]) -> Block:
    """A row for each area, with those of the `columns` by heading that hold anything."""
    columns = {heading: name for heading, name in columns.items() if areas[name].count()}
    rows = [
        [_area_name(row), *(_figure(name, row[name]) for name in columns.values())]
        for row in areas.to_dicts()
    ]
    note = (
        "An area is the calls that are nearest to a station, whoever answers them. A station "
        'marked "edge" has no calls on one side of it in the log.'
    )
    return Block("Service by area", note, header=["Area", *columns], rows=rows)


def _area_name(row: Row) -> str:
    marks = filter(None, [row.get("change"), "edge" if row["at_edge"] else None])
    return " ".join([row["station"], *(f"({mark})" for mark in marks)])


def _figure(column: str, value: float | None) -> str:
    if value is None:
        return ""
    if "share" in column:
        return f"{value:.0%}"
    if "mean_s" in column:
        return "{}:{:02}".format(*divmod(round(value), 60))
    return f"{value:,.0f}"


def _cells_trace(cells: pl.DataFrame, column: str, is_share: bool, top: float) -> Spec:
    cells = cells.drop_nulls(column)
    across = max(cells["latitude"].n_unique(), cells["longitude"].n_unique())
    largest = min(26.0, max(5.0, 420 / across))  # pixels, about one cell
    calls = cells["calls"].cast(pl.Float64)
    sizes = largest * (0.4 + 0.6 * (calls / (calls.quantile(0.95) or 1)).clip(0, 1).sqrt())
    values = cells[column] if is_share else cells[column] / 60
    bar = {"orientation": "h", "thickness": 10, "y": -0.02, "yanchor": "top", "len": 0.7}
    bar |= {"tickformat": ".0%"} if is_share else {"ticksuffix": " min"}
    marker = {
        **{
            "symbol": "square",
            "size": chart.json_values(sizes),
            "color": chart.json_values(values),
        },
        **{"colorscale": _SCALE, "cmin": 0, "cmax": top, "colorbar": bar, "line": {"width": 0}},
    }
    says = "%{marker.color:.0%} late" if is_share else "%{marker.color:.1f} min"
    return chart.dots("", cells["longitude"], cells["latitude"], INK) | {
        "marker": marker,
        "customdata": cells["calls"].to_list(),
        "hovertemplate": f"%{{customdata:,}} calls, {says}<extra></extra>",
    }


def _station_traces(stations: pl.DataFrame, is_after: bool) -> list[Spec]:
    """The stations' marks. Only the map of what comes after shows which are opened or closed."""
    if "change" not in stations:
        stations = stations.with_columns(change=pl.lit(None, pl.String))
    if not is_after:
        stations = stations.filter(pl.col("change").ne_missing("opened")).with_columns(change=None)
    traces = []
    for change, (symbol, colour) in _MARKS.items():
        some = stations.drop_nulls("latitude").filter(pl.col("change").eq_missing(change))
        trace = chart.dots(
            "",
            some["longitude"],
            some["latitude"],
            colour,
            size=15 if change else 10,
            symbol=symbol,
        )
        trace["marker"]["line"] = {"color": "white", "width": 1}
        trace |= {"text": list(map(chart.escaped, some["station"])), "hoverinfo": "text"}
        if change or len(stations) <= _MOST_NAMED_ON_MAP:
            font = {"size": 10, "color": colour, "shadow": "auto"}
            trace |= {"mode": "markers+text", "textposition": "top center", "textfont": font}
        traces.append(trace)
    return traces


def _map(traces: list[Spec], cells: pl.DataFrame) -> Spec:
    # A degree east is shorter than a degree north, and the map must not be stretched.
    stretch = 1 / math.cos(math.radians(cells["latitude"][0]))
    north = chart.axis("", visible=False, scaleanchor="x", scaleratio=stretch)
    return chart.figure(
        traces,
        chart.axis("", visible=False),
        north,
        height=430,
        hovermode="closest",
        showlegend=False,
    )
