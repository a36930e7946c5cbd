import subprocess
import sys

import pytest

LOG = """Received,Cleared,Team
2024-03-13 10:00,2024-03-13 11:30,North
2024-03-14 23:45,2024-03-15 00:15,North
2024-03-15 08:00,2024-03-15 09:00,South
2024-03-15 09:00,2024-03-15 09:10,Test
"""
FLEET = '[failures.pumps]\nfiles = "pumps.csv"\nasset = "Pump"\nage = "Hours"\n'


def check(folder, *args, status=0):
    return folder.run("check", *args, "--format", "json", status=status)


def picked(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_a_row_a_queue_and_a_row_a_fleet_and_nothing_written(new_folder):
    folder = new_folder('split_by = "Team"\nwhere_not = { Team = "test" }\n' + FLEET)
    folder.write("logs/a.csv", LOG)
    folder.write("pumps.csv", "Pump,Hours\nA,10\nA,30\nB,25\n")
    before = set(folder.root.rglob("*")), folder.files()
    *queues, fleet = check(folder).rows
    assert picked(queues, "queue", "rows", "kept", "filtered", "busy_hours") == [
        ("desk", 1, 0, 1, 0),
        ("desk/North", 2, 2, 0, 2),
        ("desk/South", 1, 1, 0, 1),
    ]
    assert picked(queues[1:2], "first_arrival", "last_arrival") == [
        ("2024-03-13T10:00:00", "2024-03-14T23:45:00")
    ]
    assert picked([fleet], "queue", "rows", "failures", "assets") == [("pumps", 3, 3, 2)]
    assert "desk/North" in folder.run("check").out
    assert (set(folder.root.rglob("*")), folder.files()) == before


def test_it_counts_as_a_refresh_does(new_folder):
    folder = new_folder()
    calls = folder.generate(weeks=0.2)
    calls[3]["Received"], calls[4]["Cleared"] = "soon", ""
    folder.write_log("a.csv", calls)
    [row] = check(folder).rows
    counts = folder.ingest()["a.csv"].counts
    assert (row["rows"], row["kept"]) == (counts["read"], counts["kept"])
    assert picked([row], "set_aside", "unreadable_time", "imputed", "no_end") == [(1, 1, 1, 1)]


def test_a_file_from_elsewhere_finds_its_source_and_its_siblings(new_folder, tmp_path):
    folder = new_folder(FLEET)
    folder.write("logs/a.csv", "Received,Cleared\n29/02/2024 10:00,29/02/2024 11:00\n")
    (new := tmp_path / "new.txt").write_text("Cleared;Received\n04/03/2024 9:30;04/03/2024 9:00\n")
    assert picked(check(folder, new).rows, "queue", "rows", "first_arrival") == [
        ("desk", 1, "2024-03-04T09:00:00")
    ]
    assert 'no column "Pump"' in check(folder, new, "--source", "pumps", status=2).err


def test_the_rows_of_a_refused_file_can_be_listed(new_folder):
    folder = new_folder()
    folder.write("logs/a.csv", LOG + "soon,,North\n,,North\n")
    outcome = check(folder, "--set-aside", status=2)
    assert picked(outcome.rows, "file", "line", "reason", "value") == [
        ("logs/a.csv", 6, "unreadable arrival time", "soon"),
        ("logs/a.csv", 7, "no arrival time", ""),
    ]
    assert "max_set_aside_share" in outcome.err


def test_one_damaged_file_does_not_hide_the_others(new_folder):
    folder = new_folder()
    folder.write("logs/a.csv", LOG[:-12])
    folder.write("logs/b.csv", LOG)
    outcome = check(folder, status=2)
    assert "logs/a.csv: It ends in the middle of line 5" in outcome.err
    assert outcome.rows[0]["kept"] == 4


@pytest.mark.parametrize(
    ("more", "text", "said"),
    [
        ("", LOG.replace("Cleared", "Cleard"), 'Did you mean "Cleard"?'),
        ("", "Received,Cleared\n", "No row of [calls.desk] is kept"),
        ('where = { Team = "East" }', LOG, "spelt as in the log"),
        ('encoding = "klingon"', LOG, "is not a code page"),
    ],
)
def test_a_fault_is_named(new_folder, more, text, said):
    folder = new_folder(more)
    folder.write("logs/a.csv", text)
    assert said in check(folder, status=2).err


def test_quotes_slashes_and_sql_stay_text_in_settings_saved_by_notepad(new_folder):
    folder, odd = new_folder(), "é'); DROP TABLE log_file; --"
    folder.write(f"logs/{odd}.csv", LOG.replace("Team", odd).replace("South", f"../{odd}"))
    text = f'timezone = "UTC"\n[calls."{odd}"]\nfiles = "logs/*"\nsplit_by = "{odd}"\n'
    text += 'arrived = "Received"\nended = "Cleared"\n'
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (folder.root / "watchbill.toml").write_text(text, encoding, newline="\r\n")
        assert check(folder).rows[0]["queue"] == f"{odd}/../{odd}"


def test_prefect_is_not_even_imported():
    code = "import sys, flows.cli, tasks.ingest.dry_run; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
