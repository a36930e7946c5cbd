"""A bar under a run's messages, on a terminal. Elsewhere the messages are all that is printed."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from flows.runtime import progress
from watchbill.errors import printable


@contextmanager
def progress_bar() -> Iterator[None]:
    """During the block, draw the run's progress on standard error, if that is a terminal."""
    progress.reset()
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live

    began = time.monotonic()
    live = Live(
        console=Console(stderr=True),
        get_renderable=lambda: _line(time.monotonic() - began),
        transient=True,
        redirect_stdout=False,  # results may be going to a file
    )
    with live:
        live.refresh()
        yield


def _line(seconds: float) -> Any:
    """The bar and its words, for a run that began so many seconds ago."""
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    position = progress.now
    # Unless there are weeks to count, the bar has no total, and only pulses.
    counted = position.weeks > 1 and position.weeks_done < position.weeks
    words = [str(timedelta(seconds=int(seconds)))]
    if counted:
        words.append(f"{position.weeks_done}/{position.weeks}")
    words.append(": ".join(filter(None, [printable(position.subject), position.stage])))
    line = Table.grid(padding=(0, 1))
    line.add_row(
        ProgressBar(position.weeks if counted else None, position.weeks_done, width=16),
        Text("  ".join(words), no_wrap=True, overflow="ellipsis"),
    )
    return line
