"""Reading and checks that a fleet's given tables share. A check names the line at fault."""

from collections.abc import Iterable, Mapping

import polars as pl

from tasks.ingest.numbers import Marks, parse_numbers
from tasks.ingest.reader import LINE, RAGGED, FileTable
from tasks.ingest.reader.small_tables import whole_table
from watchbill.errors import InputError
from watchbill.settings.failures import MAX_ASSETS


def named_rows(
    table: FileTable, places: Mapping[str, int], names: Iterable[str], a_row: str
) -> pl.DataFrame:
    """Read a table as a column of text for each of `names`; one that it lacks is all null.

    `places` says where each column is. `a_row` is what a row stands for, to word an error.
    """
    rows = whole_table(table, places.values(), MAX_ASSETS)
    if rows.is_empty():
        raise InputError(f"It has no rows. Give one for each {a_row}.")
    blank = pl.lit(None, pl.String)
    cells = {key: pl.col(str(places[key])) if key in places else blank for key in names}
    return rows.select(LINE, RAGGED, **cells)


def refuse(rows: pl.DataFrame, wrong: pl.Expr, why: str) -> None:
    """Raise an error that names the first line that is `wrong`, if there is one."""
    wrong_rows = rows.filter(wrong)
    if len(wrong_rows):
        raise InputError(f"line {wrong_rows[LINE][0]} {why}")


def amounts(rows: pl.DataFrame, column: str, what: str, marks: Marks) -> pl.Series:
    """Read a column as numbers of zero or more. An error calls such a number `what`."""
    numbers = parse_numbers(rows[column], marks, column)
    wrong = pl.col(column).is_not_null() & (numbers.is_null() | (numbers < 0))
    refuse(rows, wrong, f"has no {what} of zero or more. Write a plain number.")
    return numbers
