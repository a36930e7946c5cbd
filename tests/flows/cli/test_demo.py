import re

TRAP = "raise SystemExit('the folder of the user was imported')\n"


def test_the_installed_demo_is_quiet_and_writes_only_in_its_project(
    installed_command, command, tmp_path
):
    home, work = tmp_path / "home", tmp_path / "work"
    home.mkdir()
    (work / "flows").mkdir(parents=True)
    own = [work / "tasks.py", work / "flows/__init__.py"]
    for file in own:
        file.write_text(TRAP)

    done = installed_command("demo", ".", cwd=work, home=home)
    assert "paid hours" in done.out and "generated, not real" in done.err
    assert not re.search(r"Traceback|[Ff]low run|Task run|\| (INFO|WARNING|ERROR)", done.err)
    assert not list(home.iterdir())
    made = {path.name for path in work.iterdir()} - {"tasks.py", "flows"}
    assert made == {"watchbill.toml", "todays_roster.csv", "logs", "data", "published"}
    status = command("status", "--project", work, "--format", "json").rows
    assert not any(row["stale"] for row in status) and status[0]["paid_hours"] > 0


def test_the_demo_does_not_take_over_a_project(command, new_folder):
    project = new_folder()
    before = project.files()
    assert "already in use" in command("demo", project.root, status=2).err
    assert project.files() == before
