"""Puts the tests of `init` to settings that are already written. It warns, and changes nothing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from expectations.gate import Verdict
from tasks.ingest.files import COLUMN_SETTINGS, LogFile
from tasks.ingest.reader import LINE
from tasks.project import Project
from tasks.setup import vocabulary
from tasks.setup.draft import NONE, Choice, Draft, OpenChoice, Proposal, Settings
from tasks.setup.guess import guess
from tasks.setup.guess.kind import kind_of_log
from tasks.setup.guess.lengths import is_no_length
from tasks.setup.objections import Objection, objections_to
from tasks.setup.proposals import cures_for, rivals_of
from tasks.setup.reading import LogReading
from tasks.setup.sample import LogSample, look_at, take_sample
from tasks.setup.settings_text import toml
from tasks.setup.weigh import sentence
from watchbill.errors import InputError
from watchbill.settings import CallSource, Fleet
from watchbill.settings.values import duration_label

DOUBTED_ROWS = 2000  # enough to show a shape, and few enough to add nothing to a large ingest
_MOST_CURES = 3
_HOW_CELLS_ARE_WRITTEN = (
    "date_format",
    "time_format",
    "first_hour",
    "times_in_utc",
    "decimal_mark",
    "duration_unit",
    "on_scene_unit",
    "minutes_as_hours",
    "max_duration",
    "service_time",
    "subtract_waited",
)
_WHAT_A_ROW_IS = (
    "fold",
    "same_call_within",
    "interval",
    "blank_count_is_zero",
    "keep_outbound",
    "only_units",
)
_LENGTHS = ("ended", "duration", "ends", "service_time")
# What it means if `init` would choose a setting that the source lacks.
_CALLS_LOOK_LIKE = {
    "count": "Each row looks like an interval's totals, and is read as one call",
    "fold": "A call seems to have several rows, and each is read as a call",
    "duration_per": "The handle time looks like a sum, and is read as a mean",
    "blank_count_is_zero": "Empty counts seem to mean that no call came",
    "minutes_as_hours": (
        "A spreadsheet seems to have saved minutes and seconds as hours and minutes"
    ),
    "outbound": "Calls made outward are read as demand",
    "units": "A cell lists several units, and the row is read as one unit's work",
}
_FAILURES_LOOK_LIKE = {
    "all_clear": "Each row looks like a change of state, and all-clears are read as failures",
    "where_not": "Planned work is read as failures",
    "where": "Planned work is read as failures",
}
_GOES_WITH = {"count": ("interval",), "fold": ("id", "arrives", "starts", "ends")}


def doubt_reading(project: Project, name: str, file: LogFile) -> list[Verdict]:
    """One verdict on how the source's settings read the first rows of a file."""
    source, said = project.sources[name], []
    with suppress(InputError):  # the ingest itself says what is wrong with such a file
        log = look_at(file.path, source.sheet, source.encoding)
        if log.header_rows != source.header_rows == 1:
            said.append(
                f"Its header seems not to be one row. If so, set header_rows = {log.header_rows}."
            )
        log = replace(log, header_rows=source.header_rows)
        for doubt in _doubts(
            source, take_sample([log], project.timezone, source.encoding, DOUBTED_ROWS)
        ):
            said.append(doubt)
    if not said:
        return [Verdict("rows_as_mapped", "passed", 1, 0, None)]
    message = f"{' '.join(said)} The keys go under {project.section(name)}."
    return [Verdict("rows_as_mapped", "warning", 1, 1, message)]


def _doubts(source: CallSource | Fleet, sample: LogSample) -> Iterator[str]:
    """A sentence or two for each doubt about how the source's settings read the sample."""
    kind = "calls" if isinstance(source, CallSource) else "failures"
    keys = {*COLUMN_SETTINGS, *_HOW_CELLS_ARE_WRITTEN, *_WHAT_A_ROW_IS}
    written = source.model_dump(mode="json", include=keys, exclude_unset=True)
    for setting in written:
        if isinstance(length := getattr(source, setting), timedelta):
            written[setting] = duration_label(length)
    chosen = {setting: Choice(value, "") for setting, value in written.items()}
    reading = LogReading(Draft(sample, {}, list(sample.columns), kind, chosen), source)
    if reading.judged.is_empty():
        return
    yield from _of_shape(reading, written)
    duration = reading.column("duration")
    if duration and is_no_length(duration):
        yield f'"{duration.name}" looks like an id or a size, not a length of time. Check duration.'
    yield from _of_tests(reading, written)
    for question, proposals in rivals_of(reading):
        # A key that is written, even as an empty list, has been thought about.
        open_ones = [proposal for proposal in proposals if proposal.setting not in written]
        if others := _other_readings(reading, written, open_ones):
            yield f"{question} {' '.join(others)}"


def _of_shape(reading: LogReading, written: Settings) -> Iterator[str]:
    """Sentences on where `init` would take a row for something else than the settings do."""
    source = reading.source
    wanted = reading.draft.sample.only(reading.judged[LINE])
    draft = _first_guess(wanted, {"kind": reading.draft.kind})
    if not draft:
        return
    if isinstance(source, Fleet):
        meanings = {} if source.all_clear else _FAILURES_LOOK_LIKE
    elif _looks_like_failures(wanted):
        yield "It looks like a log of failures, which belongs under [failures.NAME]."
        return
    else:
        meanings = _CALLS_LOOK_LIKE
    for key, meaning in meanings.items():
        if draft.value(key) and _is_wanting(source, written, draft, key):
            cure = {k: draft.value(k) for k in (key, *_GOES_WITH.get(key, ())) if draft.value(k)}
            yield f"{meaning}. If so, set {_as_toml(cure)}."
            if key == "fold":
                yield 'If each row is work of its own, set fold = "none".'


def _first_guess(sample: LogSample, given: Settings) -> Draft | None:
    """The guess that takes the first proposal wherever a choice is open. None if it fails."""
    try:
        return guess(sample, given)
    except OpenChoice as choice:
        return _first_guess(sample, {**given, **choice.proposals[0].settings})
    except InputError:
        return None


def _looks_like_failures(sample: LogSample) -> bool:
    draft = Draft(sample, {}, list(sample.columns))
    with suppress(OpenChoice):
        return draft.speaks_of(vocabulary.OF_FAILURES) and kind_of_log(draft) == "failures"
    return False


def _is_wanting(source: CallSource | Fleet, written: Settings, draft: Draft, key: str) -> bool:
    """Whether the written settings lack a key that `init` chose, and nothing stands in for it."""
    if key in ("where_not", "where"):  # what it already leaves out is not in the sample
        return key not in draft.given and written.get(key) != {}
    if key in written or (key in draft.given and key not in ("count", "fold")):
        return False
    if key == "count":
        return "fold" not in written
    if key == "fold":  # id alone keeps the last update, or tells units apart
        return not (source.id and (draft.value(key) == "updates" or len(source.id) > 1))
    if key in ("duration_per", "minutes_as_hours"):
        return draft.value("duration") == written.get("duration")
    return key != "blank_count_is_zero" or bool(source.count)


def _of_tests(reading: LogReading, written: Settings) -> Iterator[str]:
    """A sentence for each test that the reading fails, if it is certain or has a cure."""
    for objection in objections_to(reading):
        cures = _other_readings(reading, written, cures_for(reading, objection), objection)
        if cures or objection.is_certain:
            yield " ".join([sentence(objection.says), *cures])


def _other_readings(
    reading: LogReading,
    written: Settings,
    proposals: list[Proposal],
    to_meet: Objection | None = None,
) -> list[str]:
    """A sentence for each proposal that stands, meets the objection, and moves a total."""
    said, totals = [], [reading.totals]
    for says, changes in proposals:
        with suppress(InputError):
            other = _changed(reading, written, changes)
            left = objections_to(other)
            if any(found.is_certain for found in left) or (to_meet and not to_meet.is_met_by(left)):
                continue
            if not any(other.totals.agrees_with(seen) for seen in totals):
                totals.append(other.totals)
                cure = {key: value for key, value in changes.items() if value != NONE}
                how = f"set {_as_toml(cure)}" if cure else f"remove {next(iter(changes))}"
                said.append(f"If {says}, {how}.")
        if len(said) == _MOST_CURES:
            break
    return said


def _changed(reading: LogReading, written: Settings, changes: Settings) -> LogReading:
    """The reading with some settings changed. A new source of the length replaces the old."""
    replaced = _LENGTHS if changes.keys() & set(_LENGTHS) else ()
    settings = {key: value for key, value in written.items() if key not in replaced} | dict(changes)
    chosen = {key: Choice(value, "") for key, value in settings.items()}
    return LogReading.of(replace(reading.draft, chosen=chosen))


def _as_toml(settings: Settings) -> str:
    return ", ".join(f"{key} = {toml(value)}" for key, value in settings.items())
