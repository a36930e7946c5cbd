"""Writes plan.xlsx."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time, timedelta
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from tasks.publish.marts import Marts, ShownWeek, break_label
from tasks.publish.outlook_words import outlook_grid
from tasks.publish.report.answer import fleet_answer, queue_answer
from tasks.publish.report.plan_blocks import cover, delay_label, roster_grid
from tasks.publish.rota_words import (
    RotaTables,
    change_grid,
    open_grid,
    rota_in_words,
    totals_grid,
    week_grids,
)
from tasks.publish.standing_words import TABLES, standing_grids
from tasks.schedule.current_roster import EXTRA, SHIFT_SHEET
from warehouse.connection import Row
from watchbill.rota.people import AWAY_WORD, EXTRA_MARK, OFF_WISH
from watchbill.week import WEEKDAYS

_FLEET_SHEETS = {
    "Failures": ("failure_forecast", "site month_start failures failures_low failures_high"),
    "Depot": (
        "depot_month",
        "month_start failures arrivals repairers in_transit waiting in_repair utilisation "
        "turnaround_days",
    ),
    "Capacity": (
        "depot_capacity",
        "month_start permanent hired overtime_hours added_shift subcontracted cost",
    ),
    "Spares": ("spares", "site month_start spares risk fill_rate backorders spares_alone"),
    "Stock": (
        "stock_policy",
        "part policy demand_per_year reorder_point order_quantity order_up_to risk cost_per_year",
    ),
}
MOST_ROWS, _MOST_LETTERS = 1_048_575, 32_767  # Excel's limits: under a header, and in a cell
_CUT = " [Cut here, as a cell holds no more. The report and the published tables have it all.]"
_FLEET_SHARES = ("Utilisation", "Risk", "Fill rate")
_HOW_TO_EDIT = (
    f"To judge changes, edit the {SHIFT_SHEET} sheet, save it under another name, and run "
    "watchbill compare on that file. Delete its Breaks column to have the breaks placed for you. "
    "With a standing schedule, watchbill standing --from adopts that file, less its extra shifts."
)
_HOW_TO_SWAP = (
    "To swap shifts, edit the Rota sheet, save it under another name, and run watchbill rota "
    f"--check on that file, then --adopt. {EXTRA_MARK} marks an extra shift."
)


class _Book:
    """Cells are written by type, so that no text can become a formula or a link."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[tuple, Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

    def sheet(
        self,
        name: str,
        header: Sequence[Any],
        rows: Iterable[Sequence[Any]],
        keys: int = 0,
        shares: Sequence[str] = (),
    ) -> list[Any]:
        """Writes the rows on as many sheets as Excel needs: "Cover", "Cover 2" and so on.

        The header and the first `keys` columns stay in view. With no rows there is no sheet.
        """
        rows, sheets = list(rows), list[Any]()
        for first in range(0, len(rows), MOST_ROWS):
            title = f"{name} {len(sheets) + 1}" if sheets else name
            part = rows[first : first + MOST_ROWS]
            sheets.append(self._one_sheet(title, header, part, keys, shares))
        return sheets

    def _one_sheet(
        self,
        name: str,
        header: Sequence[Any],
        rows: Sequence[Sequence[Any]],
        keys: int,
        shares: Sequence[str],
    ) -> Any:
        sheet = self._book.add_worksheet(name)
        for column, title in enumerate(header):
            self._write(sheet, 0, column, title, bold=True, font_color="white", bg_color="#0072b2")
            cells = [row[column] for row in rows]
            longest = max(len(cell) if isinstance(cell, str) else 0 for cell in (title, *cells))
            sheet.set_column(column, column, width := min(max(12, longest) + 3, 100))
            style = {"text_wrap": width == 100, "valign": "top"}
            for n, cell in enumerate(cells, 1):
                self._write(sheet, n, column, cell, title in shares, **style)
        sheet.freeze_panes(1, keys)
        sheet.autofilter(0, 0, len(rows), len(header) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _write(
        self, sheet: Any, row: int, column: int, value: Any, share: bool = False, **style: Any
    ) -> None:
        if isinstance(value, date | time):
            shown = "ddd d mmm yyyy" if isinstance(value, date) else "hh:mm"
            sheet.write_datetime(
                row, column, value, self.style(num_format=shown, align="left", **style)
            )
        elif isinstance(value, str):
            sheet.write_string(row, column, _fitting(value), self.style(**style))
        elif value is not None:
            shown = "0.0%" if share else "#,##0.00" if value % 1 else "#,##0"
            sheet.write_number(row, column, value, self.style(num_format=shown, **style))


def _fitting(text: str) -> str:
    """The text, or as much as a cell holds with a note that says so. Excel counts UTF-16 units."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * _MOST_LETTERS:
        return text
    return units[: 2 * (_MOST_LETTERS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


def write_workbook(marts: Marts, path: Path) -> None:
    with xlsxwriter.Workbook(path, {"in_memory": True}) as raw:
        book = _Book(raw)
        labels = {delay_label(week) for week in marts.queues} or {"Calls delayed"}
        delayed = labels.pop() if len(labels) == 1 else "Calls delayed, late or sent on"
        shares = [delayed, "Likely from", "Likely to"]
        header = ["Name", "Week of", "Paid hours", "Calls expected", *shares, "In words"]
        book.sheet("Summary", header, _summary(marts), keys=1, shares=shares)
        _shift_sheets(book, marts.queues)
        if marts.rota:
            _rota_sheets(book, marts.rota)
        _cover_sheet(book, marts.queues)
        ahead = [row for week in marts.queues for row in week["outlook_week"].to_dicts()]
        header, grid = outlook_grid(ahead)
        named = ([row["queue"], *cells] for row, cells in zip(ahead, grid, strict=True))
        book.sheet("Outlook", ["Queue", *header], named, keys=2)
        if lines := [(week, *roster_grid(week)) for week in marts.queues if roster_grid(week)[1]]:
            rows = ([week.name, week.start, *row] for week, _, own in lines for row in own)
            header = ["Queue", "Week of", "Line", "Person", *(f"{day:%A}" for day in lines[0][1])]
            book.sheet("Lines", header, rows, keys=4)
        for name, (table, columns) in _FLEET_SHEETS.items():
            wanted = ["fleet", *columns.split()]
            titles = [column.replace("_", " ").capitalize() for column in wanted]
            figures = (row for week in marts.fleets for row in week[table].select(wanted).rows())
            book.sheet(name, titles, figures, shares=_FLEET_SHARES)
        problems = ([row["queue"], row["status"], row["message"]] for row in marts.problems)
        book.sheet("Data quality", ["Name", "Status", "What to do"], problems)


def _shift_sheets(book: _Book, queues: list[ShownWeek]) -> None:
    has_standing = any(len(week["standing_summary"]) for week in queues)
    header = ["Queue", "Date", "Start", "End", "Staff", "Breaks", *["Kind"] * has_standing]
    shifts = (_shift_row(week, crew)[: len(header)] for week in queues for crew in week.crews())
    book.sheet(SHIFT_SHEET, header, shifts)
    sheets: dict[str, tuple[list[str], list[list[Any]]]] = {}
    for week in queues:
        tables = {name: week[name].to_dicts() for name in TABLES}
        for title, _, header, rows in standing_grids(tables, week.start):
            sheets.setdefault(title, (header, []))[1].extend([week.name, *row] for row in rows)
    for title, (header, rows) in sheets.items():
        book.sheet(title, ["Queue", *header], rows, keys=2)


def _rota_sheets(book: _Book, rota: RotaTables) -> None:
    """In the form that `watchbill rota --adopt` reads. Each week is printed on pages of its own."""
    [summary], rows, ends = rota["rota_summary"], [], []
    for week, grid in week_grids(rota):
        rows += [[week, *row, summary["edition"]] for row in grid.rows]
        ends.append(len(rows) + 1)
    days = (WEEKDAYS[(summary["first_day"].weekday() + n) % 7] for n in range(7))
    for sheet in book.sheet("Rota", ["Week of", "Name", *days, "Hours", "Edition"], rows, keys=2):
        sheet.set_h_pagebreaks(ends[:-1])
        sheet.hide_gridlines(0)
        sheet.set_footer(f"&L{EXTRA_MARK} marks an extra shift.&RPage &P")
        for word, style in (
            (OFF_WISH, {"font_color": "#8a949e"}),
            (AWAY_WORD, {"bg_color": "#f7d08a"}),
        ):
            rule = {
                "type": "cell",
                "criteria": "==",
                "value": f'"{word}"',
                "format": book.style(**style),
            }
            sheet.conditional_format(1, 2, len(rows), 8, rule)
    for title, _, header, own in (
        open_grid(rota),
        change_grid(rota["rota_change"]),
        totals_grid(rota),
    ):
        book.sheet(title, header, own, keys=1)


def _shift_row(week: ShownWeek, crew: Row) -> list[Any]:
    times = crew["start"].date(), crew["start"].time(), crew["end"].time()
    kind = EXTRA if crew["is_extra"] else "standing" if len(week["standing_summary"]) else None
    return [week.name, *times, crew["staff"], break_label(crew["breaks"]), kind]


def _summary(marts: Marts) -> Iterator[list[Any]]:
    shares = ("predicted_delayed_share", "delayed_share_low", "delayed_share_high")
    figures = ("paid_hours", "calls", *shares)
    blank = [None] * len(figures)
    if marts.run["status"] == "failed":
        said = f"It failed, so a plan may be out of date. {marts.run['message']}"
        yield ["Last run", None, *blank, said]
    for weeks, answer_of in ((marts.queues, queue_answer), (marts.fleets, fleet_answer)):
        for week in weeks:
            answer, plan = answer_of(week), week.summary()
            needs = [] if plan else [f"{figure.value} {figure.label}." for figure in answer.figures]
            said = "\n".join(filter(None, [answer.alarm, *answer.sentences, *needs]))
            yield [week.name, week.start, *(plan.get(name) for name in figures), said]
    for rota in marts.rota.get("rota_summary", ()):
        yield ["Rota", rota["first_day"], *blank, "\n".join([*rota_in_words(rota), _HOW_TO_SWAP])]
    yield ["Note", None, *blank, _HOW_TO_EDIT if marts.queues else "See the other sheets."]


def _cover_sheet(book: _Book, queues: list[ShownWeek]) -> None:
    if not queues:
        return
    rows = []
    for week in queues:
        by_time = cover(week).group_by(time=pl.col("slot_start").dt.time(), maintain_order=True)
        for at, need, on_duty in by_time.agg("need", "on_duty").rows():
            by_day = (n for day in zip(need, on_duty, strict=True) for n in day)
            rows.append([week.name, week.start, at, *by_day])
    days = (queues[0].start + timedelta(n) for n in range(7))
    titles = [f"{day:%a} {what}" for day in days for what in ("need", "on duty")]
    sheets = book.sheet("Cover", ["Queue", "Week of", "Slot", *titles], rows, keys=3)
    for sheet, column in product(sheets, range(4, 17, 2)):
        for criteria, colour in (("<", "#f7d08a"), (">", "#cfe8f7")):
            rule = {
                "type": "cell",
                "criteria": criteria,
                "value": f"={chr(ord('A') + column - 1)}2",
            }
            rule["format"] = book.style(bg_color=colour)
            sheet.conditional_format(1, column, min(len(rows), MOST_ROWS), column, rule)
