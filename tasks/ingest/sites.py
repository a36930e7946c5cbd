"""Tells a corrected export from another site's, where both give rows for the same times."""

import re
from pathlib import PurePosixPath

import polars as pl

from tasks.ingest.exports import Export
from tasks.ingest.files import is_among, is_present
from tasks.project import SETTINGS_FILE, Project
from warehouse.connection import Connection, frame
from warehouse.scripts import script
from watchbill.errors import InputError
from watchbill.settings import CallSource, Fleet

_CORRECTED = re.compile(r"correct(ed|ion)|fix(ed)?|revised|amended|updated|final|(v|rev)\d+")
_MOSTLY = 0.5
_ONE_LOG = 0.95  # of their calls share a time; two sites' reach it at over 100 calls a minute each
_NEGLIGIBLE = 0.005  # of an export's calls: as few as times to the second have alike by chance
_FEW = 5  # calls, as where two exports meet


def site_of(project: Project, name: str, export: Export) -> str | None:
    """The export's site, if the setting `site` gives file patterns by site. Otherwise None."""
    if not isinstance(sites := project.sources[name].site, dict):
        return None
    found = [site for site, patterns in sites.items() if is_among(patterns, export.path)]
    if len(found) != 1:
        raise InputError(
            f"{export.path} belongs to {' and '.join(found) or 'no site'}. Correct site under "
            f"{project.section(name)} in {SETTINGS_FILE}, so that one site names it."
        )
    return found[0]


def is_correction(path: str) -> bool:
    return any(map(_CORRECTED.fullmatch, _words(path)))


def refuse_clashing_totals(
    db: Connection, project: Project, name: str, exports: list[Export]
) -> None:
    """Raises InputError if two exports have different totals for a time, and may be two sites'.

    A newer total replaces an older one, which is right only if both are the same site's.
    """
    source, by_id = project.sources[name], {export.file_id: export for export in exports}
    if not source.count or len(exports) < 2:
        return
    if isinstance(source, Fleet) and (source.site or source.asset):
        return
    clashes = frame(db, script("staging/clashing_totals"), {"source": name})
    if isinstance(source, CallSource):
        # With split_by, two files of one and the same queue are of one site.
        split = pl.lit(bool(source.split_by)) & (pl.col("owners") == 1)
        clashes = clashes.filter(pl.col("site").is_null(), ~split)
    for (old_id, new_id), rows in clashes.group_by("file_id", "newer_id", maintain_order=True):
        old, new = by_id[old_id], by_id[new_id]
        if old.path == new.path or _namesakes(old.path, new.path) or _one_site(rows):
            continue
        older, gone = PurePosixPath(old.path), _gone(project, name, old, new)
        raise InputError(
            f"{old.path} and {new.path} give different totals for the same times. If they are of "
            f"two sites, {_cure(source)}, under {project.section(name)} in {SETTINGS_FILE}. If "
            "one corrects the other, save it over that one, or give it that one's name with "
            f"_corrected, as in {older.name.partition('.')[0]}_corrected{older.suffix}.{gone}"
        )


def refuse_clashing_times(
    db: Connection, project: Project, name: str, exports: list[Export]
) -> None:
    """Raises InputError if two exports share some arrival times, yet seem to be of two sites.

    With no id and no length, calls at the same time count once, though two sites' are two.
    """
    source, by_id = project.settings.calls.get(name), {export.file_id: export for export in exports}
    if not source or not source.service_time or source.count or len(exports) < 2:
        return
    pairs = db.execute(script("staging/clashing_times"), {"source": name}).fetchall()
    for one_id, other_id, shared, possible in pairs:
        one, other = by_id[one_id], by_id[other_id]
        few = max(_FEW, _NEGLIGIBLE * min(one.rows_kept, other.rows_kept))
        if min(shared, possible - shared) <= few or shared >= _ONE_LOG * possible:
            continue
        if one.path != other.path and not _namesakes(one.path, other.path):
            raise InputError(
                f"{one.path} and {other.path} have different calls for the same days, and "
                f"{shared:,} at the same times, which would count once. If they are of two sites, "
                f"{_cure(source)}, under {project.section(name)} in {SETTINGS_FILE}. If one "
                f"corrects the other, save it over that one.{_gone(project, name, one, other)}"
            )


def _cure(source: CallSource | Fleet) -> str:
    """The clause of an error that says how to tell two sites' files apart."""
    by_file = 'site = { North = "logs/north*", South = "logs/south*" }'
    if isinstance(source, Fleet):
        return 'set site = "COLUMN" to the column that names the site'
    if source.site:  # these rows were stored before that column was mapped
        return f"tell them apart by their names, with {by_file}"
    apart = "" if source.split_by else "; or plan each by itself with split_by"
    return f'add them up with site = "COLUMN", or with no such column {by_file}{apart}'


def _gone(project: Project, name: str, *exports: Export) -> str:
    """A sentence for each export whose file is deleted, on how to forget it."""
    gone = [export.path for export in exports if not is_present(project, name, export.path)]
    return "".join(
        f" {path} is deleted, and counts until `watchbill forget {path}`." for path in gone
    )


def _namesakes(*paths: str) -> bool:
    """Whether one of two files is named as the other's correction, as north_fixed is north's."""
    one, other = ({word for word in _words(p) if not _CORRECTED.fullmatch(word)} for p in paths)
    one_corrects, other_corrects = map(is_correction, paths)
    return (one_corrects and (other <= one or not one)) or (
        other_corrects and (one <= other or not other)
    )


def _one_site(rows: pl.DataFrame) -> bool:
    """Whether older and newer totals agree too often, in count or length, to be two sites'."""
    rows = rows.filter(~pl.col("was_open"))
    same = {c: rows[c].eq_missing(rows[f"newer_{c}"]) for c in ("count", "length")}
    if (same["count"] & same["length"]).sum() >= _MOSTLY * len(rows):
        return True
    for column, agrees in same.items():
        old, new = (
            rows[name].alias("value").value_counts(normalize=True)
            for name in (column, f"newer_{column}")
        )
        both = old.join(new, on="value", nulls_equal=True)
        by_chance = both["proportion"].to_numpy() @ both["proportion_right"].to_numpy()
        if agrees.to_numpy().mean() - by_chance > _MOSTLY * (1 - by_chance) + 1e-9:
            return True
    return False


def _words(path: str) -> list[str]:
    name = PurePosixPath(path.lower().removesuffix(".gz")).stem
    return re.findall(r"[^\W_]+", name)
