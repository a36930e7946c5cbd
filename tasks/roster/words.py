"""Wording that the notes on rosters and on the rota share."""

from collections.abc import Sequence

_MOST_NAMED = 5


def first_few(items: Sequence[str], separator: str) -> str:
    """The first few items of a list, joined, and how many more it has."""
    named = separator.join(items[:_MOST_NAMED])
    if len(items) > _MOST_NAMED:
        return f"{named} and {len(items) - _MOST_NAMED} more"
    return named
