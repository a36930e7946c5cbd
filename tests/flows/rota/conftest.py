"""A small rota that is planned once, and then carried on without Prefect."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from uuid import uuid4

import icalendar
import pytest

FIRST = date(2024, 3, 18)  # the clocks go forward on the 31st
SHIFTS = """[shifts]
slot = "1h"
starts = ["07:00", "19:00"]
lengths = ["12h"]
breaks = [{ length = "1h", earliest = "5h", latest = "6h" }]
"""
SETTINGS = "[service]\ndelayed_share = 0.5\n[standing]\n[staff]\nweeks = 3\n"
STAFF = "id,name,weekly_hours\n" + "".join(f"{n},Crew {n},36\n" for n in range(1, 11))
LEAVE = "name,from,to\nCrew 1,2024-03-26,2024-03-29\n"


@dataclass(frozen=True)
class SmallRota:
    """A project with ten people. It has all that the project has, and a few words of its own."""

    project: object
    staff, leave, settings = STAFF, LEAVE, SETTINGS

    def __getattr__(self, name):
        return getattr(self.project, name)

    def day(self, number):
        return FIRST + timedelta(number)

    def midnight(self, number):
        return datetime.combine(self.day(number), time())

    def configure(self, more=SETTINGS, **given):
        self.project.configure(more, shifts=SHIFTS, **given)

    def extend(self, weeks_on=0):
        """The rota's step of a refresh, on the standing schedule, and then publishing."""
        from flows.runtime.run import Run
        from flows.runtime.stage import without_prefect
        from flows.steps.publish import write_outputs
        from flows.steps.rota import assign_staff
        from tasks.store.runs import begin_run
        from warehouse.connection import kept_open, write_lock

        project = self.load()
        weeks = [(name, self.day(7 * weeks_on)) for name in project.settings.calls]
        run = Run(project, str(uuid4()), "refresh", weeks=weeks)
        with write_lock(project.warehouse), kept_open(project.warehouse), without_prefect():
            begin_run(project, run.run_id, run.command, [])
            assign_staff(run)
            write_outputs(run, {})
        for failure in run.failures:
            raise failure.error

    def shifts(self):
        """By person and day, the start and end of the published shift."""
        rows = self.query("FROM rota_shift")
        return {(row["person"], row["day"]): (row["shift_start"], row["shift_end"]) for row in rows}

    def places(self):
        """By start, how many people each shift to come wants, whether it has them or not."""
        rows = self.query(
            "SELECT shift_start, sum(staff) AS staff FROM (SELECT shift_start, 1 AS staff FROM "
            "rota_shift UNION ALL SELECT shift_start, staff FROM rota_open_shift) GROUP BY ALL"
        )
        return {row["shift_start"]: row["staff"] for row in rows}

    def note(self):
        return self.value("SELECT note FROM rota_summary") or ""

    def lawful_swap(self, first_day=0):
        """The arguments of the first swap from this day on that the rules allow."""
        from flows.rota import Rota
        from tasks.rota.edits import RulesBroken

        shifts, trial = self.shifts(), Rota(self.load(), dry_run=True)
        names = sorted({name for name, _ in shifts})
        for one, day in sorted(shifts, key=lambda key: key[::-1]):
            around = [day + timedelta(offset) for offset in (-1, 0, 1)]
            for other in names if day >= self.day(first_day) else ():
                if not any((other, near) in shifts for near in around):
                    with suppress(RulesBroken):
                        trial.swap(one, other, [day])
                        return ["--swap", one, other, "--on", day]
        raise AssertionError("no swap is lawful")

    def rota(self, *args, status=0):
        return self.run("rota", *args, status=status)

    def events(self, stem):
        text = (self.root / f"published/calendars/{stem}.ics").read_bytes()
        events = icalendar.Calendar.from_ical(text).walk("VEVENT")
        return {str(event["UID"]): event for event in events}

    def copy_to(self, root):
        return SmallRota(self.project.copy_to(root))


@pytest.fixture(scope="session")
def published(new_project):
    """The first edition, which begins on 18 March 2024. Tests must not change it."""
    small = SmallRota(new_project())
    small.configure()
    small.write("staff.csv", STAFF)
    small.write("leave.csv", LEAVE)
    small.write_log("a.csv", small.generate(4, datetime(2024, 2, 19), per_hour=0.3))
    small.run("refresh")
    return small


@pytest.fixture
def small(published, tmp_path):
    return published.copy_to(tmp_path / "project")


@pytest.fixture(autouse=True)
def _quickly(request, published, monkeypatch):
    """The search is short, as these tests are of what is kept. A report is written only if read."""
    monkeypatch.setattr("watchbill.rota.build._EFFORT_EACH", 0.04e9)
    monkeypatch.setattr("watchbill.rota.build._REPAIR_EFFORT", 0.1e9)
    if "documents" not in request.fixturenames:
        request.getfixturevalue("no_documents")


@pytest.fixture
def documents():
    """For a test that reads a new report or workbook."""


@pytest.fixture(scope="module", autouse=True)
def _quickly(short_search):
    yield
