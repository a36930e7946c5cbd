"""The bundle against the declared tables. `make superset` tries it in Superset itself."""

import zipfile

import pytest
import yaml

from tasks.publish.superset.bundle import dataset_query, declared_tables

ADDRESS = "postgres://reader:s3cret@db.example/plans"


def bundle(project, *given):
    project.run("superset", *given, "--out", file := project.root / "bundle.zip")
    with zipfile.ZipFile(file) as opened:
        return {name: yaml.safe_load(opened.read(name)) for name in opened.namelist()}


def files_in(files, folder):
    return [content for name, content in files.items() if f"/{folder}/" in name]


def queries(files):
    """What each chart and filter asks of its dataset."""
    datasets = {dataset["uuid"]: dataset for dataset in files_in(files, "datasets")}
    for chart in files_in(files, "charts"):
        params, dataset = chart["params"], datasets[chart["dataset_uuid"]]
        metrics = params.get("metrics") or [params.get("metric")]
        aggregates = [metric["sqlExpression"] for metric in metrics if metric]
        columns = [
            *filter(None, [params.get("x_axis")]),
            *params.get("groupby", []),
            *params.get("all_columns", []),
        ]
        assert set(columns) <= {column["column_name"] for column in dataset["columns"]}
        conditions = [condition["sqlExpression"] for condition in params["adhoc_filters"]]
        where = " AND ".join(["queue <> ''", *conditions])
        grouped = f"GROUP BY {', '.join(columns)}" if columns and aggregates else ""
        yield (
            chart["slice_name"],
            f"SELECT {', '.join(columns + aggregates)} FROM ({dataset['sql']}) AS dataset "
            f"WHERE {where} {grouped}",
        )


def test_every_chart_reads_declared_columns_and_the_headline_is_the_plans(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    asked = dict(queries(bundle(project)))
    with declared_tables() as db:
        assert len(asked) == 28 and all(len(db.sql(sql).fetchall()) <= 1 for sql in asked.values())
    newest = asked["Paid hours"].replace("queue <> ''", "week = 'Newest'")
    assert project.value(newest) == project.value("SELECT paid_hours FROM latest_plan_summary")
    assert len(project.query(asked["Staff against need"])) == 168


def test_cost_and_stations_are_those_of_one_plan_each():
    with declared_tables() as db:

        def add(table, columns, *rows):
            for row in rows:
                values = f"'ems', DATE '2024-01-01', {row}"
                db.execute(f"INSERT INTO {table} (queue, week_start, {columns}) VALUES ({values})")

        def read(dataset, columns):
            return db.sql(f"SELECT {columns} FROM ({dataset_query(dataset)})").fetchall()

        db.execute("INSERT INTO dim_queue (queue, latest_week) VALUES ('ems', '2024-01-01')")
        add("plan_cost", "plan, cost", "'recommended', 900", "'current', 1000", "'standing', 950")
        add("headcount", "place, step, people", "1, 'leave', 7.5", "2, 'to_employ', 8")
        assert read("costs", "people_to_employ, in_post, cost, todays_cost") == [
            (8, None, 900, 1000)
        ]
        areas = "'recommended', 'Hills', 0.1", "'as_staffed', 'Hills', 0.3"
        add("station_area", "plan, station, late_share", *areas)
        assert read("stations", "late_predicted") == [(0.1,)]
        add("plan_summary", "plan, worse_than_plan", "'as_staffed', true")
        assert read("stations", "late_predicted") == [(0.3,)]


def test_a_written_bundle_holds_no_password_and_names_its_schema(new_folder):
    files = bundle(new_folder(), ADDRESS, "--schema", "ops")
    uri = files["watchbill/databases/plans.yaml"]["sqlalchemy_uri"]
    assert uri == "postgresql://reader:XXXXXXXXXX@db.example/plans" and "s3cret" not in str(files)
    assert {dataset["schema"] for dataset in files_in(files, "datasets")} == {"ops"}


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (("data/warehouse.duckdb",), "published/marts.duckdb"),
        (("mysql://a:s3cret@b/c",), "Write the address as"),
        ((ADDRESS,), "Give --schema"),
        (("--program", "no-such-superset"), "write the bundle with --out"),
    ],
)
def test_what_cannot_be_imported_says_why(new_folder, given, said):
    found = new_folder().run("superset", *given, status=2).err
    assert said in found and "s3cret" not in found
