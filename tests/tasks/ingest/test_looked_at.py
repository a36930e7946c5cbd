import os

import pytest

from tasks.ingest import files, looked_at
from tasks.ingest.survey import check_mapping, survey
from watchbill.errors import InputError

LOG = "Received,Cleared\n{0}/2024 10:00,{0}/2024 10:30\n"


@pytest.fixture
def opened(monkeypatch):
    names, real = [], files.open_table
    monkeypatch.setattr(files, "open_table", lambda *given: names.append(given[2]) or real(*given))
    return names


@pytest.fixture
def project(new_folder):
    project = new_folder()
    project.write("logs/a.csv", LOG.format("13/01"))
    project.write("logs/b.csv", LOG.format("01/02"))
    project.ingest()
    looked_at._notes.cache_clear()  # as in the next run's process
    return project


def orders(project):
    check_mapping(project.load())
    return [file.order for file in survey(project.load(), "desk")]


def test_a_later_run_opens_only_the_log_that_changed(project, opened):
    assert orders(project) == ["dmy", "dmy"] and not opened
    before = (file := project.root / "logs/a.csv").stat()
    file.write_text(LOG.format("01/13"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert orders(project) == ["mdy", "mdy"] and opened == ["logs/a.csv"]


def test_new_settings_have_every_log_looked_at_again(project):
    with pytest.raises(InputError, match='no column "Sort"'):
        orders(project.configure('type = "Sort"'))


def test_damaged_notes_do_no_harm(project, opened):
    [notes] = project.root.glob("data/cache/surveys/*")
    notes.write_text(notes.read_text()[:40])
    assert orders(project) == ["dmy", "dmy"] and len(opened) == 2
