"""Prints rows as a table, CSV or JSON."""

import csv
import io
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from watchbill.errors import printable

if TYPE_CHECKING:
    from tasks.publish.standing_words import Grid

Rows = Sequence[Mapping[str, Any]]

_MOST_ACROSS = 5  # a single row of more columns is shown down the page


def emit(rows: Rows, form: str, columns: Sequence[str] | None = None, across: bool = False) -> None:
    """Print rows in the `form` table, csv or json. JSON has every column, whatever `columns` is.

    A table shows a single wide row down the page, unless `across`.
    """
    columns = list(columns or dict.fromkeys(name for row in rows for name in row))
    if form == "json":
        click.echo(json.dumps(_plain(list(rows)), default=str))
    elif form == "csv":
        # A file of data must keep every letter, which a Windows code page would not.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        click.echo(to_csv(rows, columns), nl=False)
    else:
        click.echo(_table(rows, columns, across))


def emit_figures(rows: Rows, form: str, columns: Sequence[str] | None = None) -> None:
    """As `emit`, but a table has shares as percentages and no more digits than mean anything."""
    if form == "table":
        rows = [{name: _rounded(name, value) for name, value in row.items()} for row in rows]
    emit(rows, form, columns)


def emit_grid(grid: "Grid") -> None:
    """Print a grid as a table, under its title and note."""
    say([f"{grid.title}. {grid.note}".strip()])
    rows = [dict(zip(grid.header, row, strict=True)) for row in grid.rows]
    emit(rows, "table", grid.header, across=True)


def say(lines: Iterable[str]) -> None:
    """Print a paragraph, after a blank line."""
    click.echo("\n".join(map(printable, ["", *lines])))


def to_csv(rows: Rows, columns: Sequence[str]) -> str:
    """The rows as CSV under a header, with no cell that a spreadsheet would run as a formula."""
    text = io.StringIO()
    cells = [columns, *([_plain(row.get(name)) for name in columns] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(map(_no_formula, row) for row in cells)
    return text.getvalue()


class _Percent(str):
    """Text that lines up as a number does."""


def _rounded(name: str, value: Any) -> Any:
    """A figure for a table: a percentage, whole calls or two decimals, by its column's name."""
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    if (
        name.removesuffix("_before")
        .removesuffix("_after")
        .endswith(("_share", "_p_delay", "_risk", "_fill_rate"))
    ):
        return _Percent(f"{value:.1%}")
    return round(value) if name == "calls" else round(value, 2)


def _no_formula(cell: Any) -> Any:
    """The cell, after an apostrophe if a spreadsheet would run it as a formula."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def _plain(value: Any) -> Any:
    """A value as JSON and CSV can hold it: dates as text, and None for NaN or infinity."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value.isoformat() if isinstance(value, date | time) else value


def _table(rows: Rows, columns: list[str], across: bool) -> str:
    """Rows as aligned text, numbers to the right. One wide row is turned, unless `across`."""
    from rich.cells import cell_len
    from rich.console import Console
    from rich.segment import Segment, Segments
    from rich.table import Table

    by_column = [[name, *(row.get(name) for row in rows)] for name in columns]
    is_turned = len(rows) == 1 and len(columns) > _MOST_ACROSS and not across
    if is_turned:
        by_column = [list(cells) for cells in zip(*by_column, strict=True)]
    table, blocks = Table.grid(padding=(0, 2, 0, 0)), []
    for cells in by_column:
        texts = list(map(_shown, cells))
        width = max(map(cell_len, texts)) or 1
        if not is_turned and any(type(cell) in (int, float, Decimal, _Percent) for cell in cells):
            texts = [" " * (width - cell_len(text)) + text for text in texts]
        table.add_column(width=width)
        # A column is one block of plain lines: as cells, 10,000 rows would take Rich many seconds.
        blocks.append(Segments(map(Segment, texts), new_lines=True))
    table.add_row(*blocks)
    # So wide a console never wraps a line.
    shown = Console(width=1 << 30).render_lines(table, pad=False)
    return "\n".join("".join(part.text for part in line).rstrip() for line in shown)


def _shown(value: Any) -> str:
    """A cell's text in a table: blank for no value, and about six digits of a float."""
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    return "" if value is None else printable(str(value))
