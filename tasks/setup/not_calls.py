"""Refuses a table of what staff were doing, which looks much like a log of calls."""

import polars as pl

from tasks.setup import call_times, vocabulary
from tasks.setup.columns import Column, share
from tasks.setup.draft import Draft
from watchbill.errors import InputError

_OF_A_CALL = r"^(call|ticket|incident) (id|no|number)$|caller|\b(topic|subject|problem|nature)\b"
_CURE = (
    "Export the calls themselves, or their totals by interval. If a row really is a call, say so "
    "with --set arrived=COLUMN."
)


class NotCalls(InputError):
    def __init__(self, looks_like: str) -> None:
        super().__init__(f"It is no log of calls: it looks like {looks_like}. {_CURE}")
        self.looks_like = looks_like


def refuse_other_tables(draft: Draft) -> None:
    if "arrived" in draft.given or any(own.says(_OF_A_CALL) for own in draft.columns):
        return
    steps = call_times.timeline(draft)
    labels = [own for own in draft.labels(40) if own.kind == "text" and len(own.values) > 1]
    for column in labels:
        states = [own for own in column.values if vocabulary.says(own, vocabulary.AGENT_STATE)]
        is_sure = any(vocabulary.says(own, vocabulary.AWAY_FROM_CALLS) for own in states)
        if (
            is_sure
            and len(states) > 1
            and sum(map(column.values.__getitem__, states)) > 0.4 * len(column.cells)
        ):
            raise NotCalls(
                f'agents\' states, with such values in "{column.name}" as "{states[0][:40]}"'
            )
    if steps and all(step.says(vocabulary.SESSION) for step in steps):
        raise NotCalls("the times at which staff signed in and out")
    people = [
        own for own in draft.labels(max(2, len(draft.columns[0].cells) // 10)) if own.kind == "text"
    ]
    if (
        len(steps) == 2
        and sum(len(own.values) > 1 for own in draft.labels(40)) > 1
        and any(_follow_on(own, *steps) for own in people)
    ):
        raise NotCalls(
            "agents' states, as each of a person's rows begins just as the last one ends"
        )


def _follow_on(person: Column, start: Column, end: Column) -> bool:
    """To the second. Times to the minute would meet by chance on a busy day."""
    rows = pl.DataFrame({"who": person.cells, "start": start.seconds, "end": end.seconds})
    rows = rows.drop_nulls().sort("start")
    meets = rows.select((pl.col("start") == pl.col("end").shift()).over("who")).to_series()
    return len(rows) >= 20 and share(rows["start"] % 60 > 0) > 0.5 and share(meets) > 0.6
