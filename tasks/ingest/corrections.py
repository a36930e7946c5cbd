"""Calls with no id that a newer export of the same log has corrected, or rounded to the minute."""

from tasks.ingest.exports import exports_of
from tasks.ingest.mapping import is_timed
from tasks.ingest.pairing import ROW, corrected_rows, read_rows
from warehouse.connection import Connection
from warehouse.scripts import script
from warehouse.versions import insert


def supersede_corrected(db: Connection, name: str) -> None:
    """Lists in superseded_row the source's rows with no id that a newer export corrects."""
    pairs = db.execute(script("staging/clashing_rows"), {"source": name}).fetchall()
    timed = {export.file_id: is_timed(export.mapping) for export in exports_of(db, name)}
    for old_id, new_id, first, last in pairs:
        old, new = (read_rows(db, file_id, first, last).kept for file_id in (old_id, new_id))
        insert(db, "superseded_row", corrected_rows(old, new, timed[new_id]).select(ROW))
