"""`watchbill schedule` and `evaluate`: shifts from a ready table, with no log."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import click

from flows.cli.options import (
    FILE,
    Parsed,
    common,
    distinct_option,
    log,
    require_section,
    set_option,
)
from flows.cli.output import emit, to_csv
from watchbill.errors import InputError


def _length(text: str) -> timedelta:
    from watchbill.settings.values import parse_duration

    return parse_duration(text)


@click.command()
@click.argument("needs", metavar="NEEDS", type=FILE)
@click.option("--out", type=FILE, help="Write the shifts to this CSV file.")
@click.option(
    "--cover", type=FILE, help="Write each slot's need, cover and shortfall to this CSV file."
)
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
    from flows.runtime.compiling import cache_compiled_code
    from tasks.project import load_project
    from tasks.schedule.need_table import cover_needs, read_needs
    from watchbill.settings.values import minutes

    require_section(changes, "shifts.max_distinct")
    project = load_project(folder, needs_source=False)
    rules = project.under(project.text, dict(changes)).settings.shifts
    if distinct and (out or cover):
        raise InputError("--distinct only compares. Choose one with --set shifts.max_distinct=K.")
    _require_writable([out, cover], [needs])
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


@click.command()
@click.argument("rates", metavar="RATES", type=FILE)
@click.option(
    "--service-time",
    type=Parsed("length", _length),
    help="How long a call keeps a unit, such as 30m. A column service_time overrides it.",
)
@click.option("--roster", type=FILE, help="A schedule to evaluate, in the form that compare reads.")
@click.option("--out", type=FILE, help="Write the revised shifts to this CSV file.")
@click.option(
    "--cover", type=FILE, help="Write each plan's cover and delay by slot to this CSV file."
)
@set_option
@common
def evaluate(
    folder: Path,
    form: str,
    rates: Path,
    service_time: timedelta | None,
    roster: Path | None,
    out: Path | None,
    cover: Path | None,
    changes: list[tuple[str, Any]],
) -> None:
    """Evaluate and revise a schedule, from a table of weekday, time and calls_per_hour.

    With no weekday, every day is alike. The first row is your --roster, or else the cheapest cover
    of what each slot would need in steady state. The second is revised until every slot meets the
    standard of [service], with the queue that the slots before it leave.
    """
    from flows.runtime.compiling import cache_compiled_code
    from tasks.evaluate.typed_rates import evaluate_rates
    from tasks.project import load_project

    require_section(changes, "service.delayed_share", "shifts.starts", "workload.crewing")
    project = load_project(folder, needs_source=False)
    settings = project.under(project.text, dict(changes)).settings
    _require_writable([out, cover], [rates, roster])
    cache_compiled_code(project)
    plans = evaluate_rates(rates, service_time, settings, roster)
    if cover:
        _write(cover, [row for plan in plans for row in plan.slots])
    if out:
        _write(out, plans[-1].shifts)
    emit([plan.summary for plan in plans], form)


def _require_writable(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Raise if an output is an input or another output, is a workbook, or has no folder."""
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken or path.suffix == ".xlsx" or not path.parent.is_dir():
            raise InputError(
                f"{path} cannot be written. Name a new CSV file in a folder that exists."
            )
        taken.append(path.resolve())


def _write(path: Path, rows: list[dict[str, Any]]) -> None:
    """Write rows as CSV. With none, the file has the header of a table of shifts."""
    columns = list(rows[0]) if rows else ["weekday", "start", "end", "staff", "breaks"]
    path.write_text(to_csv(rows, columns), encoding="utf-8")
    log.info("Wrote %s", path)
