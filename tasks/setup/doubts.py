"""Puts the tests of `init` to a mapping that is already written, and warns where they disagree."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import polars as pl

from expectations.gate import Verdict
from tasks.ingest.cells import label_key
from tasks.ingest.files import LogFile, columns_of
from tasks.project import Project
from tasks.setup import lengths, vocabulary
from tasks.setup.calls import recognise_calls
from tasks.setup.columns import Column, gaps, median, spoken
from tasks.setup.draft import ANSWERED, Draft, Question
from tasks.setup.failures import recognise_failures
from tasks.setup.kind import kind_of_log
from tasks.setup.not_calls import NotCalls
from tasks.setup.sample import look_at, sample
from tasks.setup.settings_text import toml
from watchbill.errors import InputError
from watchbill.settings import CallSource, Fleet

_ROWS = 2000  # enough to show a shape, and few enough to add nothing to a large ingest
_LOOKS_LIKE = {
    "count": "Each row looks like an interval's totals, and is read as one call",
    "fold": "A call seems to have several rows, and each is read as a call",
    "duration_per": "The handle time looks like a sum, and is read as a mean",
    "blank_count_is_zero": "Empty counts seem to mean that no call came",
    "minutes_as_hours": (
        "A spreadsheet seems to have saved minutes and seconds as hours and minutes"
    ),
    "outbound": "Calls made outward are read as demand",
    "units": "A cell lists several units, and the row is read as one unit's work",
    "all_clear": "Each row looks like a change of state, and all-clears are read as failures",
    "where_not": "Planned work is read as failures",
    "where": "Planned work is read as failures",
}
_GOES_WITH = {"count": ("interval",), "fold": ("id", "arrives", "starts", "ends")}


def doubt_reading(project: Project, name: str, file: LogFile) -> list[Verdict]:
    source, said = project.sources[name], []
    with suppress(InputError):  # the ingest itself says what is wrong with such a file
        log = look_at(file.path, source.sheet, source.encoding)
        if log.header_rows != source.header_rows == 1:
            said.append(
                f"Its header seems not to be one row. If so, set header_rows = {log.header_rows}."
            )
        columns = sample(
            [replace(log, header_rows=source.header_rows)], project.timezone, source.encoding, _ROWS
        )
        said += _doubts(source, _filtered(columns, source))
    if not said:
        return [Verdict("rows_as_mapped", "passed", 1, 0, None)]
    return [
        Verdict(
            "rows_as_mapped",
            "warning",
            1,
            1,
            f"{' '.join(said)} The keys go under {project.section(name)}.",
        )
    ]


def _doubts(source: CallSource | Fleet, columns: list[Column]) -> Iterator[str]:
    asked: list[Question] = []

    def take_the_first(question: Question) -> str:
        asked.append(question)
        return next(iter(question.candidates))

    if not len(columns[0].cells):
        return
    draft = Draft(columns, {}, take_the_first)
    if isinstance(source, Fleet):
        with suppress(InputError):
            recognise_failures(draft)
        keys = ["all_clear"] + ["where_not", "where"] * (not source.all_clear)
    else:
        if (
            kind_of_log(draft) == "failures"
            and not asked
            and any(own.says(vocabulary.OF_FAILURES) for own in columns)
        ):
            yield "It looks like a log of failures, which belongs under [failures.NAME]."
            return
        try:
            recognise_calls(draft)
        except NotCalls as table:
            yield f"It looks like {table.looks_like}, and no log of calls."
            return
        except InputError:
            pass
        yield from _of_service(source, draft)
        keys = [key for key in _LOOKS_LIKE if key not in ("all_clear", "where_not", "where")]
    for key in keys:
        if _is_wanting(source, draft, key):
            keys = [own for own in (key, *_GOES_WITH.get(key, ())) if draft.value(own)]
            cure = ", ".join(f"{own} = {toml(draft.value(own))}" for own in keys)
            other = ' If each row is work of its own, set fold = "none".' * (key == "fold")
            yield f"{_LOOKS_LIKE[key]}. If so, set {cure}.{other}"


def _is_wanting(source: CallSource | Fleet, draft: Draft, key: str) -> bool:
    if not draft.value(key):
        return False
    if key in ("where_not", "where"):  # what it already leaves out is not in the sample
        return draft.chosen[key].why != ANSWERED
    if getattr(source, key) or (
        key != "count" and draft.chosen[key].why == ANSWERED and key != "fold"
    ):
        return False
    if key == "fold":  # id alone keeps the last update, or tells units apart
        return not (source.id and (draft.value(key) == "updates" or len(source.id) > 1))
    if key in ("duration_per", "minutes_as_hours"):
        return draft.value("duration") == getattr(source, "duration", None)
    return key != "blank_count_is_zero" or bool(source.count)


def _of_service(source: CallSource, draft: Draft) -> Iterator[str]:
    with suppress(InputError):
        if source.duration and lengths.is_no_length(draft.find(source.duration, "duration")):
            yield (
                f'"{source.duration}" looks like an id or a size, and no length of time. Check '
                "duration."
            )
        ours = draft.column("ended")
        if ours and source.ended and draft.chosen["ended"].why != ANSWERED:
            later = median(gaps(ours, theirs := draft.find(source.ended[0], "ended")))
            if later >= 60:
                yield (
                    f'A unit seems to be free at "{ours.name}", typically {spoken(later)} before '
                    f'"{theirs.name}". If so, set ended = {toml(draft.value("ended"))}.'
                )


def _filtered(columns: list[Column], source: CallSource | Fleet) -> list[Column]:
    """The rows that `where` and `where_not` let through."""
    draft = Draft(columns, {}, str)

    def matching(key: str) -> pl.Series:
        found = pl.Series([True])
        for name in columns_of(source, key):
            wanted, column = set(map(label_key, getattr(source, key)[name])), draft.find(name, key)
            values = [own for own in column.values if label_key(own) in wanted]
            found = found & column.cells.is_in(values).fill_null("" in wanted)
        return found

    draft.keep_rows(matching("where") & ~(matching("where_not") & bool(source.where_not)))
    return draft.columns
