"""`watchbill report`: the report and the workbook of any published week."""

import tempfile
from datetime import date
from pathlib import Path

import click

from flows.cli.options import DATE, common
from flows.cli.output import emit
from flows.cli.published import query
from watchbill.errors import InputError, suggest


@click.command()
@click.option("--week", type=DATE, help="A day of the week to show. Default: the newest.")
@click.option("--queue", help="Only this queue or fleet.")
@click.option(
    "--out", type=click.Path(path_type=Path, file_okay=False), help="Default: published/."
)
@common
def report(folder: Path, form: str, week: date | None, queue: str | None, out: Path | None) -> None:
    """Write report.html and plan.xlsx again, from the published tables."""
    from tasks.project import load_project, source_of
    from tasks.report import write_documents

    project = load_project(folder)
    rows = query(folder, "SELECT queue, week_start FROM plan_history WHERE is_current ORDER BY ALL")
    planned = [(row["queue"], row["week_start"]) for row in rows]
    if queue and queue not in dict(planned):
        raise InputError(f'"{queue}" has no plan. {suggest(queue, dict(planned))}')
    planned = [
        (name, start)
        for name, start in planned
        if name == queue or (not queue and source_of(name) in project.sources)
    ]
    weeks = {name: start for name, start in planned if not week or 0 <= (week - start).days < 7}
    if not weeks:
        starts = sorted(start for _, start in planned)
        known = f"Plans run from {starts[0]} to {starts[-1]}. " if starts else ""
        raise InputError(
            f"That week has no plan. {known}`watchbill refresh --week DATE` makes one."
        )
    out = out or project.published
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".report", dir=out) as aside:
        made = write_documents(project.snapshot, Path(aside), project.root.name, list(weeks), weeks)
        emit([{"file": str(file.replace(out / file.name))} for file in made], form)
