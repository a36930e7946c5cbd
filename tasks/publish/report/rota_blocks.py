"""The rota's part of the report."""

from tasks.publish.report.answer import Answer, Figure
from tasks.publish.report.chart import Block
from tasks.publish.rota_words import (
    RotaTables,
    change_grid,
    open_grid,
    rota_in_words,
    totals_grid,
    week_grids,
)
from tasks.publish.sentences import amount
from tasks.publish.standing_words import Grid
from watchbill.week import long_date

_MOST_ROWS = 40  # of open shifts and of changes; the workbook has them all


def rota_answer(rota: RotaTables) -> Answer:
    [summary] = rota["rota_summary"]
    figures = [
        Figure(column, f"{summary[column]:,}", label)
        for column, label in (
            ("people", "people"),
            ("shifts", "shifts with a name"),
            ("open_shifts", "shifts with nobody"),
        )
    ]
    when = f"{long_date(summary['first_day'])} to {long_date(summary['last_day'])}"
    return Answer("Rota", when, figures, rota_in_words(summary)[1:])


def rota_blocks(rota: RotaTables) -> list[Block]:
    blocks = []
    for grid in (open_grid(rota), change_grid(rota["rota_change"])):
        more = f" plan.xlsx has {len(grid.rows) - _MOST_ROWS:,} more." * (
            len(grid.rows) > _MOST_ROWS
        )
        shown = grid._replace(note=grid.note + more, rows=grid.rows[:_MOST_ROWS])
        blocks += [_block(shown, wraps=True)] * bool(grid.rows)
    return [*blocks, *(_block(grid) for _, grid in week_grids(rota)), _block(totals_grid(rota))]


def _block(grid: Grid, wraps: bool = False) -> Block:
    rows = [
        [amount(cell) if isinstance(cell, int | float) else cell or "" for cell in row]
        for row in grid.rows
    ]
    return Block(grid.title, grid.note, None, grid.header, rows, wraps=wraps)
