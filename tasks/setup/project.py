"""From logs to the settings of a whole project."""

import glob
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tasks.ingest.dry_run import dry_run
from tasks.ingest.files import LogFile
from tasks.ingest.numbers import UndecidedMark, parse_numbers
from tasks.ingest.survey import UndecidedOrder, survey
from tasks.project import Project
from tasks.setup import vocabulary
from tasks.setup.calls import recognise_calls
from tasks.setup.draft import Ask, Choice, Draft, Question
from tasks.setup.failures import recognise_failures
from tasks.setup.kind import kind_of_log
from tasks.setup.opening import choose_opening_hours
from tasks.setup.row_words import rows_in_words
from tasks.setup.sample import Log, by_source, look_at, sample, visible_files
from tasks.setup.settings_text import settings_text
from watchbill.errors import FileError, InputError, SettingsError, suggest
from watchbill.settings import CallSource, Fleet, parse_settings

_SETTINGS = {"calls": set(CallSource.model_fields), "failures": set(Fleet.model_fields)}
_FILLER = {"log", "logs", "data", "export", "exports", "raw", "week", "downloads", "desktop", "tmp"}
_FIRST = {"d": "day first", "m": "month first", "y": "year first"}


def draft_project(
    root: Path,
    paths: list[Path],
    zone: str | None,
    ask: Ask,
    given: Mapping[str, Any],
    kind: str | None = None,
    name: str | None = None,
) -> dict[str, Draft]:
    """A draft for each set of files with like columns, by the name of its source."""
    settings = _SETTINGS["calls"] | _SETTINGS["failures"]
    if stray := given.keys() - settings:
        raise InputError(f'There is no setting "{min(stray)}". {suggest(min(stray), settings)}')
    if zone:
        _check_zone(zone)
    groups = by_source(
        [look_at(path, given.get("sheet"), given.get("encoding"), _rows(given)) for path in paths]
    )
    if name and len(groups) > 1:
        raise InputError(
            f"{groups[0][0].path} and {groups[1][0].path} have different columns, so they are two "
            "sources and cannot share --name. Leave it out, and rename them in the file."
        )
    drafts: dict[str, Draft] = {}
    for logs in groups:
        draft = _draft_source(root, logs, zone, ask, given, kind)
        own = base = name or _name(logs, draft.kind, root)
        while own in drafts:
            own = f"{base}_{len(drafts) + 1}" if own == base else f"{own}_"
        project, files = _settle_dates(root, zone, own, draft)
        if draft.kind == "calls" and "shifts" not in given:
            choose_opening_hours(draft, project, own, files)
        drafts[own] = draft
    return drafts


def first_reading(root: Path, zone: str | None, name: str, draft: Draft) -> str:
    """What a row is, with the totals that the settings give."""
    project = _trial(root, zone, name, draft)
    try:
        found = dry_run(project, [name])
    except InputError as error:
        return str(error)
    if found.refusals:
        return f"As it stands, it would be refused. {found.refusals[0]}"
    checked = found.queues + found.fleets
    return rows_in_words(project.sources[name], checked, not draft.lacks_service_time)


def _trial(root: Path, zone: str | None, name: str, draft: Draft) -> Project:
    # Any service_time will do for reading the files, and this one is never written.
    filled = {"service_time": Choice("1s", "")} if draft.lacks_service_time else {}
    text = settings_text(zone, {name: replace(draft, chosen=draft.chosen | filled)})
    return Project(root, text, parse_settings(text))


def _rows(given: Mapping[str, Any]) -> int | None:
    if (rows := given.get("header_rows")) is not None and rows not in range(6):
        raise InputError("header_rows must be a number from 0 to 5.")
    return rows


def _check_zone(zone: str) -> None:
    try:
        parse_settings(settings_text(zone, {}))
    except SettingsError as error:
        raise InputError(f"--timezone: {error.cause or error}") from None


def _draft_source(
    root: Path, logs: list[Log], zone: str | None, ask: Ask, given: Mapping, kind: str | None
) -> Draft:
    first, encoding = logs[0], given.get("encoding")

    def ask_here(question: Question) -> str:
        return ask(question._replace(text=f"{first.path}: {question.text}"))

    draft = Draft(sample(logs, zone or "UTC", encoding), given, ask_here)
    draft.kind = kind or _kind(draft)
    if draft.kind == "calls" and not zone:
        raise InputError('Calls need their time zone. Add one such as --timezone "Europe/Dublin".')
    for setting, value in given.items():
        if setting in _SETTINGS[draft.kind]:
            draft.choose(setting, value, "You set it.")
        else:
            draft.cautions.append(
                f"--set {setting} is not a setting of {draft.kind}, and is left out."
            )
    draft.choose("files", *_files(root, [log.path for log in logs]))
    if (rows := max(log.header_rows for log in logs)) != 1:
        why = (
            "A row of types or units stands under the names."
            if rows
            else "The first row is one of data, so the columns go by their numbers."
        )
        draft.choose("header_rows", rows, why)
    if first.like_sheets and "sheet" not in given:
        sheets = dict.fromkeys([first.sheet or "", *first.like_sheets], "it has the columns")
        question = "Which sheet or file in it is the log? If all are, save each as its own file."
        sheet = draft.settle("sheet", question, sheets)
        chosen = [look_at(log.path, sheet, encoding, _rows(given)) for log in logs]
        draft.columns = sample(chosen, zone or "UTC", encoding)
    try:
        (recognise_calls if draft.kind == "calls" else recognise_failures)(draft)
    except InputError as error:
        if isinstance(error, FileError) and error.file:
            raise
        raise FileError(f"{first.path}: {error}", file=str(first.path)) from None
    _settle_decimal_mark(draft)
    return draft


def _kind(draft: Draft) -> str:
    own = [kind for kind, known in _SETTINGS.items() if known.issuperset(draft.given)]
    if len(own) == 1:
        return own[0]
    if own and isinstance(draft.given.get("site"), str):  # far more usual of a fleet
        return "failures"
    return kind_of_log(draft)


def _files(root: Path, paths: list[Path]) -> tuple[str | list[str], str]:
    """A pattern takes in next week's export too, but only where it takes in nothing else today."""
    paths = [path.parent.resolve() / path.name for path in paths]
    folder, endings = paths[0].parent, paths[0].suffixes
    ending = "".join(endings[-2:] if endings[-1:] == [".gz"] else endings[-1:])
    alike = {path for path in visible_files(folder) if path.name.endswith(ending)}
    # One file in a folder such as Downloads says nothing of what will land there next.
    for_logs = len(paths) > 1 or folder.is_relative_to(root)
    if ending and alike == set(paths) and for_logs and folder != root:
        pattern = f"{glob.escape(_shown(folder, root))}/*{glob.escape(ending)}"
        return pattern, "Every such file in that folder, so that a new export is found there."
    names = [_shown(path, root) for path in paths]
    why = 'To take in new exports too, keep them in a folder and write a pattern: "logs/*.csv".'
    return names if len(names) > 1 else names[0], why


def _shown(path: Path, root: Path) -> str:
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _name(logs: list[Log], kind: str, root: Path) -> str:
    """From the words that the files' names share, or else their folder's."""
    stems = [
        re.findall(r"\b[^\W\d]{2,}\b", vocabulary.words(log.path.name.split(".")[0]))
        for log in logs
    ]
    folder = logs[0].path.resolve().parent
    shared = [word for word in stems[0] if all(word in stem for stem in stems)]
    for found in (shared, [] if folder == root else vocabulary.words(folder.name).split()):
        if kept := [word for word in found if word not in _FILLER and word.isalpha()]:
            return "_".join(kept[:3])
    return kind


def _settle_decimal_mark(draft: Draft) -> None:
    for column in filter(None, map(draft.column, ("duration", "waited", "count", "age"))):
        try:
            parse_numbers(column.cells)
        except UndecidedMark:
            example = column.cells.filter(column.cells.str.contains("[.,]"))[0]
            question = f'What is the decimal mark, given {example} in "{column.name}"?'
            draft.settle("decimal_mark", question, {".": "1,234.5", ",": "1.234,5"})


def _settle_dates(
    root: Path, zone: str | None, name: str, draft: Draft
) -> tuple[Project, list[LogFile]]:
    """This also proves that the settings are valid, and that every file has their columns."""
    while True:
        project = _trial(root, zone, name, draft)
        try:
            return project, survey(project, name)
        except UndecidedOrder as doubt:
            if "date_format" in draft.chosen:
                raise
            question = f"How is {doubt.example} read? No row decides."
            draft.settle("date_format", question, {f: _FIRST[f[1].lower()] for f in doubt.formats})
