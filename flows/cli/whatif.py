"""`watchbill whatif`: changed demand or rules, beside the base plan."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import click

from flows.cli import options
from flows.cli.output import emit_figures
from watchbill.errors import InputError


def _factor(text: str) -> float:
    factor = 0.0
    if re.fullmatch(r"[+-]\d+(\.\d+)?%", text):
        factor = 1 + float(text[:-1]) / 100
    elif re.fullmatch(r"\d+(\.\d+)?x?", text):
        factor = float(text.removesuffix("x"))
    if not 0.01 <= factor <= 100:
        raise InputError(f'"{text}" is no change. Write +10%, -5%, or a factor such as 1.1.')
    return factor


_FACTOR = options.Parsed("change", _factor)


@click.command()
@click.option("--volume", type=_FACTOR, default=1.0, help="More or fewer calls: +10% or 1.1.")
@click.option("--service-time", type=_FACTOR, default=1.0, help="Longer or shorter calls: -5%.")
@options.set_option
@options.distinct_option
@options.queue_option
@options.week_option
@options.common
def whatif(
    folder: Path,
    form: str,
    volume: float,
    service_time: float,
    changes: list[tuple[str, Any]],
    distinct: range | None,
    queue: str | None,
    week: date | None,
) -> None:
    """Plan under other demand, standards or shift rules. Nothing is published."""
    from flows.runtime.engine import cache_compiled_code
    from tasks.project import load_project

    project = load_project(folder)
    if (volume, service_time) == (1, 1) and not changes and not distinct:
        raise InputError("Say what to change, with --volume, --service-time, --set or --distinct.")
    if of_roster := [key for key, _ in changes if key.startswith("roster.")]:
        raise InputError(
            f'"{of_roster[0]}" does not change the shifts. Try it with `watchbill roster --set`.'
        )
    cache_compiled_code(project)
    from tasks.evaluate.whatif import Scenario, try_scenarios

    asked = Scenario("whatif", volume, service_time, dict(changes))
    keys = ["shifts.max_distinct", *["standing.max_distinct"] * bool(project.settings.standing)]
    scenarios = [
        replace(asked, name=f"distinct_{k}", settings={**asked.settings, **dict.fromkeys(keys, k)})
        for k in distinct or ()
    ]
    rows = []
    for row in try_scenarios(project, scenarios or [asked], queue, week):
        options.log.info("%s: planned", row["scenario"])
        rows.append(row)
    same = ("queue", "week_start") if form == "table" else ()
    emit_figures(rows, form, [name for name in rows[0] if name not in same])
