"""Writes a page of Data Docs for each run that made checks, and an index of those pages."""

from pathlib import Path

from markupsafe import Markup

from expectations.data_docs import render_sections
from tasks.publish.report.page import render
from warehouse.connection import frame, read_snapshot
from warehouse.scripts import script

DATA_DOCS = "data_docs"
_RUNS = """
SELECT run_id, command, started_at, run.status AS status, count(check_name) AS checks,
    count(*) FILTER (checked.status <> 'passed') AS unmet
FROM run LEFT JOIN data_quality AS checked USING (run_id)
GROUP BY run_id, command, started_at, started_at_utc, run.status ORDER BY started_at_utc DESC
"""


def write_data_docs(snapshot: Path, folder: Path, published: Path) -> list[Path]:
    """Writes into `folder` a page of the last run's checks, if it made any, and the index.

    The index also lists the earlier runs that have a page under `published`. Gives the files.
    """
    with read_snapshot(snapshot) as db:
        checks = frame(db, script("queries/data_docs")).to_dicts()
        runs = frame(db, _RUNS).to_dicts()
    for run in runs:
        run["page"] = f"run-{run['started_at']:%Y-%m-%d-%H%M%S}-{run['run_id'][:8]}.html"
    pages = {}
    if checks:
        last_run = runs[0]
        sections = list(map(Markup, render_sections(checks)))
        pages[last_run["page"]] = render("data_docs.html", run=last_run, sections=sections)
    runs_with_page = [
        run
        for run in runs
        if run["page"] in pages or (published / DATA_DOCS / run["page"]).is_file()
    ]
    pages["index.html"] = render("data_docs.html", run=None, runs=runs_with_page)
    for name, text in pages.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in pages]
