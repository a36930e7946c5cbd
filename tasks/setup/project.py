"""From logs to the settings of a whole project."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tasks.ingest.dry_run import dry_run
from tasks.ingest.files import LogFile
from tasks.ingest.survey import UndecidedOrder, survey
from tasks.project import Project
from tasks.setup import vocabulary
from tasks.setup.draft import MODELS, Choice, Draft, Proposal, Settings, listed
from tasks.setup.guess.labels import choose_agent
from tasks.setup.opening import choose_opening_hours
from tasks.setup.origins import LogOrigin
from tasks.setup.question import Ask, Question, Reply, Unanswered
from tasks.setup.row_words import rows_in_words
from tasks.setup.sample import Log, by_source, look_at, take_sample
from tasks.setup.settings_text import settings_text
from tasks.setup.skills import SkillsProposal, propose_skills
from tasks.setup.weigh import ANSWERED, options_from, question_of, weigh
from watchbill.errors import FileError, InputError, SettingsError, suggest
from watchbill.settings import parse_settings

_FILLER = {
    "log",
    "logs",
    "data",
    "export",
    "exports",
    "raw",
    "week",
    "downloads",
    "desktop",
    "tmp",
    "query",
}
_FIRST = {"d": "day", "m": "month", "y": "year"}


def draft_project(
    origin: LogOrigin,
    zone: str | None,
    ask: Ask,
    given: Mapping[str, Any],
    kind: str | None = None,
    name: str | None = None,
) -> dict[str, Draft]:
    """A draft for each set of files with like columns, by the name of its source."""
    settings = {setting for model in MODELS.values() for setting in model.model_fields}
    if stray := given.keys() - settings:
        raise InputError(f'There is no setting "{min(stray)}". {suggest(min(stray), settings)}')
    if zone:
        _check_zone(zone)
    sheet, encoding = given.get("sheet"), given.get("encoding")
    groups = by_source(
        [look_at(path, sheet, encoding, _rows(given), origin.shown(path)) for path in origin.paths]
    )
    if name and len(groups) > 1:
        raise InputError(
            f"{groups[0][0].name} and {groups[1][0].name} have different columns, so they are two "
            "sources and cannot share --name. Leave it out, and rename them in the file."
        )
    drafts: dict[str, Draft] = {}
    if kind:
        given = {**given, "kind": kind}
    for logs in groups:
        source, draft = _draft_source(origin, logs, zone, ask, given, name)
        while source in drafts:
            source = f"{source}_{len(drafts) + 1}"
        drafts[source] = draft
    return drafts


def first_reading(root: Path, zone: str | None, name: str, draft: Draft) -> str:
    """What a row is, with the totals that the settings give."""
    project = _trial(root, zone, {name: draft})
    try:
        found = dry_run(project, [name])
    except InputError as error:
        return str(error)
    if found.refusals:
        return f"As it stands, it would be refused. {found.refusals[0]}"
    checked = found.queues + found.fleets
    return rows_in_words(project.sources[name], checked, not draft.lacks_service_time)


def first_groups(
    root: Path, zone: str | None, drafts: Mapping[str, Draft]
) -> SkillsProposal | None:
    """The proposal for [skills], with each offered split_by set. None if no agent is named."""
    if not any(draft.value("agent") for draft in drafts.values()):
        return None
    split = {name: _with_offered_split(draft) for name, draft in drafts.items()}
    try:
        return propose_skills(_trial(root, zone, split))
    except InputError:  # the first reading says why
        return None


def _with_offered_split(draft: Draft) -> Draft:
    """The draft with the split_by that is offered, if it says who answered."""
    if not (draft.value("agent") and "split_by" in draft.offered):
        return draft
    return replace(draft, chosen={"split_by": draft.offered["split_by"]} | draft.chosen)


def _trial(root: Path, zone: str | None, drafts: Mapping[str, Draft]) -> Project:
    """A project with these sources, to try their settings on the whole files."""
    # Any service_time will do for reading the files, and this one is never written.
    filled = {
        name: replace(draft, chosen=draft.chosen | {"service_time": Choice("1s", "")})
        for name, draft in drafts.items()
        if draft.lacks_service_time
    }
    text = settings_text(zone, {**drafts, **filled})
    copies = {name: draft.copies for name, draft in drafts.items()}
    return Project(root, text, parse_settings(text), copies=copies)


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
    origin: LogOrigin,
    logs: list[Log],
    zone: str | None,
    ask: Ask,
    given: Settings,
    name: str | None,
) -> tuple[str, Draft]:
    """The name and the settings of one source."""
    root, first, encoding = origin.root, logs[0], given.get("encoding")

    def ask_here(question: Question) -> Proposal:
        return ask(question._replace(text=f"{first.name}: {question.text}"))

    decided = origin.settings(logs)
    if (header_rows := max(log.header_rows for log in logs)) == 0:
        why = "The first row is one of data, so the columns go by their numbers."
        decided["header_rows"] = Choice(0, why)
    elif header_rows > 1:
        decided["header_rows"] = Choice(header_rows, "A row of types or units is under the names.")
    if first.like_sheets and "sheet" not in given:
        sheet = ask_here(_which_sheet(first)).settings["sheet"]
        decided["sheet"] = Choice(sheet, ANSWERED)
        logs = [look_at(log.path, sheet, encoding, _rows(given), log.name) for log in logs]
    sample = take_sample(logs, zone or "UTC", encoding)
    try:
        reading = weigh(sample, given, ask_here)
    except (FileError, Unanswered):
        raise
    except InputError as error:
        raise FileError(f"{first.name}: {error}", file=first.name) from None
    draft = reading.draft
    if draft.kind == "calls" and not zone:
        raise InputError('Calls need their time zone. Add one such as --timezone "Europe/Dublin".')
    draft.chosen = decided | draft.chosen
    if first.other_sheets and "sheet" not in draft.chosen:
        draft.cautions.append(
            f'Only "{first.sheet}" is read, and not {listed(first.other_sheets, 12)}. If those '
            "hold more of the log, save each as a file of its own."
        )
    choose_agent(draft)  # only now, as its blanks may have been needed to tell who hung up
    used = {*reading.used_names, draft.value("agent")}
    draft.unused = [column.name for column in sample.columns if column.name not in used]
    name = name or _name(logs, draft.kind, root)
    with_offers = _trial(root, zone, {name: _with_offered_split(draft)})
    draft.copies = origin.copies(with_offers, name, logs)
    project, files = _settle_dates(root, zone, name, draft, ask_here)
    # Work that keeps comes at any hour, so it does not show when the service is open.
    if draft.kind == "calls" and "shifts" not in given and not draft.value("backlog"):
        choose_opening_hours(draft, project, name, files)
    return name, draft


def _which_sheet(log: Log) -> Question:
    sheets = [log.sheet or "", *log.like_sheets]
    answers = [Reply(f'If it is "{sheet}".', Proposal(sheet, {"sheet": sheet})) for sheet in sheets]
    text = "Which sheet or file in it is the log? If all are, save each as its own file."
    return Question(text, answers)


def _name(logs: list[Log], kind: str, root: Path) -> str:
    """A name for the source, from the words that the files' names share, or else their folder's."""
    stems = [
        re.findall(r"\b[^\W\d]{2,}\b", vocabulary.words(Path(log.name).name.split(".")[0]))
        for log in logs
    ]
    folder = (root / logs[0].name if logs[0].is_copy else logs[0].path).resolve().parent
    shared = [word for word in stems[0] if all(word in stem for stem in stems)]
    for found in (shared, [] if folder == root else vocabulary.words(folder.name).split()):
        if kept := [word for word in found if word not in _FILLER and word.isalpha()]:
            return "_".join(kept[:3])
    return kind


def _settle_dates(
    root: Path, zone: str | None, name: str, draft: Draft, ask: Ask
) -> tuple[Project, list[LogFile]]:
    """Surveys the whole files, and asks if no row shows whether the day or month comes first.

    This also proves that the settings are valid, and that every file has their columns.
    """
    project = _trial(root, zone, {name: draft})
    try:
        return project, survey(project, name)
    except UndecidedOrder as doubt:
        proposals = [
            Proposal(f"the {_FIRST[form[1].lower()]} comes first", {"date_format": form})
            for form in doubt.formats
        ]
        options = [
            option
            for proposal in proposals
            for option in options_from(draft.sample, draft.given, proposal)
        ]
        if "date_format" in draft.chosen or not options:
            raise
        answer = ask(question_of(f"How is {doubt.example} read? No row decides.", options))
    draft.choose("date_format", answer.settings["date_format"], ANSWERED)
    return _settle_dates(root, zone, name, draft, ask)
