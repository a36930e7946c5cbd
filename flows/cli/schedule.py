"""`watchbill schedule`: shifts for a ready table of needs."""

from pathlib import Path
from typing import Any

import click

from flows.cli.options import FILE, common, distinct_option, log, require_section, set_option
from flows.cli.output import emit, to_csv
from watchbill.errors import InputError


@click.command()
@click.argument("needs", metavar="NEEDS", type=FILE)
@click.option("--out", type=FILE, help="Write the shifts to this CSV file.")
@click.option("--cover", type=FILE, help="Write need, cover and shortfall by slot to this one.")
@distinct_option
@set_option
@common
def schedule(
    folder: Path,
    form: str,
    needs: Path,
    out: Path | None,
    cover: Path | None,
    distinct: range | None,
    changes: list[tuple[str, Any]],
) -> None:
    """Find the cheapest shifts for a table of weekday, time and required, under [shifts]."""
    from flows.runtime.engine import cache_compiled_code
    from tasks.project import load_project
    from tasks.schedule.need_table import cover_needs, read_needs
    from watchbill.settings.values import minutes

    require_section(changes, "shifts.max_distinct")
    project = load_project(folder, needs_source=False)
    rules = project.under(project.text, dict(changes)).settings.shifts
    for path in filter(None, (out, cover)):
        if distinct:
            raise InputError(
                "--distinct only compares. Choose one with --set shifts.max_distinct=K."
            )
        if path.resolve() == needs.resolve() or path.suffix == ".xlsx" or not path.parent.is_dir():
            raise InputError(
                f"{path} cannot be written. Name a new CSV file in a folder that exists."
            )
    required = read_needs(needs, minutes(rules.slot))
    if rules.use_all_hours:
        log.warning("use_all_hours is ignored: a table of needs cannot say where more would help.")
    cache_compiled_code(project)
    if distinct:
        rows = []
        for most in distinct:
            log.info("Solving for max_distinct = %d", most)
            found = cover_needs(required, rules.model_copy(update={"max_distinct": most}))
            rows.append({"max_distinct": most, **found.summary})
        return emit(rows, form)
    found = cover_needs(required, rules, rules.alternatives if out else 0)
    for cause in found.causes:
        log.warning("%s", cause)
    if cover:
        _write(cover, found.slots)
    if out:
        _write(out, found.shifts)
        for n, other in enumerate(found.alternatives, 1):
            _write(out.with_stem(f"{out.stem}_alternative_{n}"), other)
    return emit([found.summary], form)


def _write(path: Path, rows: list[dict[str, Any]]) -> None:
    columns = list(rows[0]) if rows else ["weekday", "start", "end", "staff", "breaks"]
    path.write_text(to_csv(rows, columns), encoding="utf-8")
    log.info("Wrote %s", path)
