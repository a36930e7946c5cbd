"""What every file format is read into."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from tasks.ingest.reader.header import Fit, bare, holds_values, tidy, with_numbers
from tasks.ingest.reader.nulls import cleaned
from watchbill.errors import InputError

LINE, RAGGED = "line", "ragged"
TOTAL = r"(?:(?:grand|sub|report)[ -]?)?(?:totals?|sum|summe|gesamt|totaal|totale)"

_FOOTER = re.compile(
    rf"(?:{TOTAL}|average|count)(?: (?:of )?(?:rows|records|calls))?\s*(?:$|[:,;|\t(=]|\d)"
    r"|\(?[\d,]+ (?:rows?|records?)\b|end of (?:report|file)",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d[-/.]\w+[-/.]\d")
_FOOTER_ROWS = 3
_MOST_SUSPECTS = 100_000  # rows of a batch that are compared with the header


@dataclass(frozen=True)
class FileTable:
    """A table in a file of any format: its header, and a way to read its rows as text.

    `read` takes column numbers and yields batches with a text column "0", "1", ... for each. A
    batch also has LINE, and RAGGED for a row whose cells could not be matched to the header. From
    `read`, such a row may have its whole text in column "0".
    """

    header: list[str]
    read: Callable[[list[int]], Iterator[pl.DataFrame]]
    fit: Fit
    sheet: str | None = None  # or file of a zip, where there were several
    semicolons: bool = False  # between the cells, which hints at a decimal comma
    more_headers: int = 0  # rows of types or units under the names

    def find(self, name: str) -> int | None:
        """The place of the column of that name, or else of one that differs in case or spaces.

        A column with no name goes by its number, as "Column 4".
        """
        for simplify in (str, tidy, bare):
            names = list(map(simplify, with_numbers(self.header)))
            if simplify(name) in names:
                return names.index(simplify(name))
        return None

    def batches(self, columns: Iterable[int]) -> Iterator[pl.DataFrame]:
        """The rows of data: not blank rows, repeats of the header, or totals at the foot."""
        asked = sorted(set(columns))
        # The first two columns are always read, as they show a footer or a repeated header.
        used = sorted({*asked, *range(min(2, len(self.header)))})
        held = None  # a batch waits for the next, since only the last can have a footer
        for batch in self.read(used):
            batch = batch.with_columns(cleaned(batch[str(number)]) for number in used)
            batch = self._without_repeated_headers(batch, used)
            if held is None:
                held = self._without_rows_of_units(batch, used)
            elif len(batch) < _FOOTER_ROWS:  # the footer may have begun in the batch before
                held = pl.concat([held, batch.select(held.columns)])
            else:
                yield _select_asked(held, asked)
                held = batch
        if held is not None:
            yield _select_asked(_without_footer(held, used), asked)

    def _without_rows_of_units(self, batch: pl.DataFrame, used: list[int]) -> pl.DataFrame:
        """The first batch, without the rows of types or units that stand under the header."""
        if not self.more_headers:
            return batch
        top = batch.head(self.more_headers).select(LINE, *map(str, used)).iter_rows()
        # An export that lacks such a row must not lose its first call.
        lines = [line for line, *cells in top if not holds_values(list(filter(None, cells)))]
        return batch.filter(~pl.col(LINE).is_in(lines))

    def _without_repeated_headers(self, batch: pl.DataFrame, used: list[int]) -> pl.DataFrame:
        """Drops rows that repeat the header, as in exports joined end to end or printed in pages.

        A repeat that has the columns in another order is refused.
        """
        named = [number for number in used if self.header[number]]
        if not named:
            return batch
        names = [re.sub(r" \(\d+\)$", "", name) for name in self.header]  # undoes unique_names
        all_keys = set(map(bare, names))
        header_keys = [bare(names[number]) for number in named]
        suspects = batch.filter(pl.col(str(named[-1])).is_in([*names, *self.header]))
        suspects = suspects.select(LINE, *map(str, named)).head(_MOST_SUSPECTS)
        repeats = []
        for line, *cells in suspects.iter_rows():
            keys = [bare((cell or "").strip('\ufeff"')) for cell in cells]
            if keys == header_keys:
                repeats.append(line)
            elif len(keys) > 1 and len(set(keys)) == len(keys) and all_keys.issuperset(keys):
                raise InputError(
                    f"line {line} is a second header, with the columns in another order. Save each "
                    "part as a file of its own."
                )
        return batch.filter(~pl.col(LINE).is_in(repeats)) if repeats else batch


def is_footer(cells: Iterable[str | None]) -> bool:
    """Whether a row begins like "Total" or "120 rows", and has no date."""
    filled = [cell for cell in cells if cell]
    if not filled or any(map(_DATE.search, filled)):
        return False
    return bool(_FOOTER.match(filled[0].lstrip('"')))


def _without_footer(batch: pl.DataFrame, used: list[int]) -> pl.DataFrame:
    """A file's last batch, without any totals or counts among its last few rows."""
    last_rows = batch.tail(_FOOTER_ROWS).select(LINE, *map(str, used))
    footers = [line for line, *cells in last_rows.iter_rows() if is_footer(cells)]
    if not footers:
        return batch
    first_cells = last_rows["0"]
    if len(footers) == _FOOTER_ROWS and first_cells.eq(first_cells[0]).sum() == _FOOTER_ROWS:
        return batch  # row after row of "Total" is somebody's name
    return batch.filter(~pl.col(LINE).is_in(footers))


def _select_asked(batch: pl.DataFrame, asked: list[int]) -> pl.DataFrame:
    """LINE, RAGGED and the columns asked for. A ragged row's whole text is taken out of "0"."""
    if batch[RAGGED].any():
        batch = batch.with_columns(pl.when(~pl.col(RAGGED)).then(pl.col("0")))
    return batch.select(LINE, RAGGED, *map(str, asked))
