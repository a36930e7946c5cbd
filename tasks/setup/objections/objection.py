"""What a test says against a reading."""

from collections.abc import Sequence
from dataclasses import dataclass

FEW_ROWS = 15  # too few to show a pattern


@dataclass(frozen=True)
class Objection:
    """Why a reading seems wrong.

    A certain objection rules the reading out. Any other makes a question, if a proposal cures it.
    """

    says: str  # a clause, such as "most calls end before they begin"
    about: tuple[str, ...]  # the settings that may be at fault. One that the user gave overrules it
    is_certain: bool = False
    cure: str = ""  # for a certain one: what the user can do, if no proposal cures it
    size: float = 1  # how far out the reading is, where a cure may bring it only part of the way
    test: str = ""  # the name of the function that raised it

    def is_met_by(self, others: Sequence["Objection"]) -> bool:
        """Whether a reading with these objections passes this test, or is far nearer to it."""
        return all(other.size <= 0.6 * self.size for other in others if other.test == self.test)
