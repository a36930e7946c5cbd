"""Errors whose text is written for the analyst: the place, the cause and the cure."""

import errno
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches

_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


class WatchbillError(Exception):
    """The work could not be finished. Commands exit with status 1."""


class InputError(WatchbillError, ValueError):
    """A file, setting or argument is wrong, so trying again cannot help. Exit status 2."""


class PassingError(WatchbillError):
    """Something outside was in the way, so the stage is tried again."""


@dataclass(frozen=True)
class RunResult:
    """What a flow returns."""

    run_id: str
    status: str  # "completed", "unchanged" or "failed"
    weeks: tuple[tuple[str, date], ...]  # each queue and week that now has a plan

    @property
    def columns(self) -> tuple[list[str], list[date]]:
        """`weeks` as a list of queues and a list of dates."""
        return [queue for queue, _ in self.weeks], [week for _, week in self.weeks]


class RunFailed(WatchbillError):
    """Part of a flow failed. `result` tells what was published all the same."""

    def __init__(self, message: str, result: RunResult | None = None, bad_input: bool = False):
        super().__init__(message)
        self.result, self.bad_input = result, bad_input


def describe(error: BaseException) -> str:
    if isinstance(error, WatchbillError):
        return str(error)
    if not isinstance(error, Exception):
        return "The run was stopped."
    if getattr(error, "errno", None) == errno.ENOSPC or "No space left" in str(error):
        return "The disk is full. Free some space, and run again."
    if isinstance(error, OSError):
        return f"{error}. Check the path and its permissions."
    cause = next(iter(str(error).splitlines()), "")[:300]
    return f"Unexpected {type(error).__name__}: {cause} Run with --debug to see where."


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid choice, or else lists them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    # "Crew 6" is nearer in letters to "Crew 16" than to "Crew 06".
    same = [own for own in by_folded if _ZEROS.sub("", own) == _ZEROS.sub("", wrong.casefold())]
    if near := same or get_close_matches(wrong.casefold(), by_folded, n=1):
        return f'Did you mean "{by_folded[near[0]]}"?'
    names = [f'"{name}"' for name in by_folded.values()]
    return f"Choose from {', '.join(names[:40])}{' ...' if len(names) > 40 else ''}."
