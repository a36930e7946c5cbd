"""What every file format is read into."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from tasks.ingest.reader.header import Fit, bare, holds_values, tidy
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


@dataclass(frozen=True)
class FileTable:
    """`read` takes column numbers and yields batches with a text column "0", "1", ... for each.

    A batch also has LINE, and RAGGED for a row whose cells could not be matched to the header.
    From `read`, such a row may have its whole text in column "0".
    """

    header: list[str]
    read: Callable[[list[int]], Iterator[pl.DataFrame]]
    fit: Fit
    sheet: str | None = None  # or file of a zip, where there were several
    semicolons: bool = False
    more_headers: int = 0  # rows of types or units under the names

    def find(self, name: str) -> int | None:
        """The column of that name, or else the one that differs only in case and spaces."""
        for form in (str, tidy, bare):
            if form(name) in (names := list(map(form, self.header))):
                return names.index(form(name))
        return None

    def batches(self, columns: Iterable[int]) -> Iterator[pl.DataFrame]:
        """The rows of data: not blank rows, repeats of the header, or totals at the foot."""
        asked = sorted(set(columns))
        used = sorted({*asked, *range(len(self.header))[:2]})
        held = None
        for batch in self.read(used):
            batch = batch.with_columns(cleaned(batch[str(number)]) for number in used)
            batch = self._without_headers(batch, used)
            if held is None and self.more_headers:
                top = batch.head(self.more_headers).select(LINE, *map(str, used)).iter_rows()
                # An export that lacks such a row must not lose its first call.
                lines = [n for n, *cells in top if not holds_values(list(filter(None, cells)))]
                batch = batch.filter(~pl.col(LINE).is_in(lines))
            if held is not None and len(batch) < _FOOTER_ROWS:
                batch = pl.concat([held, batch.select(held.columns)])
            elif held is not None:
                yield _only(held, asked)
            held = batch
        if held is not None:
            yield _only(_without_footer(held, used), asked)

    def _without_headers(self, batch: pl.DataFrame, used: list[int]) -> pl.DataFrame:
        """Exports that were joined end to end, or printed in pages, repeat their header."""
        named = [number for number in used if self.header[number]]
        if not named:
            return batch
        names = [re.sub(r" \(\d+\)$", "", name) for name in self.header]
        suspects = batch.filter(pl.col(str(named[-1])).is_in([*names, *self.header]))
        known, repeats = set(map(bare, names)), []
        for line, *cells in suspects.select(LINE, *map(str, named)).head(100_000).iter_rows():
            found = [bare((cell or "").strip('\ufeff"')) for cell in cells]
            if found == [bare(names[number]) for number in named]:
                repeats.append(line)
            elif len(set(found)) == len(found) > 1 and known.issuperset(found):
                raise InputError(
                    f"line {line} is a second header, with the columns in another order. Save each "
                    "part as a file of its own."
                )
        return batch.filter(~pl.col(LINE).is_in(repeats)) if repeats else batch


def is_footer(cells: Iterable[str | None]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled and _FOOTER.match(filled[0].lstrip('"'))) and not any(
        map(_DATE.search, filled)
    )


def _without_footer(batch: pl.DataFrame, used: list[int]) -> pl.DataFrame:
    last = batch.tail(_FOOTER_ROWS).select(LINE, *map(str, used))
    footers = [line for line, *cells in last.iter_rows() if is_footer(cells)]
    if not footers or len(footers) == _FOOTER_ROWS == last["0"].eq(last["0"][0]).sum():
        return batch  # row after row of "Total" is somebody's name
    return batch.filter(~pl.col(LINE).is_in(footers))


def _only(batch: pl.DataFrame, asked: list[int]) -> pl.DataFrame:
    if batch[RAGGED].any():
        batch = batch.with_columns(pl.when(~pl.col(RAGGED)).then(pl.col("0")))
    return batch.select(LINE, RAGGED, *map(str, asked))
