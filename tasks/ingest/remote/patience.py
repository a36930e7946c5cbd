"""How long to wait for a server, and how often to try again."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any, TypeVar

from tasks.project import Project
from watchbill.errors import PassingError, SourceDown

Item = TypeVar("Item")

_PAUSES_S = (1, 4)  # before the second try and the third
_LONGEST_CONNECT_S = 15
_END = object()

log = logging.getLogger("watchbill")


def silence_allowed_s(project: Project) -> float:
    """How long a server may say nothing: not so long that the watchdog ends the whole run."""
    return project.settings.refresh.stuck_after.total_seconds() / 2


def connect_limit_s(project: Project) -> int:
    """How long one try at connecting may take. All the tries fit in `silence_allowed_s`."""
    return max(2, min(_LONGEST_CONNECT_S, int(silence_allowed_s(project) / 4)))


def with_retries(work: Callable[[], Item]) -> Item:
    """The result of `work`, which is tried again after a PassingError. The last is SourceDown."""
    for pause in _PAUSES_S:
        try:
            return work()
        except PassingError as error:
            log.info("%s Trying again in %d s.", error, pause)
        time.sleep(pause)
    try:
        return work()
    except PassingError as error:
        raise SourceDown(
            f"{error} It was tried {len(_PAUSES_S) + 1} times. No stored row has changed, and the "
            "next run will catch up."
        ) from None


def without_hanging(
    items: Generator[Item, None, None], project: Project, server: str
) -> Iterator[Item]:
    """The items, as another thread draws them. Raises SourceDown if the next is too long in coming.

    Not every driver has a time limit for a server that takes a connection and then says nothing.
    `server` names it in the error.
    """
    limit_s = silence_allowed_s(project)
    handed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    room, is_abandoned = threading.Semaphore(2), threading.Event()

    def draw() -> None:
        try:
            with closing(items):
                for item in items:
                    handed.put(item)
                    room.acquire()
                    if is_abandoned.is_set():
                        return
            handed.put(_END)
        except BaseException as error:
            handed.put(error)

    # A daemon, so that the process can end while the thread still waits.
    threading.Thread(target=draw, daemon=True).start()
    try:
        while (item := handed.get(timeout=limit_s)) is not _END:
            if isinstance(item, BaseException):
                raise item
            room.release()
            yield item
    except queue.Empty:
        raise SourceDown(
            f"{server} said nothing for {limit_s:,.0f} seconds. No stored row has changed. If it "
            "is only slow, raise stuck_after under [refresh]: Watchbill waits half of that time "
            "for a server."
        ) from None
    finally:
        is_abandoned.set()
        room.release()
