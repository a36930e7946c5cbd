"""Tells a corrected export from another site's, where both give totals for the same times."""

import re
from pathlib import PurePosixPath

import polars as pl

from tasks.ingest.exports import Export
from tasks.ingest.files import is_among
from tasks.project import SETTINGS_FILE, Project
from warehouse.connection import Connection, frame
from warehouse.scripts import script
from watchbill.errors import InputError
from watchbill.settings import CallSource

_CORRECTED = re.compile(r"correct(ed|ion)|fix(ed)?|revised|amended|updated|final|(v|rev)\d+")
_MOSTLY = 0.5


def site_of(project: Project, name: str, export: Export) -> str | None:
    """Where `site` goes by the files' names."""
    if not isinstance(sites := project.sources[name].site, dict):
        return None
    found = [site for site, patterns in sites.items() if is_among(patterns, export.path)]
    if len(found) != 1:
        raise InputError(
            f"{export.path} belongs to {' and '.join(found) or 'no site'}. Correct site under "
            f"{project.section(name)} in {SETTINGS_FILE}, so that one site names it."
        )
    return found[0]


def is_correction(export: Export) -> bool:
    return any(map(_CORRECTED.fullmatch, _words(export)))


def corrects(new: Export, old: Export) -> bool:
    """By their names, as north_corrected.csv does north.csv."""
    own, other = ([w for w in _words(e) if not _CORRECTED.fullmatch(w)] for e in (new, old))
    return is_correction(new) and own in (other, [])


def refuse_rival_totals(db: Connection, project: Project, name: str, exports: list[Export]) -> None:
    """A newer total replaces an older one, which is right only if both are the same site's."""
    source, by_id = project.sources[name], {export.file_id: export for export in exports}
    if not source.count or source.site or getattr(source, "asset", None) or len(exports) < 2:
        return
    rivals = frame(db, script("staging/rival_totals"), {"source": name})
    for (old_id, new_id), rows in rivals.group_by("file_id", "newer_id", maintain_order=True):
        old, new = by_id[old_id], by_id[new_id]
        split = isinstance(source, CallSource) and source.split_by
        told_apart = split and rows["owner"].n_unique() == 1
        if told_apart or old.path == new.path or corrects(new, old) or _one_site(rows):
            continue
        cure = 'set site = "COLUMN" to the column that names the site'
        if isinstance(source, CallSource):
            cure = (
                'add them up with site = "COLUMN", or with no such column site = { North = '
                '"logs/north*", South = "logs/south*" }; or plan each by itself with split_by'
            )
        corrected = PurePosixPath(new.path)
        raise InputError(
            f"{old.path} and {new.path} give different totals for the same times. If they are of "
            f"two sites, {cure}, under {project.section(name)} in {SETTINGS_FILE}. If one corrects "
            "the other, save it over that one, or give it that one's name with _corrected, as in "
            f"{PurePosixPath(old.path).name.partition('.')[0]}_corrected{corrected.suffix}."
        )


def _one_site(rows: pl.DataFrame) -> bool:
    """Whether the counts or the handle times agree as two sites' would not."""
    same = {c: rows[c].eq_missing(rows[f"newer_{c}"]) for c in ("count", "length")}
    differing = rows.filter(~(same["count"] & same["length"]))
    # An export that was made during an interval has only part of its calls.
    if differing.select("moment", "age").n_unique() < 2 or len(differing) <= _MOSTLY * len(rows):
        return True
    for column, agrees in same.items():
        old, new = (
            rows[own].alias("value").value_counts(normalize=True)
            for own in (column, f"newer_{column}")
        )
        both = old.join(new, on="value", nulls_equal=True)
        by_chance = both["proportion"].to_numpy() @ both["proportion_right"].to_numpy()
        if agrees.to_numpy().mean() - by_chance > _MOSTLY * (1 - by_chance) + 1e-9:
            return True
    return False


def _words(export: Export) -> list[str]:
    name = PurePosixPath(export.path.lower().removesuffix(".gz")).stem
    return re.findall(r"[^\W_]+", name)
