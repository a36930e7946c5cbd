"""Eight weekly refreshes of the police log with a staff list, across a change of the clocks."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path

import duckdb

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Result, command
from benchmarks.rota_judge import eu_breaches, moved

FIRST, WEEKS = date(2021, 9, 20), 8
LEAVE = {
    "Crew 01": [(date(2021, 9, 27), date(2021, 10, 10))],
    "Crew 02": [(date(2021, 10, 6), date(2021, 10, 19))],
    "Crew 09": [(date(2021, 10, 25), date(2021, 11, 7))],
    "Crew 15": [(date(2021, 11, 1), date(2021, 11, 14))],
}


def run(scratch: Path) -> Iterator[Result]:
    copy_example("police", scratch)
    with (scratch / "watchbill.toml").open("a", encoding="utf-8") as settings:
        settings.write('\n[standing]\n[roster]\npreset = "eu"\n[staff]\n')
    staff = [f"Crew {n:02},{32 if n <= 10 else 20}\n" for n in range(1, 19)]
    (scratch / "staff.csv").write_text("name,weekly_hours\n" + "".join(staff))
    spells = [f"{name},{first},{last}\n" for name, [(first, last)] in LEAVE.items()]
    (scratch / "leave.csv").write_text("name,from,to\n" + "".join(spells))

    before, moves = [], set()
    for week in (FIRST + timedelta(weeks=n) for n in range(WEEKS)):
        command(WATCHBILL, "refresh", "--week", week, cwd=scratch)
        after = rows(scratch, "FROM rota_shift")
        if before:
            notice_ends = datetime.combine(week + timedelta(14), time())
            moves |= moved(before, after, notice_ends)
        before = after
    [others] = rows(
        scratch,
        "SELECT (SELECT coalesce(sum(staff), 0)::INT FROM rota_open_shift) AS open, "
        "(SELECT count(*) FROM rota_change WHERE NOT inside_notice) AS changes, "
        "(SELECT max(abs(hours_over_contract / contract_hours)) FROM rota_person) AS off_contract",
    )
    named = len(before) / (len(before) + others["open"])
    broken = eu_breaches(before, "America/Chicago", LEAVE)
    figures = (
        f"{named:.1%} of {len(before) + others['open']} shifts named, {len(broken)} rules broken, "
        f"{len(moves)} moved inside the notice, {others['changes']} days changed beyond it, "
        f"hours within {others['off_contract']:.1%} of each contract"
    )
    yield Result(
        "Police rota",
        figures,
        "97 % named, none broken or moved",
        named >= 0.97 and not broken and not moves,
    )
    days = ("--from", week + timedelta(1), "--to", week + timedelta(7))
    repaired = command(WATCHBILL, "rota", "--absent", "Crew 03", *days, cwd=scratch)
    yield Result("A week's absence", str(repaired), "10 s", repaired.seconds <= 10)


def rows(folder: Path, query: str) -> list[dict]:
    with duckdb.connect(folder / "published/marts.duckdb", read_only=True) as db:
        return db.sql(query).to_arrow_table().to_pylist()
