"""The report and the workbook, made from the published marts alone."""

import tempfile
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path

from tasks.project import Project
from tasks.publish.marts import read_marts
from tasks.publish.report.page import write_page
from tasks.publish.workbook import write_workbook


def write_documents(
    snapshot: Path, folder: Path, title: str, sources: Collection[str], weeks: Mapping[str, date]
) -> list[Path]:
    """For each queue and fleet of `sources`: its week in `weeks`, or else its newest."""
    marts = read_marts(snapshot, sources, weeks)
    write_page(marts, title, page := folder / "report.html")
    write_workbook(marts, workbook := folder / "plan.xlsx")
    return [page, workbook]


def rewrite_documents(project: Project, weeks: Mapping[str, date], out: Path) -> list[Path]:
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".report", dir=out) as aside:
        made = write_documents(project.snapshot, Path(aside), project.root.name, list(weeks), weeks)
        return [file.replace(out / file.name) for file in made]
