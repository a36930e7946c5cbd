"""Keeps the results of a week's slow steps, so that each is done again only if its inputs change.

They only save time. The newest of each step replaces the last, and none is published.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from tasks.store.packing import pack, unpack
from warehouse.connection import Connection

Result = TypeVar("Result")


@dataclass(frozen=True)
class SavedResult:
    fingerprint: str  # of its inputs
    packed: bytes


class SavedWork:
    """One queue and week's saved work. It opens no file, so it can be sent to a worker."""

    def __init__(self, stored: Mapping[str, SavedResult] | None = None) -> None:
        self._stored = dict(stored or {})
        self.new: dict[str, SavedResult] = {}  # done since, and not yet in the warehouse

    def find(self, step: str, fingerprint: str) -> Any:
        """The step's result if it was made from inputs with this fingerprint, and else None."""
        for saved in (self.new.get(step), self._stored.get(step)):
            if saved and saved.fingerprint == fingerprint:
                return unpack(saved.packed)
        return None

    def save(self, step: str, fingerprint: str, result: object) -> None:
        self.new[step] = SavedResult(fingerprint, pack(result))

    def reuse_or_do(self, step: str, fingerprint: str, do: Callable[[], Result]) -> Result:
        """The step's saved result if its inputs are the same, and else what `do` gives."""
        if (found := self.find(step, fingerprint)) is not None:
            return found
        self.save(step, fingerprint, do())
        # Read back, so that this run computes with exactly what a later one will.
        return self.find(step, fingerprint)


def read_saved_work(db: Connection, queue: str, week: date) -> SavedWork:
    rows = db.execute(
        "SELECT step, fingerprint, result FROM saved_work WHERE queue = ? AND week_start = ?",
        [queue, week],
    ).fetchall()
    return SavedWork({step: SavedResult(fingerprint, packed) for step, fingerprint, packed in rows})


def store_saved_work(
    db: Connection, queue: str, week: date, steps: Mapping[str, SavedResult]
) -> None:
    """Write these steps of a queue and week, each in place of the last of its name."""
    for step, saved in steps.items():
        key = [queue, week, step]
        db.execute("DELETE FROM saved_work WHERE queue = ? AND week_start = ? AND step = ?", key)
        db.execute(
            "INSERT INTO saved_work VALUES (?, ?, ?, ?, ?)", [*key, saved.fingerprint, saved.packed]
        )
