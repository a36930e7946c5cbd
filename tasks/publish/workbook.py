"""Writes plan.xlsx."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time, timedelta
from itertools import product
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import polars as pl
import xlsxwriter

from tasks.demand.forecast_rows import forecast_by
from tasks.publish.headcount_words import headcount_grid
from tasks.publish.marts import Marts, ShownWeek
from tasks.publish.money_words import rota_cost_in_words
from tasks.publish.outlook_words import month_grid, outlook_grid
from tasks.publish.report.answer import Answer, fleet_answer, queue_answer
from tasks.publish.report.centre_blocks import centre_answer, centre_of
from tasks.publish.report.plan_blocks import delay_label, roster_grid, slots_with_need
from tasks.publish.rota_words import (
    RotaTables,
    change_grid,
    daily_grid,
    daily_rows,
    open_grid,
    rota_in_words,
    totals_grid,
    week_grids,
)
from tasks.publish.standing_words import TABLES, standing_grids
from tasks.schedule.current_roster import EXTRA, SHIFT_SHEET
from warehouse.connection import Row
from watchbill.plans.names import AS_STAFFED
from watchbill.rota.people import AWAY_WORD, EXTRA_MARK, OFF_WISH
from watchbill.shift_labels import times_label
from watchbill.week import WEEKDAYS

# For each sheet: the table that it shows, and which of its columns.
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
_CUT_NOTE = " [Cut here, as a cell holds no more. The report and the published tables have it all.]"
_NARROWEST, _WIDEST, _PADDING = 12, 100, 3  # of a column, in letters
_AMBER, _PALE_BLUE = "#f7d08a", "#cfe8f7"
_SUMMARY_FIGURES = (
    "paid_hours",
    "calls",
    "predicted_delayed_share",
    "delayed_share_low",
    "delayed_share_high",
)
_FLEET_SHARES = ("Utilisation", "Risk", "Fill rate")
_HOW_TO_EDIT = (
    f"To judge changes, edit the {SHIFT_SHEET} sheet, save it under another name, and run "
    "watchbill compare on that file. Delete its Breaks column to have the breaks placed for you. "
    "With a standing schedule, watchbill standing --from adopts that file, less its extra shifts."
)
_HOW_TO_SWAP = (
    "To change shifts, edit the Rota sheet, save it under another name, and run watchbill rota "
    f"--check on that file, then --adopt. {EXTRA_MARK} marks an extra shift."
)


class _Book:
    """Writes tables as the sheets of an XlsxWriter workbook.

    Cells are written by type, so that no text can become a formula or a link.
    """

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[tuple, Any] = {}

    def style(self, **properties: Any) -> Any:
        """The cell format with these XlsxWriter properties, which is made only once."""
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(properties)
        return self._formats[key]

    def add_table(
        self,
        name: str,
        header: Sequence[Any],
        rows: Iterable[Sequence[Any]],
        frozen_columns: int = 0,
        shares: Sequence[str] = (),
    ) -> list[Any]:
        """Writes the rows on as many sheets as Excel needs ("Cover", "Cover 2"), and gives those.

        The header and the first `frozen_columns` stay in view. The columns whose headings are in
        `shares` show percentages. With no rows there is no sheet.
        """
        rows = list(rows)
        sheets: list[Any] = []
        for first in range(0, len(rows), MOST_ROWS):
            sheet = self._workbook.add_worksheet(f"{name} {len(sheets) + 1}" if sheets else name)
            self._fill_sheet(sheet, header, rows[first : first + MOST_ROWS], shares)
            sheet.freeze_panes(1, frozen_columns)
            sheets.append(sheet)
        return sheets

    def _fill_sheet(
        self,
        sheet: Any,
        header: Sequence[Any],
        rows: Sequence[Sequence[Any]],
        shares: Sequence[str],
    ) -> None:
        """Writes a table with a filter and fitted columns, set to print one page wide.

        The columns whose headings are in `shares` show percentages.
        """
        for column, title in enumerate(header):
            self._write(sheet, 0, column, title, bold=True, font_color="white", bg_color="#0072b2")
            cells = [row[column] for row in rows]
            longest = max(len(cell) if isinstance(cell, str) else 0 for cell in (title, *cells))
            width = min(max(_NARROWEST, longest) + _PADDING, _WIDEST)
            sheet.set_column(column, column, width)
            style = {"text_wrap": width == _WIDEST, "valign": "top"}
            for row_number, cell in enumerate(cells, 1):
                self._write(sheet, row_number, column, cell, is_share=title in shares, **style)
        sheet.autofilter(0, 0, len(rows), len(header) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def _write(
        self, sheet: Any, row: int, column: int, value: Any, is_share: bool = False, **style: Any
    ) -> None:
        """Writes one cell as a date, time, text or number. None leaves it empty."""
        if isinstance(value, date | time):
            pattern = "ddd d mmm yyyy" if isinstance(value, date) else "hh:mm"
            sheet.write_datetime(
                row, column, value, self.style(num_format=pattern, align="left", **style)
            )
        elif isinstance(value, str):
            sheet.write_string(row, column, _cut_to_fit(value), self.style(**style))
        elif value is not None:
            pattern = "#,##0" if value % 1 == 0 else "#,##0.00"
            if is_share:
                pattern = "0.0%"
            sheet.write_number(row, column, value, self.style(num_format=pattern, **style))


def _cut_to_fit(text: str) -> str:
    """The text, or as much as a cell holds with a note that says so."""
    encoded = text.encode("utf-16-le", "replace")  # Excel counts UTF-16 units, of two bytes each
    if len(encoded) <= 2 * _MOST_LETTERS:
        return text
    room = 2 * (_MOST_LETTERS - len(_CUT_NOTE))
    return encoded[:room].decode("utf-16-le", "ignore") + _CUT_NOTE


def write_workbook(marts: Marts, path: Path) -> None:
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        book = _Book(workbook)
        _add_summary_sheet(book, marts)
        _add_shift_sheet(book, marts.queues)
        _add_standing_sheets(book, marts.queues)
        _add_station_sheets(book, marts.queues)
        if marts.rota:
            _add_rota_sheet(book, marts.rota)
            _add_daily_sheet(book, marts.rota)
            _add_rota_lists(book, marts.rota)
        if marts.queues:
            _add_cover_sheet(book, marts.queues)
        _add_forecast_sheets(book, marts.queues)
        _add_outlook_sheet(book, marts.queues)
        _add_budget_sheets(book, marts)
        _add_lines_sheet(book, marts.queues)
        _add_fleet_sheets(book, marts.fleets)
        problems = ([row["queue"], row["status"], row["message"]] for row in marts.problems)
        book.add_table("Data quality", ["Name", "Status", "What to do"], problems)


def _add_summary_sheet(book: _Book, marts: Marts) -> None:
    """Adds the sheet that gives each queue's and fleet's headline figures, and its answer."""
    labels = {delay_label(week) for week in marts.queues if week.has_calls} or {"Calls delayed"}
    delayed = labels.pop() if len(labels) == 1 else "Calls delayed, late or sent on"
    shares = [delayed, "Likely from", "Likely to"]
    header = ["Name", "Week of", "Paid hours", "Calls expected", *shares, "In words"]
    book.add_table("Summary", header, _summary_rows(marts), frozen_columns=1, shares=shares)


def _summary_rows(marts: Marts) -> Iterator[list[Any]]:
    """The Summary sheet's rows: a failed run, each queue and fleet, the rota, and a last note."""
    no_figures = [None] * len(_SUMMARY_FIGURES)
    if marts.run["status"] == "failed":
        warning = f"It failed, so a plan may be out of date. {marts.run['message']}"
        yield ["Last run", None, *no_figures, warning]
    if centre := centre_of(marts.queues):
        whole = centre_answer(centre)  # with no figures, so that the columns still add up
        yield [
            whole.name,
            centre[0].start,
            *no_figures,
            "\n".join(filter(None, [whole.alarm, *whole.sentences])),
        ]
    for week in marts.queues:
        yield _answer_row(week, queue_answer(week))
    for week in marts.fleets:
        yield _answer_row(week, fleet_answer(week))
    for rota in marts.rota.get("rota_summary", ()):
        text = "\n".join(
            [*rota_in_words(rota), *rota_cost_in_words(marts.rota["rota_cost"]), _HOW_TO_SWAP]
        )
        yield ["Rota", rota["first_day"], *no_figures, text]
    yield ["Note", None, *no_figures, _HOW_TO_EDIT if marts.queues else "See the other sheets."]


def _answer_row(week: ShownWeek, answer: Answer) -> list[Any]:
    """The Summary sheet's row for a queue or fleet: its name, week, figures and sentences."""
    plan = week.summary()
    lines = [answer.alarm, *answer.sentences]
    if not plan:  # a fleet, whose figures have no columns of their own
        lines += [f"{figure.value} {figure.label}." for figure in answer.figures]
    if (staffed := week.summary(AS_STAFFED)).get("worse_than_plan"):
        plan = staffed
    figures = [plan.get(column) for column in _SUMMARY_FIGURES]
    return [week.name, week.start, *figures, "\n".join(filter(None, lines))]


def _add_shift_sheet(book: _Book, queues: list[ShownWeek]) -> None:
    """Adds the recommended shifts with their breaks, in the form that `watchbill compare` reads."""
    header = ["Queue", "Date", "Start", "End", "Staff", "Breaks"]
    has_kinds = any(len(week["standing_summary"]) for week in queues)
    if has_kinds:
        header.append("Kind")
    rows = []
    for week in queues:
        for crew in week.crews():
            start, end = crew["start"], crew["end"]
            is_long = end - start > timedelta(days=1)
            ends = times_label(start, end).partition("-")[2] if is_long else end.time()
            row = [week.name, start.date(), start.time(), ends, crew["staff"], crew["breaks"]]
            if has_kinds:
                row.append(_shift_kind(week, crew))
            rows.append(row)
    book.add_table(SHIFT_SHEET, header, rows)


def _shift_kind(week: ShownWeek, crew: Row) -> str | None:
    """Whether a crew's shift is an extra or a standing one, or None with no standing schedule."""
    if crew["is_extra"]:
        return EXTRA
    return "standing" if len(week["standing_summary"]) else None


def _add_standing_sheets(book: _Book, queues: list[ShownWeek]) -> None:
    """Adds a sheet for each grid of the standing schedule, with the rows of all queues on it."""
    headers: dict[str, list[str]] = {}
    rows_by_title: dict[str, list[list[Any]]] = defaultdict(list)
    for week in queues:
        tables = {name: week[name].to_dicts() for name in TABLES}
        for grid in standing_grids(tables, week.start, week.crew):
            headers.setdefault(grid.title, grid.header)
            rows_by_title[grid.title] += [[week.name, *row] for row in grid.rows]
    for title, header in headers.items():
        book.add_table(title, ["Queue", *header], rows_by_title[title], frozen_columns=2)


def _add_station_sheets(book: _Book, queues: list[ShownWeek]) -> None:
    """Adds where each shift's units wait, and the service by area."""
    postings = (
        [week.name, start.date(), times_label(start, end), station, units]
        for week in queues
        for start, end, station, units in week.plan("station_shift")
        .select("shift_start", "shift_end", "station", "units")
        .rows()
    )
    book.add_table("Stations", ["Queue", "Date", "Hours", "Station", "Units"], postings)
    columns = (
        "station",
        "calls",
        "logged_mean_s",
        "mean_s",
        "logged_late_share",
        "late_share",
        "unit_hours",
    )
    areas = (
        [week.name, *row]
        for week in queues
        for row in week.plan("station_area").select(columns).rows()
    )
    shares = ["Late in the log", "Late under the plan"]
    header = ["Queue", "Area", "Calls in the log", "Seconds in the log", "Seconds under the plan"]
    book.add_table("Areas", [*header, *shares, "Unit hours"], areas, shares=shares)


def _add_rota_sheet(book: _Book, rota: RotaTables) -> None:
    """Adds the rota in the form that `watchbill rota --adopt` reads. A week starts a new page."""
    [summary] = rota["rota_summary"]
    rows: list[list[Any]] = []
    week_ends = []  # the number of each week's last row, under the header
    totals: list[str] = []
    for week, grid in week_grids(rota):
        rows += [[week, *row, summary["edition"]] for row in grid.rows]
        week_ends.append(len(rows) + 1)
        totals = grid.header[8:]  # after the name and the seven days
    days = [WEEKDAYS[(summary["first_day"].weekday() + offset) % 7] for offset in range(7)]
    header = ["Week of", "Name", *days, *totals, "Edition"]
    first_day_column, last_day_column = header.index(days[0]), header.index(days[-1])
    styles = {OFF_WISH: {"font_color": "#8a949e"}, AWAY_WORD: {"bg_color": _AMBER}}
    for sheet in book.add_table("Rota", header, rows, frozen_columns=2):
        sheet.set_h_pagebreaks(week_ends[:-1])
        sheet.hide_gridlines(0)  # 0 shows them, in print too
        sheet.set_footer(f"&L{EXTRA_MARK} marks an extra shift.&RPage &P")
        for word, style in styles.items():
            rule = _cell_rule("==", f'"{word}"', book.style(**style))
            sheet.conditional_format(1, first_day_column, len(rows), last_day_column, rule)


def _add_daily_sheet(book: _Book, rota: RotaTables) -> None:
    """Adds who is on each day, with their breaks. A day starts a new page."""
    grid = daily_grid(daily_rows(rota))
    days = [day for day, *_ in grid.rows]
    day_ends = [number + 1 for number in range(1, len(days)) if days[number] != days[number - 1]]
    for sheet in book.add_table(grid.title, grid.header, grid.rows):
        sheet.set_h_pagebreaks(day_ends)
        sheet.set_portrait()
        sheet.hide_gridlines(0)


def _add_rota_lists(book: _Book, rota: RotaTables) -> None:
    """Adds a sheet each for the rota's open shifts, its changes and each person's totals."""
    for grid in (open_grid(rota), change_grid(rota["rota_change"]), totals_grid(rota)):
        book.add_table(grid.title, grid.header, grid.rows, frozen_columns=1)


def _add_cover_sheet(book: _Book, queues: list[ShownWeek]) -> None:
    """Adds each slot's need and staff on duty by day, with deficits amber and surpluses blue."""
    header = ["Queue", "Week of", "Slot"]
    on_duty_columns = []
    for offset in range(7):
        day = queues[0].start + timedelta(offset)
        header += [f"{day:%a} need", f"{day:%a} on duty"]
        on_duty_columns.append(len(header) - 1)
    rows = [row for week in queues for row in _cover_rows(week)]
    sheets = book.add_table("Cover", header, rows, frozen_columns=3)
    for sheet, column in product(sheets, on_duty_columns):
        first_need_cell = f"{ascii_uppercase[column - 1]}2"  # Excel moves it down with each row
        for comparison, colour in (("<", _AMBER), (">", _PALE_BLUE)):
            rule = _cell_rule(comparison, f"={first_need_cell}", book.style(bg_color=colour))
            sheet.conditional_format(1, column, min(len(rows), MOST_ROWS), column, rule)


def _cover_rows(week: ShownWeek) -> Iterator[list[Any]]:
    """A row for each time of day: the queue, week and time, then each day's need and staff."""
    by_time = slots_with_need(week).group_by(
        time=pl.col("slot_start").dt.time(), maintain_order=True
    )
    for time_of_day, needs, on_duty in by_time.agg("need", "on_duty").rows():
        row = [week.name, week.start, time_of_day]
        for need, staff in zip(needs, on_duty, strict=True):
            row += [need, staff]
        yield row


def _cell_rule(comparison: str, value: str, style: Any) -> dict[str, Any]:
    """A conditional format that gives `style` to the cells that compare so with `value`."""
    return {"type": "cell", "criteria": comparison, "value": value, "format": style}


def _add_forecast_sheets(book: _Book, queues: list[ShownWeek]) -> None:
    """Adds the rows of `watchbill forecast`: each week and its days, and then the slots."""

    def rows(*periods: str) -> Iterator[list[Any]]:
        for week, period in product((week for week in queues if week.has_calls), periods):
            for start, *figures in forecast_by(week["forecast"], period).rows():
                when = start.time() if period == "slot" else period
                yield [week.name, start.date(), when, *figures]

    calls = ["Calls", "Likely from", "Likely to", "Handle time, seconds"]
    by_day = ["Queue", "Date", "Period", *calls, "Required at the peak", "Hours on duty", "Note"]
    by_slot = ["Queue", "Date", "Slot", *calls, "Required", "Hours on duty", "Note"]
    book.add_table("Forecast", by_day, rows("week", "day"), frozen_columns=3)
    book.add_table("Forecast by slot", by_slot, rows("slot"), frozen_columns=3)


def _add_outlook_sheet(book: _Book, queues: list[ShownWeek]) -> None:
    outlook = [row for week in queues for row in week["outlook_week"].to_dicts()]
    header, grid = outlook_grid(outlook)
    rows = ([row["queue"], *cells] for row, cells in zip(outlook, grid, strict=True))
    book.add_table("Outlook", ["Queue", *header], rows, frozen_columns=2)


def _add_budget_sheets(book: _Book, marts: Marts) -> None:
    """Adds the steps of the headcount, and with [money] the budget and the costs."""
    for name, table, grid_of in (
        ("People", "headcount", headcount_grid),
        ("Months", "outlook_month", month_grid),
    ):
        found = [row for week in marts.queues for row in week[table].to_dicts()]
        header, grid = grid_of(found)
        rows = ([row["queue"], *cells] for row, cells in zip(found, grid, strict=True))
        book.add_table(name, ["Queue", *header], rows, frozen_columns=2)
    plans = [row for week in marts.queues + marts.fleets for row in week["plan_cost"].to_dicts()]
    for name, found in (("Cost", plans), ("Rota cost", marts.rota.get("rota_cost", []))):
        header = [column.replace("_", " ").capitalize() for column in (found or [{}])[0]]
        book.add_table(name, header, (list(row.values()) for row in found))


def _add_lines_sheet(book: _Book, queues: list[ShownWeek]) -> None:
    """Adds the lines of work of every queue that has a roster."""
    weekdays: list[str] = []
    rows = []
    for week in queues:
        days, lines = roster_grid(week)
        if not weekdays:
            weekdays = [f"{day:%A}" for day in days]
        rows += [[week.name, week.start, *line] for line in lines]
    header = ["Queue", "Week of", "Line", "Person", *weekdays]
    book.add_table("Lines", header, rows, frozen_columns=4)


def _add_fleet_sheets(book: _Book, fleets: list[ShownWeek]) -> None:
    """Adds the sheets of failures, depot, capacity, spares and stock, each for all fleets."""
    for name, (table, column_names) in _FLEET_SHEETS.items():
        columns = ["fleet", *column_names.split()]
        header = [column.replace("_", " ").capitalize() for column in columns]
        rows = (row for week in fleets for row in week[table].select(columns).rows())
        book.add_table(name, header, rows, shares=_FLEET_SHARES)
