"""Logs in a real S3 store."""

import csv
import io
import sys

import pytest

from tests.conftest import SOURCE, generate
from watchbill.errors import InputError, SourceDown, SourceRefused

CALLS = generate(weeks=3, per_hour=2)


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def reading(new_folder, pattern):
    return new_folder(source=SOURCE.replace("logs/*.csv", pattern))


def copies(project):
    files = (project.root / "data/cache/objects").rglob("*.csv")
    return {path: path.stat().st_mtime_ns for path in files}


def test_objects_are_fetched_once_and_replaced_or_removed_as_files_are(new_folder, bucket):
    store, folder = bucket
    store.pipe({f"{folder}/a.csv": as_csv(CALLS[:500]), f"{folder}/b.csv": as_csv(CALLS[500:])})
    store.pipe({f"{folder}/notes.txt": b"?", f"{folder}/deeper/c.csv": b"?"})
    project = reading(new_folder, f"{folder}/*.csv")
    project.ingest()
    before = copies(project)
    assert (project.ingest(), copies(project), len(before)) == ({}, before, 2)

    # Of the same size, and in the same second.
    corrected = [CALLS[500] | {"Cleared": CALLS[500]["Received"]}, *CALLS[501:]]
    store.pipe(f"{folder}/b.csv", as_csv(corrected))
    store.rm(f"{folder}/a.csv")
    assert list(project.ingest()) == ["b.csv"] and len(copies(project)) == 1
    calls = project.counted()
    assert (len(calls), calls["service_s"][500]) == (len(CALLS), 0)

    from tasks.ingest.forget import forget_file

    with pytest.raises(InputError, match="would be read again"):
        forget_file(project.load(), f"{folder}/b.csv")
    forget_file(project.load(), f"{folder}/a.csv")
    assert len(project.counted()) == len(corrected)


@pytest.mark.parametrize("pattern", ["y=2024/*.csv", "**/*.csv"])
def test_a_listing_of_several_pages(new_folder, bucket, pattern):
    store, folder = bucket
    store.pipe({f"{folder}/y=2024/{n:04}.tmp": b"" for n in range(1100)})  # a page has 1,000
    store.pipe({f"{folder}/y=2024/{n}.csv": as_csv(CALLS[i::2]) for i, n in enumerate("0z")})
    project = reading(new_folder, f"{folder}/{pattern}")
    project.ingest()
    assert len(project.counted()) == len(CALLS)


def test_init_and_check_take_a_bucket(command, bucket, tmp_path):
    store, folder = bucket
    store.pipe(
        {f"{folder}/calls 1.csv": as_csv(CALLS[:500]), f"{folder}/calls 2.csv": as_csv(CALLS[500:])}
    )
    command("init", f"{folder}/*.csv", "--timezone", "UTC", "--project", tmp_path)
    assert f'files = "{folder}/*.csv"' in (tmp_path / "watchbill.toml").read_text()
    [checked] = command("check", "--project", tmp_path, "--format", "json").rows
    assert (checked["queue"], checked["calls"]) == ("calls", len(CALLS))


def test_each_fault_has_its_own_words(new_folder, bucket, monkeypatch, no_pauses):
    from tests.servers import free_ports

    store, folder = bucket
    store.pipe(f"{folder}/a.csv", as_csv(CALLS))
    for nothing in (f"{folder}/*.txt", "s3://no-such-bucket/*.csv"):
        with pytest.raises(InputError, match="No object matches"):
            reading(new_folder, nothing).ingest()
    project = reading(new_folder, f"{folder}/*.csv")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    with pytest.raises(SourceRefused, match="AWS_ACCESS_KEY_ID"):
        project.ingest()
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_ports(1)[0]}")
    with pytest.raises(SourceDown):
        project.ingest()
    monkeypatch.setitem(sys.modules, "gcsfs", None)
    with pytest.raises(InputError, match=r'pip install "\.\[gcs\]"'):
        reading(new_folder, "gs://logs/*.csv").ingest()
