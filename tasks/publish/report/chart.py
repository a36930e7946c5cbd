"""Charts as the plain dictionaries that Plotly's script draws, and tables as text."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import polars as pl

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, YELLOW = "#56b4e9", "#cc79a7", "#f0e442"
INK, GREY = "#22303c", "#8a949e"
PERCENT = {"tickformat": ".0%", "hoverformat": ".1%"}
_LEGEND = {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"}

Spec = dict[str, Any]  # a trace, an axis or a whole figure, as Plotly takes it


@dataclass(frozen=True)
class Block:
    """A titled part of the page: a chart, a table, or only a note on what would fill it."""

    title: str
    note: str
    figure: Spec | None = None
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = field(default_factory=list)
    half: bool = False  # it takes half of the page's width
    folded: bool = False  # it is closed until the reader opens it
    wraps: bool = False  # its cells hold sentences
    leads: bool = False  # it comes before the sentences of its tab

    def without_empty_columns(self) -> "Block":
        """The same table, less each column that has nothing in any row."""
        used = [place for place in range(len(self.header)) if any(row[place] for row in self.rows)]
        rows = [[row[place] for place in used] for row in self.rows]
        return replace(self, header=[self.header[place] for place in used], rows=rows)


def faint(colour: str, opacity: float) -> str:
    """A "#rrggbb" colour made partly transparent, with an opacity from 0 to 1."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def escaped(text: str) -> str:
    """Escapes a user's text for a label, since Plotly reads a little HTML in labels."""
    return escape(text, quote=False)


def json_values(column: pl.Series | list) -> list:
    """A column as a list for JSON: times as text, floats to four decimals, and NaN as None."""
    column = pl.Series(column, strict=False)
    if column.dtype.is_temporal():
        return column.cast(pl.Datetime).dt.to_string("%Y-%m-%d %H:%M").to_list()
    if column.dtype.is_float():
        return column.round(4).fill_nan(None).to_list()
    return column.to_list()


def line(
    name: str,
    x: Any,
    y: Any,
    colour: str,
    *,
    width: float = 2,
    steps: bool = False,
    dash: str = "solid",
    **options: Any,
) -> Spec:
    """A Plotly trace of a line. With `steps`, it holds each value until the next."""
    style = {"color": colour, "width": width, "shape": "hv" if steps else "linear", "dash": dash}
    return _trace("scatter", name, x, y, mode="lines", line=style) | options


def standard_line(x_ends: list, allowed: float) -> Spec:
    """A dashed level line at the share that the standard allows, between two values of x."""
    y_ends = [allowed, allowed]
    return line("Standard", x_ends, y_ends, INK, width=1.5, dash="dash", hoverinfo="skip")


def error_bars(low: pl.Series, middle: pl.Series, high: pl.Series) -> Spec:
    """Plotly's `error_y`, for bars that reach from `low` to `high` around points at `middle`."""
    return {"array": json_values(high - middle), "arrayminus": json_values(middle - low)}


def band(name: str, x: Any, low: Any, high: Any, colour: str, steps: bool = False) -> list[Spec]:
    """Two Plotly traces that between them shade the area from `low` to `high`."""
    edge: Spec = {"width": 0, "steps": steps, "hoverinfo": "skip"}
    return [
        line(name, x, low, colour, showlegend=False, **edge),
        line(name, x, high, colour, fill="tonexty", fillcolor=colour, **edge),
    ]


def dots(
    name: str, x: Any, y: Any, colour: str, *, size: int = 9, symbol: str = "circle", **options: Any
) -> Spec:
    """A Plotly trace of markers with no line between them."""
    marker = {"color": colour, "size": size, "symbol": symbol}
    return line(name, x, y, colour, mode="markers", marker=marker, cliponaxis=False) | options


def bars(name: str, x: Any, y: Any, colour: str, **options: Any) -> Spec:
    """A Plotly trace of bars."""
    return _trace("bar", name, x, y, marker={"color": colour}) | options


def _trace(kind: str, name: str, x: Any, y: Any, **options: Any) -> Spec:
    """One series of a Plotly chart, of a type such as "scatter" or "bar"."""
    return {"type": kind, "name": name, "x": json_values(x), "y": json_values(y), **options}


def axis(title: str, **options: Any) -> Spec:
    """A Plotly axis in the report's style, which the reader cannot zoom."""
    style = {"automargin": True, "gridcolor": "#e8ebee", "zeroline": False, "fixedrange": True}
    return {"title": {"text": title, "standoff": 8} if title else {}, **style, **options}


def count_axis(title: str, **options: Any) -> Spec:
    """A Plotly axis that starts from zero."""
    defaults = {"rangemode": "tozero", "hoverformat": ",.3~r"}
    return axis(title, **(defaults | options))


def figure(
    traces: list[Spec], x_axis: Spec, y_axis: Spec, *, height: int = 300, **options: Any
) -> Spec:
    """A whole Plotly chart in the report's style. `height` is in pixels."""
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": _LEGEND.copy(),
        "hovermode": "x unified",
        **options,
    }
    return {"data": traces, "layout": layout}
