"""The gate on calls that are made of several rows. No one file can show whether they are whole."""

from datetime import date

from expectations.gate import Inspection, Verdict
from expectations.incoming import folded_gates
from tasks.ingest.counted import read_calls
from tasks.project import Project
from warehouse.connection import Connection
from watchbill.errors import InputError


def check_folded(db: Connection, project: Project, name: str) -> list[Verdict]:
    """Runs the gates on all of a source's calls, if each is made of several rows.

    Gives their verdicts, or raises InputError for the first that fails.
    """
    source = project.settings.calls.get(name)
    if not (source and source.folds):
        return []
    served = "SELECT strftime(arrived, '%Y-%m-%d') AS day, service_s FROM ({}) WHERE NOT abandoned"
    calls = read_calls(db, project, name, date.min, date.max, served)
    verdicts = Inspection(folded_gates(source), "day").add(calls.to_pandas()).verdicts()
    if failed := [verdict.message for verdict in verdicts if verdict.status == "failed"]:
        raise InputError(f"{project.section(name)}: {failed[0]}")
    return verdicts
