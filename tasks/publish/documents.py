"""The report, workbook, calendars and Data Docs, made from the published marts alone."""

import tempfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from tasks.project import Project
from tasks.publish.calendars import CALENDARS, write_calendars
from tasks.publish.data_docs import DATA_DOCS, write_data_docs
from tasks.publish.marts import read_marts
from tasks.publish.read import read_rota
from tasks.publish.report.page import write_page
from tasks.publish.swap import WORKBOOK, put_in_place
from tasks.publish.workbook import write_workbook
from warehouse.connection import frame, read_snapshot
from warehouse.scripts import script
from watchbill.plans.vocabulary import sends_units


def write_documents(
    snapshot: Path, folder: Path, project: Project, weeks: Mapping[str, date]
) -> dict[Path, Path]:
    """Write every document from `snapshot` into `folder`, and give each file's published place.

    A queue or fleet shows its week in `weeks`, or else its newest.
    """
    has_rota = project.settings.staff is not None
    with read_snapshot(snapshot):
        by_subfolder = {
            CALENDARS: write_calendars(snapshot, folder, project.published, has_rota),
            ".": _write_page_and_workbook(
                snapshot, folder, project, [*project.sources, *project.groups], weeks, has_docs=True
            ),
            DATA_DOCS: write_data_docs(snapshot, folder, project.published),
        }
    return {
        file: project.published / subfolder / file.name
        for subfolder, written in by_subfolder.items()
        for file in written
    }


def rewrite_documents(project: Project, weeks: Mapping[str, date], out: Path) -> list[Path]:
    """Write the report and workbook of these queues' `weeks` into `out`, and give the files."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".report", dir=out) as aside:
        has_docs = (out / DATA_DOCS).is_dir()
        made = _write_page_and_workbook(
            project.snapshot, Path(aside), project, list(weeks), weeks, has_docs
        )
        return [put_in_place(file, out / file.name) for file in made]


def _write_page_and_workbook(
    snapshot: Path,
    folder: Path,
    project: Project,
    sources: Collection[str],
    weeks: Mapping[str, date],
    has_docs: bool,
) -> list[Path]:
    """Write both files into `folder`. With `has_docs`, the page links to the Data Docs."""
    docs = f"{DATA_DOCS}/index.html" if has_docs else None
    with read_marts(snapshot, sources, weeks) as marts:
        queues = []
        for week in marts.queues:
            if source := project.settings.calls.get(project.source_for(week.name)):
                week = replace(week, crew=source.crew, sends_units=sends_units(source))
            queues.append(week)
        marts = replace(marts, queues=queues)
        if project.settings.staff and (rota := read_rota(snapshot)):
            with read_snapshot(snapshot) as db:
                shortfalls = frame(db, script("queries/shortfalls"), [project.today()]).to_dicts()
            # The shown weeks have theirs already, at the head of their own answers.
            shown = {(week.name, week.start) for week in marts.queues}
            others = [row for row in shortfalls if (row["queue"], row["week_start"]) not in shown]
            marts = replace(marts, rota=rota | {"shortfalls": others})
        write_page(marts, project.root.name, page := folder / "report.html", docs)
        write_workbook(marts, workbook := folder / WORKBOOK)
    return [page, workbook]
