"""Times two sides in turn, each in a process of its own, and judges their ratio."""

import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[2] / "shared"
WATCHBILL = Path(sys.executable).with_name("watchbill")
_RSS_BYTES = 1 if sys.platform == "darwin" else 1024

# It imports and prepares, untimed, and returns the work to time. It must pickle.
Setup = Callable[[], Callable[[], Any]]


@dataclass(frozen=True)
class Measured:
    """The time and memory that some work took, and its answer."""

    seconds: float
    peak_gb: float  # of the largest single process, libraries and input included
    answer: Any
    cpu_seconds: float | None = None  # of a command and the processes that it starts

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.peak_gb:.2f} GB"


@dataclass(frozen=True)
class Result:
    """A line of the benchmarks' output: figures, and whether they meet their target."""

    work: str
    figures: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        verdict = "" if not self.target else "met" if self.met else "MISSED"
        target = f" (target: {self.target})" if self.target else ""
        return f"{verdict:8} {self.work}: {self.figures}{target}"


class NoData(Exception):
    """A real log is missing. Those are not part of the repository."""


class Disagreement(Exception):
    """Two sides gave different answers, so their timings mean nothing."""


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        raise NoData(name)
    return SHARED / name


def agree(same: object, what: str) -> None:
    """Raise Disagreement about `what`, unless `same` is true."""
    if not same:
        raise Disagreement(what)


def faster(work: str, ours: Measured, peer: str, theirs: Measured, times: float) -> Result:
    """A result whose target is that ours be so many `times` faster than the peer's."""
    ratio = theirs.seconds / ours.seconds
    figures = f"{ratio:.3g} times faster: {ours}; {peer} {theirs}"
    return Result(work, figures, f"{times:g} times faster", ratio >= times)


def at_most(work: str, ours: Measured, peer: str, theirs: Measured, times: float) -> Result:
    """A result whose target is that ours take at most so many `times` the peer's time."""
    ratio = ours.seconds / theirs.seconds
    figures = f"{ratio:.3g} times the time: {ours}; {peer} {theirs}"
    return Result(work, figures, f"at most {times:g} times", ratio <= times)


def in_turn(*sides: Callable[[], Measured], repeats: int, warm_up: bool = True) -> list[Measured]:
    """Each side's median. Taking turns spreads a machine's slow spells over all of them."""
    if warm_up:
        for side in sides:
            side()
    rounds = [[side() for side in sides] for _ in range(repeats)]
    return [
        Measured(
            statistics.median(run.seconds for run in runs),
            max(run.peak_gb for run in runs),
            runs[-1].answer,
        )
        for runs in zip(*rounds, strict=True)
    ]


def side_by_side(*setups: Setup, repeats: int = 5, warm_up: bool = True) -> list[Measured]:
    """Prepare each side in a process of its own, and time them in turn."""
    with ExitStack() as stack:
        sides = [stack.enter_context(_prepared(setup)) for setup in setups]
        return in_turn(*sides, repeats=repeats, warm_up=warm_up)


def apart(function: Callable[..., Any], *args: Any) -> Any:
    """Call a function in a new process. This one stays small, as a child starts at its size."""
    with _process() as process:
        return process.submit(function, *args).result()


def command(*args: object, cwd: Path | None = None, cores: Sequence[int] = ()) -> Measured:
    """Run and measure a whole process, on only these `cores` if any. Its output is the answer."""
    pin = partial(os.sched_setaffinity, 0, cores) if cores else None
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, args)), cwd=cwd, stdout=out, stderr=errors, preexec_fn=pin
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        out.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{args} failed: {errors.read().decode()}")
        peak_gb, cpu_seconds = usage.ru_maxrss * _RSS_BYTES / 1e9, usage.ru_utime + usage.ru_stime
        return Measured(seconds, peak_gb, out.read().decode(), cpu_seconds)


def _process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@contextmanager
def _prepared(setup: Setup) -> Iterator[Callable[[], Measured]]:
    """Run `setup` in a new process, and yield a function that times its work there."""
    with _process() as process:
        process.submit(_prepare, setup).result()
        yield lambda: process.submit(_time).result()


_work: list[Callable[[], Any]] = []


def _prepare(setup: Setup) -> None:
    _work.append(setup())


def _time() -> Measured:
    """In a prepared process, do its work once and measure that."""
    began = time.perf_counter()
    answer = _work[0]()
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measured(seconds, peak * _RSS_BYTES / 1e9, answer)
