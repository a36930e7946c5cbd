"""`watchbill schedule`: shifts for a ready table of needs."""

from pathlib import Path
from typing import Any

import click

from flows.cli.options import FILE, common, distinct_option, log, require_section, set_option
from flows.cli.output import Rows, emit, to_csv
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
    from flows._engine import cache_compiled_code
    from tasks.needs import cover_rows, read_needs, shift_rows, solution_row
    from tasks.project import load_project
    from watchbill.settings.values import minutes
    from watchbill.shifts import alternative_schedules, cover_requirement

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
            found = cover_requirement(required, rules.model_copy(update={"max_distinct": most}))
            rows.append({"max_distinct": most, **solution_row(found)})
        return emit(rows, form)
    solution = cover_requirement(required, rules)
    for cause in solution.causes:
        log.warning("%s", cause)
    if cover:
        _write(cover, cover_rows(solution))
    if out:
        _write(out, shift_rows(solution.schedule))
        for n, other in enumerate(alternative_schedules(solution, rules.alternatives), 1):
            _write(out.with_stem(f"{out.stem}_alternative_{n}"), shift_rows(other))
    return emit([solution_row(solution)], form)


def _write(path: Path, rows: Rows) -> None:
    columns = list(rows[0]) if rows else ["weekday", "start", "end", "staff", "breaks"]
    path.write_text(to_csv(rows, columns), encoding="utf-8")
    log.info("Wrote %s", path)
