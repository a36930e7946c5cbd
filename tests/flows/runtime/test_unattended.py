"""What a user who never looks at the terminal relies on."""

import json
from datetime import date, datetime, timedelta

import duckdb
import pytest

pytestmark = pytest.mark.usefixtures("no_documents")

FIFTH_WEEK = datetime(2024, 1, 29)


@pytest.fixture
def project(refreshed, tmp_path):
    return refreshed.copy_to(tmp_path / "desk")


@pytest.mark.long
def test_stale_logs_are_warned_of_on_every_run_and_fresh_ones_are_not(project):
    assert "The logs are stale" in project.run("refresh").err
    assert project.run("status", "--format", "json", status=1).rows[0]["stale"]
    today = project.load().today()
    first = datetime.combine(today - timedelta(today.weekday() + 21), datetime.min.time())
    project.write_log("recent.csv", project.generate(3, first))
    project.configure("[history]\nweeks = 3")
    assert "are stale" not in project.run("refresh").err + project.run("status").err


@pytest.mark.long
def test_weeks_ahead_are_planned_and_the_views_show_the_newest(project):
    project.configure("[refresh]\nweeks_ahead = 2").run("refresh")
    weeks = [row["week_start"] for row in project.query("FROM plan_summary ORDER BY week_start")]
    assert weeks == [date(2024, 1, 29), date(2024, 2, 5)]
    assert project.value("SELECT week_start FROM latest_plan_summary") == weeks[1]
    joined = (
        "schedule_slot JOIN dim_slot USING (slot_start) JOIN dim_calendar USING (day, week_start)"
    )
    assert project.value(f"SELECT count(*) FROM {joined} JOIN dim_queue USING (queue)") == 2 * 168
    for catalogue in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
        assert not project.query(f"FROM {catalogue} WHERE NOT internal AND comment IS NULL")


@pytest.mark.long
def test_a_thin_night_shift_last_week_is_warned_of(project):
    def plan(floor, week):
        shifts = '[shifts]\nslot = "1h"\nstarts = ["06:00", "14:00", "22:00"]\nbreaks = []'
        project.configure(f"[service]\nmin_on_duty = {floor}", shifts=shifts)
        return project.run("refresh", "--week", week).err

    plan(12, "2024-01-29")
    said = plan(15, "2024-02-05")
    assert "up to 3 short of what this plan assumes, in 6 slots (00:00, 01:00" in said
    assert "night shifts" not in plan(12, "2024-02-05")


def test_a_replanned_week_keeps_its_earlier_version(project):
    [first] = project.query("FROM plan_summary")
    project.configure("[service]\ndelayed_share = 0.3").run("refresh")
    old, new = project.query("FROM plan_history ORDER BY version")
    assert (old["is_current"], old["paid_hours"], new["is_current"]) == (
        False,
        first["paid_hours"],
        True,
    )
    assert "0.3" in new["settings"] and "0.3" not in old["settings"]
    assert json.loads(old["files"]) == project.query("SELECT file, sha256 FROM source_file")
    assert (
        project.value("SELECT 8 * sum(staff) FROM shift_history WHERE version = 1")
        == old["paid_hours"]
    )


@pytest.mark.long
def test_a_deleted_file_keeps_its_history_until_it_is_forgotten(project):
    later = project.write_log("february.csv", project.generate(1, FIFTH_WEEK))
    project.run("refresh")
    assert "Move or delete it first" in project.run("forget", "logs/february.csv", status=2).err
    later.unlink()
    [plan] = project.run("refresh", "--format", "json").rows
    assert plan["week_start"] == "2024-02-05"
    assert 'Did you mean "logs/february.csv"' in project.run("forget", "logs/feb.csv", status=2).err
    project.run("forget", "logs/february.csv")
    [plan] = project.run("refresh", "--format", "json").rows
    assert plan["week_start"] == "2024-01-29"
    assert project.value("SELECT list(file) FROM source_file") == ["logs/january.csv"]


def test_a_failure_calls_the_webhook_once_and_a_success_never(project, webhook):
    project.run("refresh")
    project.write("logs/broken.csv", "Received,Cleared\n2024-01-30 10:00,\n" + "soon,\n" * 9)
    project.run("refresh", status=1)
    project.configure("colour = 1").run("refresh", status=2)
    assert [(call["project"], call["command"]) for call in webhook] == [("desk", "refresh")] * 2
    assert "logs/broken.csv" in webhook[0]["text"] and "colour" in webhook[1]["text"]


@pytest.mark.prefect_tasks
def test_runs_have_names_and_artifacts_in_prefect(project):
    from prefect import get_client
    from prefect.client.schemas.filters import ArtifactFilter

    assert "artifacts" not in project.run("refresh", "--week", "2024-01-29").err.split("\nIn ")[0]
    run_id = project.value("SELECT arg_max(run_id, started_at_utc) FROM run")
    with get_client(sync_client=True) as client:
        assert client.read_flow_run(run_id).name == "refresh desk 2024-01-29"
        own = ArtifactFilter(flow_run_id={"any_": [run_id]})
        tables = {
            found.key: json.loads(found.data)
            for found in client.read_artifacts(artifact_filter=own)
        }
    assert tables["plan-summary"][0]["paid_hours"] == project.value(
        "SELECT paid_hours FROM plan_summary"
    )
    assert "cover_holds" in [row["check_name"] for row in tables["data-quality"]]


@pytest.mark.prefect_tasks
def test_a_passing_fault_is_tried_again_and_bad_data_is_not(prefect_server):
    from prefect import flow

    from flows.runtime.stage import stage
    from watchbill.errors import InputError, PassingError

    tries = []

    def fails_once(kind):
        tries.append(kind)
        if tries.count(kind) == 1:
            raise kind("in the way")

    @flow
    def both():
        stage(fails_once)(PassingError)
        stage(fails_once)(InputError)

    with pytest.raises(InputError):
        both()
    assert tries == [PassingError, PassingError, InputError]


def test_a_newer_format_is_refused_and_left_as_it_is(project):
    with duckdb.connect(project.root / "data" / "warehouse.duckdb") as db:
        db.execute("UPDATE format_version SET version = 99")
    before = project.query("FROM stored_run", database="data/warehouse.duckdb")
    assert "has format 99" in project.run("refresh", status=2).err
    assert project.query("FROM stored_run", database="data/warehouse.duckdb") == before


@pytest.mark.long
def test_a_wrong_column_in_new_settings_changes_nothing_but_a_broken_source_stops_only_itself(
    project,
):
    other = '[calls.yard]\nfiles = "yard.csv"\narrived = "Received"\nended = "{}"'
    yard = project.write("yard.csv", (project.root / "logs" / "january.csv").read_text())
    before = project.configure(other.format("Clear")).files()
    assert 'Did you mean "Cleared"' in project.run("refresh", status=2).err
    assert project.files_less_one_failed_run() == before

    project.configure(other.format("Cleared")).run("refresh")
    yard.write_text("The export failed\nPlease try again\n")
    project.write_log("february.csv", project.generate(1, FIFTH_WEEK))
    project.run("refresh", status=2)
    newest = project.query("SELECT queue, latest_week FROM dim_queue ORDER BY queue")
    assert [str(row["latest_week"]) for row in newest] == ["2024-02-05", "2024-01-29"]
    assert "The last run failed. yard:" in project.run("status", status=1).err


ROW = "Private Person,12 Secret Street,2024-01-30 10:00:00,2024-01-30 10:20:00\n"


def test_a_first_row_of_words_alone_is_not_listed_either(project):
    project.write("logs/next.csv", "Private Person,Secret Street,unknown,unknown\n" + ROW)
    said = project.run("check", status=2).err
    assert "no header" in said and "Secret" not in said


def test_a_file_with_no_header_is_not_quoted_anywhere(project, webhook, command, tmp_path):
    log = project.write("logs/next.csv", "".join(ROW.replace(" 10:", f" 1{n}:") for n in range(3)))
    said = [project.run(name, status=None).err for name in ("refresh", "check", "status")]
    for text in (*said, json.dumps(webhook)):
        assert "no header" in text and "Private" not in text and "Secret" not in text
    done = command("init", log, "--timezone", "UTC", "--project", fresh := tmp_path / "fresh")
    text = done.out + done.err + (fresh / "watchbill.toml").read_text()
    assert "header_rows = 0" in text and "Private" not in text and "Secret" not in text


@pytest.mark.parametrize(
    ("header", "row", "value"),
    [
        ("Received,Cleared", "12 Secret Street,", "Secret"),
        ("Received,Cleared", '"a ""Secret"" Street",', "Secret"),
        ("Received,Cleared", "2024-01-30 10:00,\n" + "Secret,\n" * 9, "Secret"),
        ("Received,Cleared", "03/04/2024 10:00,03/04/2024 10:10", "03/04"),
        ("Received,Cleared", '"Jane\nSecret",', "Secret"),
        ("Received,Secret,Street", "2024-01-30 10:00,,", "Secret"),
    ],
)
def test_a_webhook_names_the_file_and_quotes_no_value_of_it(project, webhook, header, row, value):
    project.write("logs/next.csv", f"{header}\n{row}\n")
    assert value in project.run("refresh", status=None).err
    [call] = webhook
    assert "logs/next.csv" in call["message"] and value not in json.dumps(call)


@pytest.mark.parametrize("fault", ["settings", "files", "lock"])
def test_a_refused_refresh_shows_in_status_even_once_mended_and_then_among_the_runs(project, fault):
    from warehouse.connection import write_lock

    log, away = project.root / "logs/january.csv", project.root / "january.csv"
    if fault == "settings":
        said = project.configure("colour = 1").run("refresh", status=2).err
        assert "The last run failed" in project.run("status", status=1).err
        project.configure()
    elif fault == "files":
        log.rename(away)
        said = project.run("refresh", status=2).err
        away.rename(log)
    else:
        with write_lock(project.load().warehouse):
            said = project.run("refresh", status=1).err
    cause = said.removeprefix("Error: ").strip()
    shown = project.run("status", "--format", "json", status=1)
    assert f"The last run failed. {cause}" in shown.err
    assert shown.rows[0]["last_run_status"] == "failed"
    project.run("refresh")
    runs = project.query("SELECT status, message FROM run ORDER BY started_at_utc")
    assert [tuple(run.values()) for run in runs[1:]] == [("failed", cause), ("unchanged", None)]
    assert "last run failed" not in project.run("status", status=1).err


def test_a_scheduled_flow_that_is_refused_shows_in_status_too(project):
    from flows.refresh import refresh
    from watchbill.errors import InputError

    with pytest.raises(InputError):
        refresh(str(project.configure("colour = 1").root))
    assert "colour" in project.configure().run("status", status=1).err
