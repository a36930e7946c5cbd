"""The report and the workbook, made from the published marts alone."""

from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path

from tasks.report.marts import read_marts
from tasks.report.page import write_page
from tasks.report.workbook import write_workbook

REPORT, WORKBOOK = "report.html", "plan.xlsx"


def write_documents(
    snapshot: Path, folder: Path, title: str, sources: Collection[str], weeks: Mapping[str, date]
) -> list[Path]:
    """For each queue and fleet of `sources`: its week in `weeks`, or else its newest."""
    marts = read_marts(snapshot, sources, weeks)
    write_page(marts, title, folder / REPORT)
    write_workbook(marts, folder / WORKBOOK)
    return [folder / REPORT, folder / WORKBOOK]
