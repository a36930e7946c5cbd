"""Checks that the tables given beside a fleet's log share. Each names the line at fault."""

import polars as pl

from tasks.ingest.numbers import Marks, parse_numbers
from tasks.ingest.reader import LINE
from watchbill.errors import InputError


def refuse(rows: pl.DataFrame, wrong: pl.Expr, why: str) -> None:
    if len(found := rows.filter(wrong)):
        raise InputError(f"line {found[LINE][0]} {why}")


def amounts(rows: pl.DataFrame, column: str, what: str, marks: Marks) -> pl.Series:
    numbers = parse_numbers(rows[column], marks, column)
    wrong = pl.col(column).is_not_null() & (numbers.is_null() | (numbers < 0))
    refuse(rows, wrong, f"has no {what} of zero or more. Write a plain number.")
    return numbers
