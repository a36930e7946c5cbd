"""The dashboard's charts, row by row. Each reads one query of sql/dashboard."""

from dataclasses import dataclass, field
from typing import Any

from tasks.publish.report.chart import BLUE, INK, ORANGE, RED

_WHOLE, _SHARE = ",d", ".1%"


@dataclass(frozen=True)
class Chart:
    """A chart of the dashboard. `dataset` names its query, and `kind` is Superset's viz_type."""

    title: str
    dataset: str
    kind: str
    metrics: dict[str, str]  # SQL, by label
    columns: tuple[str, ...] = ()  # what it is drawn against or listed by
    options: dict[str, Any] = field(default_factory=dict)
    width: int = 6  # twelfths of the page
    height: int = 42  # in Superset's units of 8 pixels


def _mean_by_calls(share: str, calls: str = "calls") -> str:
    """The SQL for the mean of the column `share`, weighted by the column `calls`."""
    return f"SUM({share} * {calls}) / NULLIF(SUM({calls}), 0)"


def _big_number(
    title: str, dataset: str, sql: str, number_format: str = _WHOLE, width: int = 2
) -> Chart:
    """A chart that shows one number: the aggregate `sql` over the dataset."""
    options = {"y_axis_format": number_format, "header_font_size": 0.4}
    metrics = {title: sql}
    return Chart(
        title, dataset, "big_number_total", metrics, options=options, width=width, height=17
    )


def _time_series(
    title: str,
    dataset: str,
    time_column: str,
    metrics: dict[str, str],
    width: int = 6,
    kind: str = "echarts_timeseries_line",
    **options: Any,
) -> Chart:
    """A chart of the `metrics`, each an SQL aggregate under its label, against time."""
    options = {"y_axis_format": ",.3~r", "show_legend": True, "rich_tooltip": True} | options
    return Chart(
        title, dataset, kind, metrics, columns=(time_column,), options=options, width=width
    )


def _table(title: str, dataset: str, columns: tuple[str, ...], **options: Any) -> Chart:
    """A chart that lists the dataset's rows in these columns."""
    return Chart(title, dataset, "table", metrics={}, columns=columns, options=options, height=36)


def _formats(**by_column: str) -> dict[str, dict[str, str]]:
    """A table's setting for how each of these columns writes its numbers."""
    return {
        name: {"d3NumberFormat": form, "d3SmallNumberFormat": form}
        for name, form in by_column.items()
    }


_DAYS: dict[str, Any] = {"x_axis_time_format": "%d %b", "tooltipTimeFormat": "%a %d %b %Y"}
_MONTHS: dict[str, Any] = {"x_axis_time_format": "%b %Y", "tooltipTimeFormat": "%d %b %Y"}
_HOURS: dict[str, Any] = {"x_axis_time_format": "%a %d %b", "tooltipTimeFormat": "%a %H:%M"}
_CLOCK: dict[str, Any] = {"x_axis_time_format": "%a %H:%M", "tooltipTimeFormat": "%a %d %b %H:%M"}
_OPEN = {"expressionType": "SQL", "clause": "WHERE", "sqlExpression": "unfilled > 0"}
_LATE = _mean_by_calls("late_share", "timed_calls")
_ACCURACY = {
    "forecast_error": _SHARE,
    "forecast_bias": f"+{_SHARE}",
    "mean_8_weeks_error": _SHARE,
    "mean_8_weeks_bias": f"+{_SHARE}",
}
COLOURS = {
    **dict.fromkeys(("On duty", "Predicted", "Forecast", "Named", "Spares", "People"), BLUE),
    **dict.fromkeys(("Open", "Repairers", "Mean of the last 8 weeks"), ORANGE),
    "As staffed": RED,
    "Need": INK,
    "Observed in the log": INK,
    "Replayed against the plan": RED,
}
ROWS = (
    (
        _big_number("Late in the log, last week", "observed", _LATE, _SHARE, width=3),
        _big_number(
            "Predicted to be late",
            "plans",
            _mean_by_calls("predicted_delayed_share"),
            _SHARE,
            width=3,
        ),
        _big_number("Paid hours", "plans", "SUM(paid_hours)"),
        _big_number("Calls expected", "plans", "SUM(calls)", ",.0f"),
        _big_number("Warnings", "checks", "COUNT(*)"),
    ),
    (
        _table(
            "People and cost a week",
            "costs",
            ("queue", "people_to_employ", "in_post", "currency", "cost", "todays_cost"),
            column_config=_formats(cost=",.0f", todays_cost=",.0f"),
        ),
        _time_series(
            "Budget by month",
            "budget",
            "month",
            {"Cost": "SUM(cost)"},
            kind="echarts_timeseries_bar",
            **_MONTHS,
        ),
    ),
    (
        _time_series(
            "Staff against need",
            "slots",
            "slot_start",
            {"On duty": "SUM(on_duty)", "As staffed": "SUM(as_staffed)", "Need": "SUM(need)"},
            width=12,
            kind="echarts_timeseries_step",
            seriesType="end",
            **_HOURS,
        ),
    ),
    (
        _time_series(
            "Today: calls to come",
            "today",
            "slot_start",
            {"Forecast anew": "SUM(calls)", "Weekly forecast": "SUM(weekly_calls)"},
            **_CLOCK,
        ),
        _time_series(
            "Today: staff against need",
            "today",
            "slot_start",
            {"On duty": "SUM(on_duty)", "Need": "SUM(required)"},
            kind="echarts_timeseries_step",
            seriesType="end",
            **_CLOCK,
        ),
    ),
    (
        _table(
            "Service by queue",
            "queues",
            ("queue", "calls", "predicted", "allowed"),
            column_config=_formats(calls=",.0f", predicted=_SHARE, allowed=_SHARE),
        ),
        _table(
            "Hours and occupancy",
            "groups",
            ("queue", "paid_hours", "occupancy"),
            column_config=_formats(occupancy=_SHARE),
        ),
    ),
    (
        _table(
            "Observed service, week by week",
            "observed_weeks",
            ("queue", "week_start", "priority", "calls", "late_share", "allowed", "clearly_missed"),
            column_config=_formats(calls=",.0f", late_share=_SHARE, allowed=_SHARE),
            order_by_cols=['["week_start", false]', '["queue", true]'],
        ),
        _table(
            "Who takes which calls",
            "group_queues",
            ("queue", "takes", "calls"),
            column_config=_formats(calls=",.0f"),
        ),
    ),
    (
        _table(
            "Service by station",
            "stations",
            ("queue", "station", "unit_hours", "late_in_the_log", "late_predicted"),
            column_config=_formats(late_in_the_log=_SHARE, late_predicted=_SHARE),
        ),
        _table(
            "Where most calls were late",
            "places",
            ("queue", "station", "latitude", "longitude", "calls", "late_calls"),
            column_config=_formats(latitude=".3f", longitude=".3f", late_calls=",.0f"),
            order_by_cols=['["late_calls", false]'],
        ),
    ),
    (
        _time_series(
            "Calls delayed: observed, replayed and predicted",
            "record",
            "week_start",
            {
                "Observed in the log": _mean_by_calls("observed_late_share", "timed_calls"),
                "Replayed against the plan": _mean_by_calls("actual_delayed_share"),
                "Predicted": _mean_by_calls("predicted_delayed_share"),
            },
            y_axis_format=_SHARE,
            markerEnabled=True,
            **_DAYS,
        ),
        _time_series(
            "Calls in hand: mean and P90",
            "slots",
            "slot_start",
            {"Mean": "MAX(mean_smooth)", "P90": "MAX(p90_smooth)"},
            groupby=["queue"],  # percentiles do not add up
            **_HOURS,
        ),
    ),
    (
        _table(
            "How right the forecast has been",
            "accuracy",
            ("queue", "period", "weeks", *_ACCURACY),
            column_config=_formats(**_ACCURACY),
        ),
        _time_series(
            "Forecast error by day",
            "forecasts",
            "week_start",
            {
                "Forecast": "SUM(forecast_day_error) / SUM(calls)",
                "Mean of the last 8 weeks": "SUM(mean_8_weeks_day_error) / SUM(calls)",
            },
            y_axis_format=_SHARE,
            markerEnabled=True,
            **_DAYS,
        ),
    ),
    (
        _time_series(
            "Outlook: calls a week, with their 80% range",
            "outlook",
            "target_week",
            {"Calls": "SUM(calls)", "Low": "SUM(calls_low)", "High": "SUM(calls_high)"},
            groupby=["queue"],  # nor do ranges
            **_MONTHS,
        ),
        _time_series(
            "Outlook: people needed", "outlook", "target_week", {"People": "SUM(people)"}, **_MONTHS
        ),
    ),
    (
        _time_series(
            "Rota: shifts a day",
            "rota",
            "day",
            {"Named": "SUM(named)", "Open": "SUM(unfilled)"},
            kind="echarts_timeseries_bar",
            stack="Stack",
            **_DAYS,
        ),
        _table(
            "Open shifts",
            "rota",
            ("shift_start", "shift_end", "queue", "unfilled", "reason", "cure"),
            adhoc_filters=[_OPEN],
        ),
    ),
    (
        _time_series(
            "Fleets: spares and repairers",
            "fleets",
            "month_start",
            {"Spares": "SUM(spares)", "Repairers": "SUM(repairers)"},
            kind="echarts_timeseries_bar",
            **_MONTHS,
        ),
        _table(
            "Fleets by month",
            "fleets",
            ("queue", "month_start", "failures", "repairers", "spares", "worst_risk"),
            column_config=_formats(failures=",.1f", worst_risk=_SHARE),
        ),
    ),
    (
        _table("What needs attention", "checks", ("queue", "status", "file", "message")),
        _table(
            "Freshness",
            "freshness",
            ("queue", "latest_week", "last_arrival", "days_old", "last_run", "status"),
        ),
    ),
)
CHARTS = [chart for row in ROWS for chart in row]
