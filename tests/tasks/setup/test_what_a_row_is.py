"""Exports whose rows are not one call each. The files in exports/ are invented."""

import runpy
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from tasks.ingest.dry_run import dry_run
from tasks.project import load_project
from tasks.setup.origins import LogOrigin
from tasks.setup.project import draft_project
from tasks.setup.settings_text import settings_text
from watchbill.errors import InputError

EXPORTS = Path(__file__).parent / "exports"
shapes = runpy.run_path(str(Path(__file__).parent / "shapes.py"))
RIGHT = {
    "interval_odd_count_name": {"calls": 9023, "busy_hours": 719.16},
    "interval_blank_counts": {"calls": 7263, "busy_hours": 562.19},
    "interval_minutes_seconds": {"calls": 8584, "busy_hours": 655.72},
    "row_per_event": {"calls": 150, "busy_hours": 11.42, "folded": 300},
    "row_per_update": {"calls": 120, "busy_hours": 58.44, "folded": 222},
    "legs_and_outbound": {"calls": 140, "busy_hours": 9.70, "outbound": 60, "abandoned": 0},
    "no_header": {"calls": 130, "busy_hours": 10.30},
    "types_under_header": {"calls": 130, "busy_hours": 9.92},
    "turnout_is_work": {"calls": 130, "busy_hours": 74.08},
    "spans_beside_times": {"calls": 130, "busy_hours": 75.54},
    "planned_orders": {"failures": 72},
    "alarms_and_all_clear": {"failures": 80, "repaired": 80},
}


class Asked(Exception):
    pass


def never(question):
    raise Asked(question)


def read(root, *paths, ask=never, **given):
    """The row of `check`, under the settings that `init` writes."""
    (root / "watchbill.toml").write_text(
        settings_text("UTC", draft_project(LogOrigin(root, list(paths)), "UTC", ask, given))
    )
    found = dry_run(project := load_project(root), list(project.sources))
    assert not found.refusals
    [row] = found.queues + found.fleets
    assert row["rows"] == row["kept"] + row["filtered"] + row["set_aside"]
    return row


def some(row, wanted):
    return {key: row[key] for key in wanted}


@pytest.mark.parametrize("name", RIGHT)
def test_init_and_check_give_the_right_totals_with_no_doubt_left(command, tmp_path, name):
    said = command("init", EXPORTS / f"{name}.csv", "--timezone", "UTC", "--project", tmp_path).out
    done = command("check", "--project", tmp_path, "--format", "json")
    assert some(done.rows[0], RIGHT[name]) == pytest.approx(RIGHT[name], abs=0.005)
    assert "Each row is" in said and f"{next(iter(RIGHT[name].values())):,} " in said
    assert "Warning" not in done.err and not done.rows[0]["set_aside"]


def test_the_line_that_init_says(command, tmp_path):
    said = command(
        "init", EXPORTS / "interval_odd_count_name.csv", "--timezone", "UTC", "--project", tmp_path
    ).out
    assert "Each row is half an hour's totals: 9,023 calls, 719 busy hours." in said


def test_agents_states_are_refused(command, tmp_path):
    said = command(
        "init", EXPORTS / "agent_states.csv", "--timezone", "UTC", "--project", tmp_path, status=2
    ).err
    assert (
        "not a log of calls" in said and "agents' states" in said and not list(tmp_path.iterdir())
    )


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2))])
@pytest.mark.parametrize("shape", shapes["SHAPES"], ids=lambda shape: shape.__name__)
def test_the_same_totals_under_other_names_and_orders(tmp_path, shape, seed):
    writer = shapes["Writer"]([seed, len(shape.__name__)])
    path = writer.write(tmp_path / "log.csv", export := shape(writer))
    if not export.totals:
        with pytest.raises(InputError, match="agents' states"):
            read(tmp_path, path)
    else:
        assert some(read(tmp_path, path), export.totals) == pytest.approx(export.totals, rel=1e-6)


@pytest.mark.parametrize("overlap", [0, 40])
@pytest.mark.parametrize(
    "name", ["row_per_event", "row_per_update", "legs_and_outbound", "alarms_and_all_clear"]
)
def test_a_calls_rows_may_fall_in_two_files(tmp_path, name, overlap):
    header, *rows = (EXPORTS / f"{name}.csv").read_text().splitlines(keepends=True)
    cuts = [0, 1, 41, 82, 101, 143, len(rows)]
    paths = [tmp_path / f"log{n}.csv" for n in range(len(cuts) - 1)]
    for path, first, stop in zip(paths, cuts, cuts[1:], strict=False):
        path.write_text(header + "".join(rows[max(0, first - overlap) : stop]))
    wanted = {key: value for key, value in RIGHT[name].items() if key not in ("folded", "outbound")}
    assert some(read(tmp_path, *paths), wanted) == pytest.approx(wanted, abs=0.005)


def test_events_are_folded_as_on_paper(new_folder):
    project = new_folder(
        source='timezone = "UTC"\n[calls.desk]\nfiles = "log.txt"\n'
        'header_rows = 0\narrived = "Column 1"\n'
        'id = "Column 2"\nfold = "events"\narrives = { "Column 3" = "IN" }\nstarts = '
        '{ "Column 3" = "UP" }\n'
        'ends = { "Column 3" = "END" }\nabandoned = '
        '{ "Column 3" = "GONE" }\n[quality]\nmax_imputed_share = 0.5\n'
    )
    steps = [
        *((0, "z", "END"), (10, "a", "IN||x"), (15, "a", "UP|5"), (75, "a", "END|5|60")),
        *((80, "a", "IN"), (100, "a", "UP"), (130, "a", "END")),  # passed on to a second person
        *((200, "b", "IN"), (205, "b", "RING"), (245, "b", "GONE|1|45")),
        *((86_400, "a", "IN"), (86_401, "a", "UP"), (86_408, "a", "END")),  # the id comes back
        *((90_000, "c", "IN"), (90_002, "c", "UP")),  # still in hand
    ]
    project.write(
        "log.txt", "".join(f"{1_736_750_000 + at}|{call}|{rest}\n" for at, call, rest in steps)
    )
    project.ingest()
    assert project.counted().select("wait_s", "service_s", "abandoned").rows() == [
        (5, 90, False),
        (45, None, True),
        (1, 7, False),
        (2, None, False),
    ]


def test_outbound_calls_can_be_kept(tmp_path):
    row = read(tmp_path, EXPORTS / "legs_and_outbound.csv", keep_outbound=True)
    assert (row["calls"], row["outbound"]) == (200, 0)


def test_packed_units_in_a_zip_each_become_a_units_work(new_folder):
    project, cells = new_folder(), ["E1 M2", "M2", "E1 L3 M7"]
    rows = "".join(
        f"2025-01-13 {n // 3:02}:{n % 3}1:07,2025-01-13 {n // 3:02}:{n % 3}7:07,{cells[n % 3]}\n"
        for n in range(60)
    )
    with zipfile.ZipFile(path := project.root / "runs.zip", "w") as archive:
        archive.writestr("runs.csv", "Dispatched,Cleared,Units\n" + rows)
    assert some(read(project.root, path), ["calls", "busy_hours"]) == {
        "calls": 120,
        "busy_hours": 12,
    }
    assert read(project.root, path, only_units="m*")["calls"] == 60
    read(project.root, path, only_units="E*")
    project.ingest()
    assert project.counted()["calls"].to_list() == [1] * 40


def test_where_two_readings_fit_it_asks_and_shows_what_each_gives(tmp_path):
    rows = (
        f"{n // 2 + 500},2025-01-13 {n // 6:02}:{n // 2 % 3}1:07,{600 + 60 * (n % 2)},{'AB'[n % 2]}"
        for n in range(120)
    )
    (path := tmp_path / "log.csv").write_text(
        "Job No,Received,Duration secs,Crew\n" + "\n".join(rows)
    )
    with pytest.raises(Asked) as asked:
        read(tmp_path, path)
    said = {proposal.settings["fold"]: text for text, proposal in asked.value.args[0].answers}
    assert "60 calls, 11.0 busy hours" in said["updates"]
    assert "120 calls, 21.0 busy hours" in said["none"]
    assert (
        read(tmp_path, path, fold="none")["calls"] == 120
        and read(tmp_path, path, fold="legs")["calls"] == 60
    )


@pytest.mark.parametrize(
    ("name", "first"),
    [("callid", 1.7e9), ("X", 4e6), ("Y", 5e8), ("Content length", 900), ("Bytes", 900)],
)
def test_an_id_or_a_size_is_never_offered_as_a_duration(tmp_path, name, first):
    random, calls = np.random.default_rng(0), shapes["Writer"](0).calls()
    values = first + np.arange(200) * 3 if first > 1000 else random.exponential(first, 200).round()
    rows = "".join(f"{call.came},{value:.0f}\n" for call, value in zip(calls, values, strict=True))
    (path := tmp_path / "log.csv").write_text(f"Call Time,{name}\n{rows}")
    [draft] = draft_project(LogOrigin(tmp_path, [path]), "UTC", never, {}).values()
    assert draft.lacks_service_time and "duration" not in draft.offered


BY_HAND = {
    "interval_odd_count_name": (
        'date = "Date"\narrived = "Interval"\nduration = "AHT (sec)"',
        'count = "Offer", interval = "30m"',
    ),
    "row_per_event": ('arrived = "time"\nduration = "callid"', 'fold = "events", id = "callid"'),
    "row_per_update": (
        'arrived = "opened_at"\nended = "resolved_at"',
        'fold = "updates", id = "number"',
    ),
    "legs_and_outbound": (
        'arrived = "Call Time"\nduration = "Talking"',
        "Calls made outward are read as demand",
    ),
    "agent_states": ('arrived = "Start Time"\nended = "End Time"', "agents' states"),
    "types_under_header": (
        'arrived = "dateTimeOrigination"\nduration = "duration"',
        "header_rows = 2",
    ),
    "planned_orders": (
        'failed = "Bas. start date"\nasset = "Equipment"',
        "Planned work is read as failures",
    ),
    "alarms_and_all_clear": (
        'failed = "time_on"\nasset = "turbine"',
        'all_clear = { status = ["OK"] }',
    ),
}


def by_hand(make, name):
    kind = "failures" if "failed" in BY_HAND[name][0] else "calls"
    project = make(
        source=f'timezone = "UTC"\n[{kind}.own]\nfiles = "log.csv"\n{BY_HAND[name][0]}\n'
    )
    project.write("log.csv", (EXPORTS / f"{name}.csv").read_text())
    return project


@pytest.mark.parametrize("name", BY_HAND)
def test_a_mapping_written_by_hand_reads_as_it_says_and_is_doubted(new_folder, name):
    done = by_hand(new_folder, name).run("check", "--format", "json", status=None)
    assert BY_HAND[name][1] in done.err and not done.rows[0]["folded"] + done.rows[0]["outbound"]


@pytest.mark.long
def test_a_refresh_warns_too_and_plans_from_folded_calls(new_project):
    project = by_hand(new_project, "row_per_update")
    assert 'fold = "updates"' in project.run("refresh").err
    twice = project.value("SELECT calls FROM plan_summary")
    project.write(
        "watchbill.toml",
        project.load().text.replace("[calls.own]", '[calls.own]\nfold = "updates"\nid = "number"'),
    )
    assert "fold =" not in project.run("refresh").err
    assert project.value("SELECT calls FROM plan_summary") == pytest.approx(
        twice * 120 / 342, rel=0.15
    )


def test_a_later_all_clear_is_not_known_to_an_earlier_plan(new_folder):
    from warehouse.connection import connect, frame
    from warehouse.scripts import script

    project = new_folder(
        source='[failures.own]\nfiles = "log.csv"\nfailed = "at"\nasset = "pump"\n'
        'all_clear = { state = "OK" }\n'
    )
    changes = ["01,OK", "02,E1", "03,E2", "05,OK", "06,OK", "09,E1", "12,OK"]
    project.write(
        "log.csv", "pump,at,state\n" + "".join(f"P,2025-01-{change}\n" for change in changes)
    )
    project.ingest()
    with connect(project.load().warehouse) as db:
        rows = frame(db, script("staging/failures"), {"source": "own", "stop": date(2025, 1, 10)})
    assert [(a.day, z and z.day) for a, z in rows.select("failed", "repaired").rows()] == [
        (2, 5),
        (9, None),
    ]


HEADINGS = [
    *(
        "Time",
        "Date",
        "Start",
        "End",
        "Duration",
        "Call ID",
        "id",
        "Event",
        "Status",
        "Agent",
        "Units",
        "Calls",
    ),
    *(
        "Machine",
        "Order Type",
        "AHT",
        "Talk",
        "Direction",
        "Arrived",
        "Left",
        "hour",
        "Answered",
        "",
        "x",
    ),
]
CELLS = [
    lambda r, n: f"2025-01-{13 + n // 24 % 9} {n % 24:02}:00",
    lambda r, n: f"2025-01-13 {r.integers(24):02}:{r.integers(60):02}:{r.integers(60):02}",
    lambda r, n: f"2025-01-{r.integers(1, 29):02}",
    lambda r, n: f"{r.integers(24)}:{r.integers(60):02}",
    lambda r, n: r.integers(0, 400),
    lambda r, n: n // 3,
    lambda r, n: 1_736_750_000 + 50 * n,
    lambda r, n: ("OK", "Fault", "ENTERQUEUE", "Outbound", "E1 M2", "Break")[r.integers(6)],
    lambda r, n: ("New", "Active", "Resolved")[n % 3],
    lambda r, n: ("", "0", "-1", "1e99", "x")[r.integers(5)],
    lambda r, n: "",
    lambda r, n: 0,
]


def any_table(path, seed):
    random = np.random.default_rng(seed)
    width, count = random.integers(1, 7), random.choice([1, 2, 5, 40, 90])
    makers = random.choice(CELLS, width, p=np.r_[3, 3, [1] * 10] / 16)
    rows = [[make(random, n) for make in makers] for n in range(count)]
    header = [random.choice(HEADINGS, width)] * (random.random() < 0.9)
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in header + rows))
    return path


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 200), marks=pytest.mark.long)])
def test_no_table_ends_in_a_traceback(command, tmp_path, seeds):
    outcomes = set()
    for seed in seeds:
        (root := tmp_path / str(seed)).mkdir()
        done = command(
            "init",
            any_table(root / "log.csv", seed),
            "--timezone",
            "UTC",
            "--project",
            root,
            status=None,
        )
        checked = command("check", "--project", root, status=None) if not done.status else done
        assert {done.status, checked.status} <= {0, 2}, (seed, checked.err)
        outcomes.add(done.status)
    assert outcomes == {0, 2}


ORDINARY = {
    "a number that is mostly the same": lambda n: {"Dialled": 600 if n % 8 else 700 + n},
    "a warranty that is in or out": lambda n: {"Warranty": ("In", "Out")[n % 2]},
    "tags that look like call signs": lambda n: {"Tags": ("A1", "A1, B2", "C3")[n % 3]},
    "topics that sound like states": lambda n: {
        "Category": ("Printer offline", "Meeting room", "Training")[n % 3]
    },
    "callbacks on one ticket": lambda n: {"Call ID": f"C{n}", "Ticket No": f"T{n // 2}"},
    "a repair line": lambda n: {"Equipment": "Boiler", "Serial": f"S{n}", "Fault": "Leak"},
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_log_is_not_taken_for_another_shape(tmp_path, kind):
    writer = shapes["Writer"](0)
    calls = writer.calls(300, days=3)
    rows = [{"Start": c.came, "Talk Seconds": c.talk, **ORDINARY[kind](c.number)} for c in calls]
    path = writer.write(
        tmp_path / "log.csv", shapes["Export"](rows, wanted := shapes["totals"](calls))
    )
    assert some(read(tmp_path, path), wanted) == pytest.approx(wanted)


@pytest.mark.parametrize(
    "other", ["Agent Count", "Abandon Count", "Forecast Volume", "Extn Out Calls"]
)
def test_no_other_count_is_taken_for_the_calls(tmp_path, other):
    header, *rows = (EXPORTS / "interval_odd_count_name.csv").read_text().splitlines()
    lines = [
        f"{header.replace('Offer', 'Presented')},{other}",
        *(f"{row},{n % 7}" for n, row in enumerate(rows)),
    ]
    (path := tmp_path / "log.csv").write_text("\n".join(lines))
    assert read(tmp_path, path)["calls"] == 9023


@pytest.mark.parametrize(
    ("column", "failure", "planned"),
    [("Planned", "N", "Y"), ("Breakdown", "X", ""), ("PMNUM", "", "PM7"), ("Origin", "A", "B")],
)
def test_planned_work_by_a_flag_or_by_its_dates(tmp_path, column, failure, planned):
    rows = [row.split(",") for row in (EXPORTS / "planned_orders.csv").read_text().splitlines()[1:]]
    lines = [
        f"{day},{asset},{failure if kind == 'PM01' else planned}"
        for _, day, asset, kind, _ in rows
        if kind != "PM03"
    ]
    (path := tmp_path / "log.csv").write_text("\n".join([f"Date,Asset,{column}", *lines]))
    assert read(tmp_path, path)["failures"] == 72
