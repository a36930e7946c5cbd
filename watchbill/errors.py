"""Errors whose text is written for the analyst: the place, the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class WatchbillError(Exception):
    """The work could not be finished. Commands exit with status 1."""


class InputError(WatchbillError, ValueError):
    """A file, setting or argument is wrong, so trying again cannot help. Exit status 2."""


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid choice, or else lists them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(wrong.casefold(), by_folded, n=1):
        return f'Did you mean "{by_folded[near[0]]}"?'
    names = [f'"{name}"' for name in by_folded.values()]
    return f"Choose from {', '.join(names[:40])}{' ...' if len(names) > 40 else ''}."
