"""What later readings of a database add, replace and leave alone."""

from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from tests.conftest import SOURCE, generate
from watchbill.errors import SourceRefused

CALLS = generate(weeks=6, per_hour=2)
FEBRUARY_5 = datetime(2024, 2, 5)
FIVE_WEEKS = [call for call in CALLS if call["Received"] < FEBRUARY_5]
SINCE = FIVE_WEEKS[-1]["Received"] - timedelta(days=14)


def held(project):
    return sorted(project.counted().select("arrived", "service_s").rows())


def expected(calls):
    return sorted((c["Received"], (c["Cleared"] - c["Received"]).total_seconds()) for c in calls)


@pytest.fixture
def loaded(new_folder, sqlite):
    sqlite.create_calls().add(FIVE_WEEKS)
    project = new_folder(source=sqlite.source())
    project.ingest()
    return project


@pytest.mark.parametrize("keys", ["", 'id = "Id"'])
def test_changes_count_inside_the_look_back_and_not_before_it(loaded, sqlite, keys):
    loaded.configure(keys, sqlite.source()).ingest()
    recent = [call for call in FIVE_WEEKS if call["Received"] >= SINCE]
    older = FIVE_WEEKS[: -len(recent)]
    changed = [call | {"Cleared": call["Cleared"] + timedelta(minutes=7)} for call in recent[1:-1]]
    changed[50]["Received"] -= timedelta(minutes=3)
    del changed[100:110]
    sqlite.delete()  # so all before the look-back is purged, to the second
    sqlite.add(now := changed + CALLS[len(FIVE_WEEKS) :])
    loaded.ingest()
    assert held(loaded) == expected(older + now)


def test_a_run_with_nothing_new_stores_nothing_whatever_the_password(loaded, monkeypatch):
    monkeypatch.setenv("WATCHBILL_DATABASE_PASSWORD", "another")
    [result] = loaded.ingest().values()
    assert not result.is_new
    assert result.counts["read"] == sum(call["Received"] >= SINCE for call in FIVE_WEEKS)
    assert len(loaded.query("FROM log_file", database="data/warehouse.duckdb")) == 1


@pytest.mark.parametrize(
    ("kind", "written", "is_filtered"),
    [
        (sa.DateTime, lambda at: at, True),
        (sa.DateTime(timezone=True), lambda at: at.replace(tzinfo=UTC), True),  # Dublin's winter
        (sa.Text, lambda at: at.isoformat(), True),
        (sa.BigInteger, lambda at: 1000 * int(at.replace(tzinfo=UTC).timestamp()), True),
        (sa.Text, lambda at: f"{at:%d/%m/%Y %H:%M:%S}", False),
    ],
)
def test_the_filter_runs_in_the_database(new_folder, pg, line_to, kind, written, is_filtered):
    line = line_to(pg.create(at=kind, seconds=sa.Integer, caller=sa.Text))
    times = [datetime(2023, 11, 1) + n * timedelta(minutes=37) for n in range(5000)]
    rows = [{"at": written(at), "seconds": 60, "caller": "x" * 1000} for at in times]
    pg.add(rows[:-10])
    project = new_folder(source=pg.source('arrived = "at"\nduration = "seconds"\n'))
    project.ingest()
    first, line.carried = line.carried, 0
    assert first < 100 * len(rows)  # so no caller's name was fetched
    pg.add(rows[-10:])
    project.ingest()
    assert project.counted()["arrived"].to_list() == times
    assert (line.carried < first / 4) == is_filtered


@pytest.mark.parametrize("days_left", [0, 5])
def test_an_empty_or_short_look_back_deletes_nothing(loaded, sqlite, days_left):
    received = sqlite.table.c.Received
    sqlite.delete(received >= SINCE + timedelta(days=days_left))
    if days_left:  # new rows do not make up for the lost ones
        sqlite.add(generate(weeks=2, first=FEBRUARY_5, per_hour=2))
    with pytest.raises(SourceRefused, match="--reread"):
        loaded.ingest()
    assert held(loaded) == expected(FIVE_WEEKS)


def test_reading_all_again_takes_old_changes_and_keeps_what_was_purged(loaded, sqlite):
    spared, purged, rest = FIVE_WEEKS[5], FIVE_WEEKS[:300], FIVE_WEEKS[300:]
    rest = [
        rest[0] | {"Cleared": rest[0]["Cleared"] + timedelta(hours=1)},
        *rest[1:200],
        *rest[900:],
    ]
    sqlite.delete()
    with pytest.raises(SourceRefused):
        loaded.ingest(reread=True)
    sqlite.add([spared, *rest])
    [result] = loaded.ingest(reread=True).values()
    assert held(loaded) == expected(purged + rest)
    assert any("lacks 700 of the rows" in (verdict.message or "") for verdict in result.verdicts)


def test_a_purge_that_reaches_into_the_look_back_loses_nothing(loaded, sqlite):
    sqlite.delete(sqlite.table.c.Received < SINCE + timedelta(days=2))
    [result] = loaded.ingest().values()
    assert held(loaded) == expected(FIVE_WEEKS)
    assert any("taken as purged" in (verdict.message or "") for verdict in result.verdicts)


def test_a_row_dated_months_ahead_does_not_move_the_look_back(loaded, sqlite):
    stray = CALLS[0] | {"Received": datetime(2024, 11, 2, 9), "Cleared": datetime(2024, 11, 2, 10)}
    sqlite.add([stray])
    loaded.ingest()
    sqlite.add(CALLS[len(FIVE_WEEKS) :])
    loaded.ingest()
    assert held(loaded) == expected([*CALLS, stray])


def test_a_new_mapping_reads_all_again(loaded, sqlite):
    loaded.configure('where = { Kind = ["Fall"] }', sqlite.source()).ingest()
    assert held(loaded) == expected(call for call in FIVE_WEEKS if call["Kind"] == "Fall")


@pytest.mark.parametrize("keys", ["", 'id = "Id"'])
@pytest.mark.parametrize("renamed", [False, True])
def test_a_move_from_files_and_back_counts_each_call_once(new_folder, sqlite, keys, renamed):
    project = new_folder(keys)
    project.write_log("a.csv", FIVE_WEEKS[:900])
    project.write_log("b.csv", FIVE_WEEKS[800:])
    project.ingest()
    sqlite.create_calls().add(CALLS[400:])  # it has purged the first days
    source = sqlite.source()
    if renamed:
        query = f"query = 'SELECT Id, Received AS at, Cleared AS until FROM {sqlite.table.name}'"
        source = sqlite.source(f'{query}\narrived = "at"\nended = "until"\n')
        source = source.replace(f"table = '{sqlite.table.name}'\n", "")
    for _ in range(2):
        project.configure(keys, source).ingest()
        assert held(project) == expected(CALLS)
    project.configure(keys, SOURCE).ingest()
    assert held(project) == expected(CALLS)


def test_an_old_failure_gets_its_late_repair(new_folder, sqlite):
    start, hour = datetime(2024, 1, 1), timedelta(hours=1)
    rows = [
        {"asset": f"P{n % 7}", "down": start + 30 * n * hour, "up": start + (30 * n + 5) * hour}
        for n in range(60)
    ]
    rows[3]["up"] = None
    sqlite.create(asset=sa.Text, down=sa.DateTime, up=sa.DateTime).add(rows[:50])
    keys = 'asset = "asset"\nfailed = "down"\nrepaired = "up"\n'
    project = new_folder(source=sqlite.source(keys, "failures.pumps"))
    project.ingest()
    rows[3]["up"] = rows[52]["down"]
    del rows[47]
    sqlite.delete()
    sqlite.add(rows)
    project.ingest()
    assert sorted(project.counted().select("failed", "repaired").rows()) == [
        (row["down"], row["up"]) for row in rows
    ]
    assert not any(result.is_new for result in project.ingest().values())


def test_a_log_of_ages_is_read_whole_each_time(new_folder, sqlite):
    rows = [{"asset": f"P{n % 3}", "age": 10.0 + n} for n in range(30)]
    sqlite.create(asset=sa.Text, age=sa.Float).add(rows[:20])
    project = new_folder(source=sqlite.source('asset = "asset"\nage = "age"\n', "failures.pumps"))
    project.ingest()
    sqlite.add(rows[20:])
    project.ingest()
    sqlite.delete(sqlite.table.c.age > 15)
    with pytest.raises(SourceRefused):
        project.ingest()
    assert sorted(project.counted()["age"]) == [row["age"] for row in rows]


def test_a_question_sees_rows_that_no_run_has_stored(loaded, sqlite):
    sqlite.add(CALLS[len(FIVE_WEEKS) :])
    [week] = loaded.run("forecast", "--by", "week", "--format", "json").rows
    assert week["slot_start"].startswith("2024-02-12")
    assert held(loaded) == expected(FIVE_WEEKS)
