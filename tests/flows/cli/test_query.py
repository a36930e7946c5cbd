import pytest


def test_sql_prints_each_format(refreshed):
    text = "SELECT week_start, count(*) AS n, 'nan'::DOUBLE AS x FROM schedule_slot GROUP BY ALL"
    assert refreshed.run("sql", text, "--format", "json").rows == [
        {"week_start": "2024-01-29", "n": 168, "x": None}
    ]
    assert refreshed.run("sql", text, "--format", "csv").out == "week_start,n,x\n2024-01-29,168,\n"
    assert refreshed.run("sql", text).out == "week_start    n  x\n2024-01-29  168\n"


def test_a_repeated_column_name_loses_no_value(refreshed):
    [row] = refreshed.run("sql", "SELECT 1 AS a, 2 AS a", "--format", "json").rows
    assert list(row.values()) == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "DELETE FROM plan_summary",
        "SELECT 1; DROP TABLE run",
        "COPY run TO '{root}/run.csv'",
        "FROM '{root}/logs/january.csv'",
        "FROM plans",
    ],
)
def test_sql_only_reads_the_published_tables(refreshed, text):
    before = refreshed.files()
    assert not refreshed.run("sql", text.format(root=refreshed.root), status=2).out
    assert refreshed.files() == before


@pytest.mark.parametrize("line", [["sql", "SELECT 1"], ["status"]])
def test_before_any_refresh_they_say_to_run_one(new_folder, line):
    assert "watchbill refresh" in new_folder().run(*line, status=2).err


def test_status_tells_that_a_plan_is_stale(refreshed):
    done = refreshed.run("status", "--format", "json", status=1)
    [row] = done.rows
    assert (row["week_start"], row["stale"], row["last_run_status"]) == (
        "2024-01-29",
        True,
        "completed",
    )
    assert row["last_arrival"] == refreshed.generate(4)[-1]["Received"].isoformat()
    assert "no plan for this week" in done.err
