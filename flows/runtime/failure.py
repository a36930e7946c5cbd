"""What a run was working on when something failed, and the errors that end a run."""

from dataclasses import dataclass
from datetime import date

from tasks.project import source_of
from watchbill.errors import InputError, RunFailed, RunResult, WatchbillError, describe


@dataclass(frozen=True)
class Subject:
    """One piece of a run's work, such as "desk, roster for 2025-03-31"."""

    name: str  # a source or a queue, or a part of the project such as "the rota"
    work: str = ""  # such as "week of", or "backtest"
    week: date | None = None

    @property
    def source(self) -> str:
        return source_of(self.name)

    @property
    def label(self) -> str:
        return self._labelled(self.name)

    @property
    def label_for_alert(self) -> str:
        """The label with only the source's name, as a split_by queue's is a value from the log."""
        return self._labelled(self.name if self.name == self.source else f"{self.source}/...")

    def _labelled(self, name: str) -> str:
        if not self.work:
            return name
        return f"{name}, {self.work} {self.week}" if self.week else f"{name}, {self.work}"


@dataclass(frozen=True)
class Failure:
    subject: Subject
    error: Exception


def failures_in_words(failures: list[Failure]) -> str:
    return "\n".join(f"{one.subject.label}: {describe(one.error)}" for one in failures)


class PartlyFailed(RunFailed):
    """A run published what it could, and these parts of it failed."""

    def __init__(self, failures: list[Failure], result: RunResult) -> None:
        bad_input = all(isinstance(failure.error, InputError) for failure in failures)
        super().__init__(failures_in_words(failures), result, bad_input)
        self.failures = failures

    def __reduce__(self) -> tuple:
        """Pickle as a plain RunFailed: `failures` may hold errors that cannot be pickled."""
        return RunFailed, (str(self), self.result, self.bad_input)


class NothingPublished(WatchbillError):
    """An error of another library ended a run before it published."""

    def __init__(self, cause: BaseException) -> None:
        super().__init__(f"Nothing new was published. {describe(cause)}")
        self.cause = cause

    def __reduce__(self) -> tuple:
        """Pickle as a plain WatchbillError, as `cause` may not allow pickling."""
        return WatchbillError, self.args
