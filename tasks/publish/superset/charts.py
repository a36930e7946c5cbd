"""The dashboard's charts, row by row. Each reads one query of sql/dashboard."""

from dataclasses import dataclass, field
from typing import Any

from tasks.publish.report.chart import BLUE, INK, ORANGE, RED

_WHOLE, _SHARE = ",d", ".1%"


@dataclass(frozen=True)
class Chart:
    title: str
    dataset: str
    kind: str
    metrics: dict[str, str]  # SQL, by label
    columns: tuple[str, ...] = ()  # what it is drawn against or listed by
    options: dict[str, Any] = field(default_factory=dict)
    width: int = 6  # twelfths of the page
    height: int = 42


def _by_calls(share: str, calls: str = "calls") -> str:
    return f"SUM({share} * {calls}) / NULLIF(SUM({calls}), 0)"


def _figure(title: str, dataset: str, sql: str, form: str = _WHOLE, width: int = 2) -> Chart:
    options = {"y_axis_format": form, "header_font_size": 0.4}
    return Chart(title, dataset, "big_number_total", {title: sql}, (), options, width, 17)


def _lines(
    title: str, dataset: str, x: str, metrics: dict[str, str], width: int = 6, **options: Any
) -> Chart:
    kind = options.pop("kind", "echarts_timeseries_line")
    shown = {"y_axis_format": ",.3~r", "show_legend": True, "rich_tooltip": True}
    return Chart(title, dataset, kind, metrics, (x,), shown | options, width)


def _table(title: str, dataset: str, *columns: str, width: int = 6, **options: Any) -> Chart:
    return Chart(title, dataset, "table", {}, columns, options, width, 36)


_DAYS: dict[str, Any] = {"x_axis_time_format": "%d %b", "tooltipTimeFormat": "%a %d %b %Y"}
_MONTHS: dict[str, Any] = {"x_axis_time_format": "%b %Y", "tooltipTimeFormat": "%d %b %Y"}
_HOURS: dict[str, Any] = {"x_axis_time_format": "%a %d %b", "tooltipTimeFormat": "%a %H:%M"}
_OPEN = {"expressionType": "SQL", "clause": "WHERE", "sqlExpression": "unfilled > 0"}
_LATE = _by_calls("late_share", "timed_calls")
COLOURS = {
    **dict.fromkeys(("On duty", "Predicted", "Named", "Spares", "People"), BLUE),
    **dict.fromkeys(("Open", "Repairers"), ORANGE),
    **{"Need": INK, "Observed in the log": INK, "Replayed against the plan": RED},
}
ROWS = (
    (
        _figure("Late in the log, last week", "observed", _LATE, _SHARE, 3),
        _figure("Predicted to be late", "plans", _by_calls("predicted_delayed_share"), _SHARE, 3),
        _figure("Paid hours", "plans", "SUM(paid_hours)"),
        _figure("Calls expected", "plans", "SUM(calls)", ",.0f"),
        _figure("Warnings", "checks", "COUNT(*)"),
    ),
    (
        _lines(
            "Staff against need",
            "slots",
            "slot_start",
            {"On duty": "SUM(on_duty)", "Need": "SUM(need)"},
            12,
            kind="echarts_timeseries_step",
            seriesType="end",
            **_HOURS,
        ),
    ),
    (
        _lines(
            "Calls delayed: observed, replayed and predicted",
            "record",
            "week_start",
            {
                "Observed in the log": _by_calls("observed_late_share", "timed_calls"),
                "Replayed against the plan": _by_calls("actual_delayed_share"),
                "Predicted": _by_calls("predicted_delayed_share"),
            },
            y_axis_format=_SHARE,
            markerEnabled=True,
            **_DAYS,
        ),
        _lines(
            "Calls in hand: mean and P90",
            "slots",
            "slot_start",
            {"Mean": "MAX(mean_smooth)", "P90": "MAX(p90_smooth)"},
            groupby=["queue"],  # percentiles do not add up
            **_HOURS,
        ),
    ),
    (
        _lines(
            "Outlook: calls a week, with their 80% range",
            "outlook",
            "target_week",
            {"Calls": "SUM(calls)", "Low": "SUM(calls_low)", "High": "SUM(calls_high)"},
            groupby=["queue"],  # nor do ranges
            **_MONTHS,
        ),
        _lines(
            "Outlook: people needed", "outlook", "target_week", {"People": "SUM(people)"}, **_MONTHS
        ),
    ),
    (
        _lines(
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
            *("shift_start", "shift_end", "queue", "unfilled", "reason", "cure"),
            adhoc_filters=[_OPEN],
        ),
    ),
    (
        _lines(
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
            *("queue", "month_start", "failures", "repairers", "spares", "worst_risk"),
            column_config={
                "failures": {"d3NumberFormat": ",.1f"},
                "worst_risk": {"d3NumberFormat": _SHARE, "d3SmallNumberFormat": _SHARE},
            },
        ),
    ),
    (
        _table("What needs attention", "checks", "queue", "status", "file", "message"),
        _table(
            "Freshness",
            "freshness",
            *("queue", "latest_week", "last_arrival", "days_old", "last_run", "status"),
        ),
    ),
)
CHARTS = [chart for row in ROWS for chart in row]
