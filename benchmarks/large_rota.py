"""200 people for six weeks, on the standing schedule of a generated log."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from benchmarks.logs import FIRST, write_moving_project
from benchmarks.measure import WATCHBILL, Result, command
from benchmarks.rota import rows
from benchmarks.rota_judge import eu_breaches
from tasks.project import load_project

PEOPLE, ERLANGS, HISTORY = 200, 26, 6


def _staff_line(number: int) -> str:
    """A line of staff.csv. Some people work part time, some only weekdays, and some no nights."""
    weekly_hours = 24 if number % 5 == 0 else 38
    days = "Mon-Fri" if number % 17 == 0 else ""
    max_nights = 0 if number % 10 == 0 else 4
    return f"Crew {number:03},{weekly_hours},{days},{max_nights}\n"


def run(scratch: Path) -> Iterator[Result]:
    write_moving_project(folder := scratch / "large", ERLANGS, 0, 0.03, HISTORY, 0)
    monday = FIRST + timedelta(weeks=HISTORY)
    with (folder / "watchbill.toml").open("a", encoding="utf-8") as settings:
        settings.write("\n[standing]\n")
    command(WATCHBILL, "refresh", cwd=folder)
    with (folder / "watchbill.toml").open("a", encoding="utf-8") as settings:
        settings.write("\n[staff]\n")
    staff = [_staff_line(number) for number in range(PEOPLE)]
    (folder / "staff.csv").write_text("name,weekly_hours,days,max_nights\n" + "".join(staff))
    leave = {
        f"Crew {n:03}": [(monday + timedelta(n % 37), monday + timedelta(n % 37 + 9))]
        for n in range(0, PEOPLE, 4)
    }
    spells = [f"{name},{first},{last}\n" for name, [(first, last)] in leave.items()]
    (folder / "leave.csv").write_text("name,from,to\n" + "".join(spells))

    made = command(WATCHBILL, "refresh", cwd=folder)
    [summary] = rows(folder, "FROM rota_summary")
    broken = eu_breaches(rows(folder, "FROM rota_shift"), load_project(folder).timezone, leave)
    figures = f"{made}; {summary['shifts']} shifts named, {summary['open_shifts']} open"
    figures += f", {len(broken)} rules broken"
    met = made.seconds < 300 and made.peak_gb < 2 and not broken
    yield Result(f"Rota of {PEOPLE} people", figures, "5 minutes and 2 GB", met)
    days = ("--from", monday + timedelta(2), "--to", monday + timedelta(4))
    repaired = command(WATCHBILL, "rota", "--absent", "Crew 001", *days, cwd=folder)
    yield Result("Three days' absence", str(repaired), "10 s", repaired.seconds <= 10)
