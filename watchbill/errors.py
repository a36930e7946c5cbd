"""Errors whose text is written for the analyst: the place, the cause and the cure.

That text is for people alone. Code decides by an error's type and its fields, and so does an alert.
"""

import errno
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from typing import NamedTuple

_MOST_CHOICES = 40
_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


class WatchbillError(Exception):
    """The work could not be finished. Commands exit with status 1."""


class InputError(WatchbillError, ValueError):
    """A file, setting or argument is wrong, so trying again cannot help. Exit status 2."""


class PassingError(WatchbillError):
    """Something outside was in the way, so the stage is tried again."""


class MachineError(WatchbillError):
    """A process or a server let the run down.

    An alert sends this text as it is, so it must hold nothing but our own words and numbers.
    """


class SettingsError(InputError):
    """A setting is refused. An alert names its key, and never its value."""

    def __init__(self, message: str, *, key: str = "", cause: str = "") -> None:
        super().__init__(message)
        self.key = key  # with its sections, such as "service.within"; empty for the whole file
        self.cause = cause  # the message without the place


class FileError(InputError):
    """A file is refused. An alert gives `file` and `problem`, so those quote nothing from it."""

    def __init__(self, message: str, *, file: str = "", problem: str = "") -> None:
        super().__init__(message)
        self.file, self.problem = file, problem

    def place_in(self, file: str) -> None:
        """Names the file, where the code that found the fault did not know it."""
        self.file, self.args = file, (f"{file}: {self}",)


class SourceRefused(FileError):
    """A database or a bucket answered, but not with what the settings ask for."""


class SourceDown(MachineError):
    """A database or a bucket stayed out of reach, however often it was tried."""


class SeveralErrors(InputError):
    """Faults that are told together, a line each."""

    def __init__(self, message: str, *, errors: Sequence[Exception] = ()) -> None:
        super().__init__(message)
        self.errors = errors


class FailedCheck(NamedTuple):
    name: str
    file: str | None
    checked: int
    unexpected: int


class GateFailed(WatchbillError):
    """A file, a history or a plan did not pass its checks."""

    def __init__(self, message: str, *, checks: Sequence[FailedCheck] = ()) -> None:
        super().__init__(message)
        self.checks = checks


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
    """Any error as sentences for the user of this machine. They may quote a log."""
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


def suggest(wrong: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest valid choice. With none near, `otherwise` or a list."""
    by_folded = {choice.casefold(): choice for choice in choices}
    # Try a match without leading zeros first: by letters alone, "Crew 6" is nearer to "Crew 16"
    # than to "Crew 06".
    unpadded = _ZEROS.sub("", wrong.casefold())
    same = [folded for folded in by_folded if _ZEROS.sub("", folded) == unpadded]
    if near := same or get_close_matches(wrong.casefold(), by_folded, n=1):
        return f'Did you mean "{by_folded[near[0]]}"?'
    if otherwise:
        return otherwise
    names = [f'"{name}"' for name in by_folded.values()]
    more = " ..." if len(names) > _MOST_CHOICES else ""
    return f"Choose from {', '.join(names[:_MOST_CHOICES])}{more}."


def printable(text: str) -> str:
    """The text with spaces for its control characters, so a log cannot steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
