import csv
from collections import defaultdict
from datetime import datetime
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("short_search", "no_documents")

EXAMPLE = Path(__file__).parents[2] / "examples" / "police" / "watchbill.toml"
QUICK = '[shifts]\nslot = "1h"\nstarts = "4h"\nbreaks = []'


@pytest.mark.long
def test_one_file_overwritten_each_week_plans_as_separate_files_do(new_project, shared_data):
    header, *lines = (shared_data / "calls/police/2021CFS.txt").read_text("latin-1").splitlines()
    weeks = defaultdict(list)
    for line, cells in zip(lines, csv.reader(lines), strict=True):
        if line != header:
            weeks[datetime.strptime(cells[1], "%m/%d/%Y").isocalendar().week].append(line)
    source = EXAMPLE.read_text("utf-8").replace("../../../shared/data/calls/police", "logs")
    overwritten, separate = (new_project(source=source, shifts=QUICK) for _ in range(2))
    for week in range(11, 21):
        text = "\n".join([header, *weeks[week], ""])
        separate.write(f"logs/week{week}.txt", text)
        overwritten.write("logs/export.txt", text)
        overwritten.ingest()
    for project in (overwritten, separate):
        project.run("refresh")
    assert len(overwritten.counted()) == sum(len(weeks[week]) for week in range(11, 21))
    assert overwritten.counted().equals(separate.counted())
    assert overwritten.figures()["schedule_shift"]
    assert overwritten.figures() == separate.figures()
