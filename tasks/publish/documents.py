"""The report, the workbook and the calendars, made from the published marts alone."""

import tempfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from tasks.project import Project
from tasks.publish.calendars import write_calendars
from tasks.publish.marts import read_marts
from tasks.publish.read import read_rota
from tasks.publish.report.page import write_page
from tasks.publish.workbook import write_workbook


def write_documents(
    snapshot: Path, folder: Path, project: Project, weeks: Mapping[str, date]
) -> list[Path]:
    """For each queue and fleet: its week in `weeks`, or else its newest."""
    calendars = write_calendars(snapshot, folder) if project.settings.staff else []
    return _write(snapshot, folder, project, project.sources, weeks) + calendars


def rewrite_documents(project: Project, weeks: Mapping[str, date], out: Path) -> list[Path]:
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".report", dir=out) as aside:
        made = _write(project.snapshot, Path(aside), project, list(weeks), weeks)
        return [file.replace(out / file.name) for file in made]


def _write(
    snapshot: Path,
    folder: Path,
    project: Project,
    sources: Collection[str],
    weeks: Mapping[str, date],
) -> list[Path]:
    marts = read_marts(snapshot, sources, weeks)
    if project.settings.staff:
        marts = replace(marts, rota=read_rota(snapshot))
    write_page(marts, project.root.name, page := folder / "report.html")
    write_workbook(marts, workbook := folder / "plan.xlsx")
    return [page, workbook]
