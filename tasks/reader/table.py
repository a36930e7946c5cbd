"""What every file format is read into."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from watchbill.settings.values import fold

LINE, RAGGED = "line", "ragged"
HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True)
class Table:
    """`read` takes column numbers and yields batches with a text column "0", "1", ... for each.

    A batch also has LINE, and RAGGED for a row whose cells could not be matched to the header.
    """

    header: list[str]
    read: Callable[[list[int]], Iterator[pl.DataFrame]]

    def find(self, name: str) -> int | None:
        """The column of that name, or else the one that differs only in case and spaces."""
        for matches in (lambda own: own == name, lambda own: tidy(own) == tidy(name)):
            for number, own in enumerate(self.header):
                if matches(own):
                    return number
        return None

    def batches(self, columns: Iterable[int]) -> Iterator[pl.DataFrame]:
        text = pl.col(pl.String).str.strip_chars()
        for batch in self.read(sorted(set(columns))):
            yield batch.with_columns(pl.when(text != "").then(text))


def tidy(name: str) -> str:
    return " ".join(fold(name).split())


def header_score(row: Sequence[str], wanted: Collection[str]) -> tuple[int, int]:
    """Higher for a row that holds more of the wanted names, and then more names of any kind."""
    names = {tidy(cell) for cell in row if any(map(str.isalpha, cell))}
    return len(names & {tidy(name) for name in wanted}), min(len(names), 2)


def unique_names(row: Sequence[str]) -> list[str]:
    """A repeated name becomes "Name (2)", so that either column can be mapped."""
    seen: Counter[str] = Counter()
    names = []
    for name in map(str.strip, row):
        seen[name] += 1
        names.append(name if seen[name] == 1 or not name else f"{name} ({seen[name]})")
    return names
