"""The rota's part of the report."""

from tasks.publish.money_words import rota_cost_in_words
from tasks.publish.report.answer import Answer, Figure
from tasks.publish.report.chart import Block
from tasks.publish.report.questions import Topic
from tasks.publish.rota_words import (
    RotaTables,
    change_grid,
    open_grid,
    rota_in_words,
    totals_grid,
    week_grids,
)
from tasks.publish.sentences import amount
from tasks.publish.staffed_words import shortfall_in_words
from tasks.publish.standing_words import Grid
from watchbill.week import long_date

_MOST_ROWS = 40  # of open shifts and of changes; the workbook has them all


def rota_answer(rota: RotaTables) -> Answer:
    """The rota's headline figures, and sentences on its notice, its edition and its notes."""
    [summary] = rota["rota_summary"]
    labels = {
        "people": "names on the rota",
        "shifts": "shifts with a name",
        "open_shifts": "shifts with nobody",
    }
    figures = [Figure(column, f"{summary[column]:,}", label) for column, label in labels.items()]
    when = f"{long_date(summary['first_day'])} to {long_date(summary['last_day'])}"
    _figures_in_words, *sentences = rota_in_words(summary)
    alarms = list(map(shortfall_in_words, rota.get("shortfalls", ())))
    by_question = {Topic.SHIFTS: sentences, Topic.COST: rota_cost_in_words(rota["rota_cost"])}
    return Answer("Rota", when, figures, by_question, alarms)


def rota_blocks(rota: RotaTables) -> list[Block]:
    """The rota's tables: any open shifts and changes, then each week, then each person's totals."""
    blocks = []
    for grid in (open_grid(rota), change_grid(rota["rota_change"])):
        if grid.rows:
            blocks.append(_table_block(_first_rows(grid), wraps=True))
    blocks += [_table_block(grid) for _, grid in week_grids(rota)]
    return [*blocks, _table_block(totals_grid(rota))]


def _first_rows(grid: Grid) -> Grid:
    """The grid cut to a length that suits the page, with a note of how many rows are left out."""
    left_out = len(grid.rows) - _MOST_ROWS
    if left_out <= 0:
        return grid
    note = f"{grid.note} plan.xlsx has {left_out:,} more."
    return grid._replace(note=note, rows=grid.rows[:_MOST_ROWS])


def _table_block(grid: Grid, wraps: bool = False) -> Block:
    """A grid as a block of the page, with its numbers as text and its empty cells blank."""
    rows = [
        [amount(cell) if isinstance(cell, int | float) else cell or "" for cell in row]
        for row in grid.rows
    ]
    return Block(grid.title, grid.note, header=grid.header, rows=rows, wraps=wraps)
