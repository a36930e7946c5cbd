"""Extends the rota to the weeks ahead, and stores it if it passes its gates."""

from dataclasses import replace
from datetime import date, timedelta

from tasks.history import default_week
from tasks.project import Project, source_of
from tasks.rota.situation import Situation, load_situation
from tasks.rota.stored import Edition, store_edition
from tasks.rota.tables import edition_of
from warehouse.connection import connect, transaction
from watchbill.rota.brief import Lines
from watchbill.rota.build import build_rota


def extend_rota(project: Project, run_id: str, planned: dict[str, date]) -> bool:
    """`planned` has each queue's first week in this run. False if nothing is new."""
    with connect(project.warehouse) as db:
        [(has_begun,)] = db.execute("SELECT count(*) FROM stored_rota_summary").fetchall()
    week = max(planned.values(), default=None)
    if week and has_begun:
        # A look at a week far ahead must not turn the weeks before it into the past.
        usual = (default_week(project, name) for name in set(map(source_of, planned)))
        week = min(week, max(project.week_of(project.today()) + timedelta(weeks=1), *usual))
    with connect(project.warehouse) as db:
        situation = load_situation(db, project, week)
    if situation.fingerprint == situation.stored.fingerprint:
        return False
    store(project, _next_edition(situation, run_id))
    return True


def redo_rota(
    project: Project, run_id: str, week: date | None, restart: bool, fill: bool
) -> Edition:
    with connect(project.warehouse) as db:
        situation = load_situation(db, project, week, restart)
    return _next_edition(situation, run_id, fill)


def shown_weeks(project: Project) -> dict[str, date]:
    """By queue, the planned week that the rota begins with, for the report to show."""
    with connect(project.warehouse) as db:
        query = "SELECT queue, first_day FROM plan_version JOIN stored_rota_summary"
        query += " ON week_start = first_day"
        return dict(db.execute(query).fetchall())


def _next_edition(situation: Situation, run_id: str, fill: bool = False) -> Edition:
    """With `fill`, open shifts inside the notice go to whoever can take them."""
    lines: Lines = {person.name: {} for person in situation.people}
    for brief in situation.briefs():
        brief = replace(brief, offered=brief.places) if fill else brief
        for name, line in build_rota(situation.with_a_week_in_view(brief)).items():
            lines[name] = {day: post for day, post in line.items() if day < situation.stop}
    edition = edition_of(situation, lines, run_id)
    return replace(edition, kept=replace(edition.kept, fingerprint=situation.fingerprint))


def store(project: Project, edition: Edition) -> None:
    with transaction(project.warehouse) as db:
        store_edition(db, edition)
