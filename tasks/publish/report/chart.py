"""Charts as the plain dictionaries that Plotly's script draws, and tables as text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import polars as pl

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, YELLOW = "#56b4e9", "#cc79a7", "#f0e442"
INK, GREY = "#22303c", "#8a949e"
PERCENT = {"tickformat": ".0%", "hoverformat": ".1%"}
_LEGEND = {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"}

Spec = dict[str, Any]


@dataclass(frozen=True)
class Block:
    """A titled part of the page: a chart, a table, or only a note on what would fill it."""

    title: str
    note: str
    figure: Spec | None = None
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = field(default_factory=list)
    half: bool = False
    folded: bool = False
    wraps: bool = False  # its cells hold sentences


def faint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def plain(text: str) -> str:
    """Plotly reads a little HTML in labels, so a user's text is escaped for it too."""
    return escape(text, quote=False)


def values(column: pl.Series | list) -> list:
    column = pl.Series(column, strict=False)
    if column.dtype.is_temporal():
        return column.cast(pl.Datetime).dt.to_string("%Y-%m-%d %H:%M").to_list()
    return (column.round(4).fill_nan(None) if column.dtype.is_float() else column).to_list()


def line(
    name: str,
    x: Any,
    y: Any,
    colour: str,
    width: float = 2,
    steps: bool = False,
    dash: str = "solid",
    **more: Any,
) -> Spec:
    style = {"color": colour, "width": width, "shape": "hv" if steps else "linear", "dash": dash}
    return _trace("scatter", name, x, y, mode="lines", line=style) | more


def standard(ends: list, allowed: float) -> Spec:
    return line("Standard", ends, [allowed] * 2, INK, 1.5, dash="dash", hoverinfo="skip")


def error_bars(low: pl.Series, middle: pl.Series, high: pl.Series) -> Spec:
    return {"array": values(high - middle), "arrayminus": values(middle - low)}


def band(name: str, x: Any, low: Any, high: Any, colour: str, steps: bool = False) -> list[Spec]:
    fill = {"fill": "tonexty", "fillcolor": colour, "hoverinfo": "skip"}
    return [
        line(name, x, low, colour, 0, steps, showlegend=False, hoverinfo="skip"),
        line(name, x, high, colour, 0, steps, **fill),
    ]


def dots(
    name: str, x: Any, y: Any, colour: str, size: int = 9, symbol: str = "circle", **more: Any
) -> Spec:
    marker = {"color": colour, "size": size, "symbol": symbol}
    return line(name, x, y, colour, mode="markers", marker=marker, cliponaxis=False) | more


def bars(name: str, x: Any, y: Any, colour: str, **more: Any) -> Spec:
    return _trace("bar", name, x, y, marker={"color": colour}) | more


def _trace(kind: str, name: str, x: Any, y: Any, **more: Any) -> Spec:
    return {"type": kind, "name": name, "x": values(x), "y": values(y), **more}


def axis(title: str, **more: Any) -> Spec:
    style = {"automargin": True, "gridcolor": "#e8ebee", "zeroline": False, "fixedrange": True}
    return {"title": {"text": title, "standoff": 8} if title else {}, **style, **more}


def count_axis(title: str, **more: Any) -> Spec:
    return axis(title, **{"rangemode": "tozero", "hoverformat": ",.3~r", **more})


def figure(traces: list[Spec], x: Spec, y: Spec, height: int = 300, **more: Any) -> Spec:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": _LEGEND.copy(),
        "hovermode": "x unified",
        **more,
    }
    return {"data": traces, "layout": layout}
