"""Ids, past shifts, breaks, and erasing a leaver."""

import zipfile
from collections import Counter
from datetime import timedelta

import openpyxl
import pytest

from watchbill.errors import InputError


def test_an_id_keeps_a_person_through_a_new_name_and_a_namesake(small, documents):
    small.rota("--absent", "Crew 2", "--from", small.day(2))
    before, ids = small.shifts(), small.events("Crew 2").keys()
    small.write("staff.csv", small.staff.replace("Crew 2", "Crew 3"))
    small.extend()
    names = {"Crew 2": "Crew 3 (2)", "Crew 3": "Crew 3 (3)"}
    assert small.shifts() == {
        (names.get(name, name), day): at for (name, day), at in before.items()
    }
    assert small.value("SELECT changes FROM rota_summary") == 0
    assert small.value("SELECT person FROM rota_leave WHERE day = ?", small.day(2)) == "Crew 3 (2)"
    [new_file] = small.root.glob("published/calendars/Crew 3 _2_*.ics")
    # Their app still subscribes to the file with the old name.
    assert small.events(new_file.stem).keys() == small.events("Crew 2").keys() == ids
    unclear = small.rota("--absent", "Crew 3", "--from", small.day(2), status=2)
    assert 'Write "Crew 3 (2)" or "Crew 3 (3)"' in unclear.err
    assert small.rota("--check", small.root / "published/plan.xlsx", "--format", "json").rows == []


@pytest.mark.long
def test_the_shape_of_an_apostrophe_makes_no_leaver_and_hides_no_name_from_erasure(small):
    straight, curly = "O'Zyxwv", "O\N{RIGHT SINGLE QUOTATION MARK}Zyxwv"
    small.write("staff.csv", small.staff.replace("Crew 2", straight))
    small.extend()
    before = small.shifts()
    small.write("staff.csv", small.staff.replace("2,Crew 2", f",{curly}"))
    small.extend()
    assert small.shifts() == {
        (name.replace(straight, curly), day): at for (name, day), at in before.items()
    }
    small.write("staff.csv", small.staff.replace("2,Crew 2,36\n", ""))
    small.rota("--absent", "Crew 3", "--from", small.day(2), "--by", straight)
    small.rota("--erase", straight)
    assert small.value("SELECT list(DISTINCT made_by) FROM rota_change") == ["Former staff 1"]


def test_ids_that_only_number_the_rows_move_nobodys_shifts(small):
    names = [f"Crew {n}" for n in range(1, 11) if n != 5]
    rows = "".join(f"{number},{name},36\n" for number, name in enumerate(names, 1))
    small.write("staff.csv", "id,name,weekly_hours\n" + rows)
    with pytest.raises(InputError, match='id "9", which was that of "Crew 9"'):
        small.extend()


def test_a_night_worked_before_the_rota_keeps_its_first_morning_free(small):
    names = [
        name for (name, _), (start, _) in small.shifts().items() if f"{start}" < "2024-03-18 12"
    ]
    rows = [f"{name},2024-03-17 19:00,2024-03-18 07:00\n" for name in names]
    too_late = "Crew 1,2024-03-20 07:00,2024-03-20 19:00\n"
    small.write("worked.csv", "name,shift_start,shift_end\n" + "".join(rows) + too_late)
    small.configure(small.settings + 'worked = "worked.csv"')
    small.rota("--restart")
    mornings = [
        name for (name, _), (start, _) in small.shifts().items() if f"{start}" < "2024-03-18 12"
    ]
    assert len(mornings) == len(names) > 0 and not set(mornings) & set(names)
    assert (
        min(day for _, day in small.shifts()) == small.day(0) and "are not used: 1." in small.note()
    )


def test_each_person_has_one_of_the_plans_breaks_and_sees_it(small, documents):
    def assert_breaks_are_the_plans():
        shifts, breaks = small.shifts(), small.query("FROM rota_break")
        assert sorted((row["person"], row["day"]) for row in breaks) == sorted(shifts)
        for row in breaks:
            start, _ = shifts[row["person"], row["day"]]
            assert row["break_start"] - start in (timedelta(hours=5), timedelta(hours=6))
        planned = small.query("FROM schedule_break WHERE plan = 'recommended'")
        assert Counter(row["break_start"] for row in breaks if row["day"] < small.day(7)) == {
            row["break_start"]: row["staff"] for row in planned
        }
        return {(row["person"], row["day"]): row["break_start"] for row in breaks}

    before = assert_breaks_are_the_plans()
    _, one, other, _, day = swap = small.lawful_swap()
    small.rota(*swap)
    taken = before.pop((one, day))
    assert assert_breaks_are_the_plans() == before | {(other, day): taken}

    label = f"{taken:%H:%M}-{taken + timedelta(hours=1):%H:%M}"
    [event] = [event for uid, event in small.events(other).items() if f"{day:%Y%m%d}" in uid]
    assert event["DESCRIPTION"] == f"Breaks: {label}"
    sheet = openpyxl.load_workbook(small.root / "published/plan.xlsx")["Daily sheet"]
    assert (day, other, label) in [(row[0].date(), *row[3:]) for row in list(sheet.values)[1:]]
    printed = small.rota("--day", day, "--format", "json").rows
    assert (other, label) in [(row["person"], row["breaks"]) for row in printed]


def every_byte(root):
    """All that is stored and published. Tables and workbooks are also read, as they are packed."""
    import duckdb

    for file in (*root.glob("published/**/*"), *root.glob("data/**/*")):
        yield file, file.name.encode() + (file.read_bytes() if file.is_file() else b"")
        if file.suffix == ".xlsx":
            with zipfile.ZipFile(file) as book:
                yield file, b"".join(map(book.read, book.namelist()))
        elif file.suffix == ".parquet":
            yield file, str(duckdb.read_parquet(str(file)).fetchall()).encode()
        elif file.suffix == ".duckdb":
            with duckdb.connect(file, read_only=True) as db:
                for (table,) in db.sql("SELECT table_name FROM duckdb_tables()").fetchall():
                    yield table, str(db.table(table).fetchall()).encode()


@pytest.fixture
def with_a_leaver(small, documents):
    """Crew 2 became Zyxwv Old and then Zyxwv New, and has left. Both names are in many places."""
    for name in ("Zyxwv Old", "Zyxwv New"):
        small.write("staff.csv", small.staff.replace("Crew 2", name))
        small.extend()
    small.rota("--absent", "Zyxwv New", "--from", small.day(2), "--by", "zyxwv new")
    small.extend(weeks_on=1)
    assert "still on the staff list" in small.rota("--erase", "Zyxwv New", status=2).err
    small.write("staff.csv", small.staff.replace("2,Crew 2,36\n", ""))
    small.write("leave.csv", small.leave + "Zyxwv New,2024-04-01,2024-04-02\n")
    with pytest.raises(InputError, match="Zyxwv"):
        small.extend(weeks_on=1)
    small.write("leave.csv", small.leave)
    return small


def test_a_leaver_is_erased_and_the_totals_stay(with_a_leaver):
    small = with_a_leaver
    totals = "SELECT count(*), sum(paid_hours) FROM {} WHERE {} < '2024-03-25'"
    totals = [totals.format("rota_shift", "day"), totals.format("rota_week", "week_start")]
    before, ids = list(map(small.query, totals)), small.events("Zyxwv New").keys()
    others = {key: shift for key, shift in small.shifts().items() if "Crew" in key[0]}
    assert sum(b"Zyxwv" in data for _, data in every_byte(small.root)) > 10
    assert "Former staff 1" in small.rota("--erase", "zyxwv old").err
    traces = [b"zyxwv", next(iter(ids))[:24].encode()]
    assert [
        at for at, data in every_byte(small.root) if any(t in data.lower() for t in traces)
    ] == []
    assert list(map(small.query, totals)) == before and others.items() <= small.shifts().items()
    assert "Former staff 1" in small.rota("--edition", 1).out
    assert "erased already" in small.rota("--erase", "Zyxwv New", status=2).err


@pytest.mark.long
def test_an_erasure_reaches_lines_of_work_and_postgresql(with_a_leaver, postgres, monkeypatch):
    import psycopg

    def rows_with_the_name():
        with psycopg.connect(postgres) as server:
            tables = server.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'erasure'")
            query = "SELECT count(*) FROM erasure.{} AS row WHERE row::TEXT ILIKE '%zyxwv%'"
            counts = {
                name: server.execute(query.format(name)).fetchone()[0]
                for (name,) in tables.fetchall()
            }
        return {name for name, count in counts.items() if count}

    small, publish = with_a_leaver, '[publish]\npostgres_schema = "erasure"\n'
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", postgres)
    small.configure(f'{small.settings}{publish}[roster]\npreset = "eu"\nnames = ["Zyxwv New"]')
    small.run("refresh", "--week", small.day(7))
    assert {"roster_line", "rota_shift", "rota_change", "run"} <= rows_with_the_name()
    assert "names under [roster]" in small.rota("--erase", "Zyxwv New", status=2).err
    small.configure(small.settings + publish)

    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", postgres.replace("not-for-logs", "wrong"))
    assert "Run the command again" in small.rota("--erase", "Zyxwv New", status=1).err
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", postgres)
    small.rota("--erase", "Zyxwv New")
    assert rows_with_the_name() == set()
    assert [at for at, data in every_byte(small.root) if b"zyxwv" in data.lower()] == []

    versions = "SELECT version_id FROM plan_version"
    small.write_log("b.csv", small.generate(1, small.midnight(0), per_hour=0.3))
    small.run("refresh")  # the warehouse that was written anew goes on from its old numbers
    numbers = [row["version_id"] for row in small.query(versions, database="data/warehouse.duckdb")]
    assert len(numbers) == len(set(numbers))


def test_a_leaver_in_the_middle_of_a_week_keeps_the_hours_that_they_worked(small, monkeypatch):
    monkeypatch.setattr("tasks.project.Project.today", lambda _: small.day(5))
    worked = sum(name == "Crew 2" and day < small.day(5) for name, day in small.shifts())
    small.write("staff.csv", small.staff.replace("2,Crew 2,36\n", ""))
    small.extend()
    hours = small.value("SELECT sum(paid_hours) FROM rota_week WHERE person = 'Crew 2'")
    assert hours == 12 * worked > 0
