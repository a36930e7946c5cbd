"""Words an error for an alert, which leaves the machine.

An error's own sentence may quote a log's row, a person's name or a password, so it is never the
starting point. An alert is put together from the error's type, and from fields that hold none.
"""

import errno
import os

from flows.runtime.failure import NothingPublished, PartlyFailed
from watchbill.errors import (
    FailedCheck,
    FileError,
    GateFailed,
    InputError,
    MachineError,
    PassingError,
    SettingsError,
    SeveralErrors,
    describe,
)

_WHERE_TO_LOOK = "`watchbill status` has the cause and the cure."


def alert_text(error: BaseException) -> str:
    """An error in words that may leave the machine: its kind, and where to find the rest."""
    if isinstance(error, MachineError) or not isinstance(error, Exception):
        return describe(error)
    return f"{_outline(error)} {_WHERE_TO_LOOK}"


def _outline(error: BaseException) -> str:
    """What kind of thing went wrong, and where."""
    match error:
        case PartlyFailed():
            return "\n".join(
                f"{failure.subject.label_for_alert}: {_outline(failure.error)}"
                for failure in error.failures
            )
        case NothingPublished():
            return f"Nothing new was published. {_outline(error.cause)}"
        case SeveralErrors():
            return "\n".join(map(_outline, error.errors))
        case MachineError():
            return str(error)
        case GateFailed():
            return " ".join([*map(_failed_check, error.checks), "No new plan was published."])
        case SettingsError(key=key):
            return f"The setting {key} was refused." if key else "The settings were refused."
        case FileError(file=file, problem=problem):
            refused = f"{file or 'A log'} was refused"
            return f"{refused}: {problem}." if problem else f"{refused}."
        case InputError():
            return "A file or a setting does not allow it."
        case PassingError():
            return "A file or a server stayed busy, or out of reach."
        case OSError(errno=errno.ENOSPC):
            return "The disk is full."
        case OSError(errno=int(number)):
            return f"A file could not be used: {os.strerror(number)}."
    return f"It ended with {type(error).__name__}."


def _failed_check(check: FailedCheck) -> str:
    counts = f"{check.unexpected:,} of {check.checked:,}"
    return f"{check.file or 'It'} failed the check {check.name} ({counts})."
