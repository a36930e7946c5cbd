"""Runs the commands of the README, the tutorial and its guides, as they are printed there."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.long, pytest.mark.prefect_tasks]

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")
FIGURE = re.compile(r"\d[\d,]*(?:\.\d+)?")
TRAP = "raise SystemExit('the folder of the user was imported')\n"


def readme_commands(program):
    return [shlex.split(line, comments=True) for line in re.findall(rf"\n    {program} .*", README)]


def made_by(target):
    """The last command that make would run, which comes after installing."""
    dry = subprocess.run(["make", "-sn", target], cwd=ROOT, capture_output=True, text=True)
    return shlex.split(dry.stdout.splitlines()[-1])


def figures_by_line(text):
    """For each line with its figures masked, those figures."""
    lines = [re.sub(r" +", " ", line) for line in text.splitlines() if line != "..."]
    numbers = ([float(n.replace(",", "")) for n in FIGURE.findall(line)] for line in lines)
    return list(zip((FIGURE.sub("9", line) for line in lines), numbers, strict=True))


def is_near(quoted, printed, line):
    """Counts and dates are exact. A plan may differ by a shift or two on another processor."""
    if "%" in line:
        return printed == pytest.approx(quoted, rel=0.1)
    return printed == pytest.approx(quoted, abs=12 if "hours" in line else 0) and (
        re.search("week of", line) is None or printed[:3] == quoted[:3]
    )


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_the_readme(installed_command, command, prefect_server, tmp_path, monkeypatch):
    demo, test = (made_by(target) for _, target in readme_commands("make"))
    assert (demo[0], test[0]) == (".venv/bin/watchbill", ".venv/bin/pytest")
    home, work = tmp_path / "home", tmp_path / "work"
    home.mkdir()
    (work / "flows").mkdir(parents=True)
    for name in ("tasks.py", "flows/__init__.py"):
        (work / name).write_text(TRAP)

    done = installed_command(*demo[1:], cwd=work, home=home)
    assert "paid hours" in done.out and "generated, not real" in done.err
    shares = re.search(
        r"Observed in the log: (\S+)% of calls were reached late\."
        r"\n  Replayed against today's roster: (\S+)%"
        r".*\n  Replayed against the plans: \S+%.*\n\nOpen .*report.html",
        done.out,
    )
    # The demo's waits come from today's roster, so the log and that replay are near each other.
    assert float(shares[1]) == pytest.approx(float(shares[2]), abs=4)
    assert not re.search(r"Traceback|[Ff]low run|Task run|\| (INFO|WARNING|ERROR)", done.err)
    assert not list(home.iterdir())
    assert {path.name for path in work.iterdir()} == {"tasks.py", "flows", "watchbill-demo"}
    status = command("status", "--project", work / "watchbill-demo", "--format", "json").rows
    assert not any(row["stale"] for row in status) and status[0]["paid_hours"] > 0

    rota = command("rota", "--project", work / "watchbill-demo", "--format", "json").rows
    assert "Every shift has a name" in done.out and "EMT 01" in {row["person"] for row in rota}
    assert {row["seat"] for row in rota} == {"lead", "second", "supervisor"}

    logs = [file.read_text() for file in work.glob("watchbill-demo/logs/*calls*")]
    (home / "calls.csv").write_text("".join(logs))
    monkeypatch.chdir(home)
    for words in readme_commands("watchbill"):
        done = command(*words[1:])
    assert "paid hours" in done.out and (home / "published" / "report.html").exists()


def test_the_tutorial(command, prefect_server, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    tutorial, printed = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"), ""
    for guide in re.findall(r"\n\d\. \[.*\]\((.*)\)", tutorial):
        tutorial += (ROOT / "docs" / guide).read_text(encoding="utf-8")
    said = ""
    programs = {
        "mkdir": lambda name: Path(name).mkdir(),
        "cd": monkeypatch.chdir,
        "python": lambda script: subprocess.check_output([sys.executable, script], text=True),
        "watchbill": lambda *words: command(*words).out,
    }
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", tutorial, re.DOTALL):
        if kind == "sh":
            lines = map(shlex.split, block.splitlines())
            printed = "".join(programs[name](*words) or "" for name, *words in lines)
            said += printed
        elif kind == "toml":
            settings = Path("watchbill.toml")
            settings.write_text(settings.read_text().partition(block.split()[0])[0] + block)
        elif kind == "csv":
            Path("today.csv").write_text(block)
        else:
            for line, quoted in figures_by_line(block):
                found = [own for shape, own in figures_by_line(printed) if shape == line]
                assert any(is_near(quoted, own, line) for own in found), (line, quoted, found)
    assert Path("lines.csv").exists() and len(re.findall(r"(?m)^2025-11-10 \d\d:", said)) >= 5
    assert "Agent 01" in said and "square_root" in printed
