"""`watchbill whatif`: changed demand or rules, beside the base plan."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import click

from flows.cli import options
from flows.cli.output import emit_figures
from watchbill.errors import InputError


def _factor(text: str) -> float:
    """The factor that a change like "+10%" or "1.1" stands for."""
    factor = 0.0
    if re.fullmatch(r"[+-]\d+(\.\d+)?%", text):
        factor = 1 + float(text[:-1]) / 100
    elif re.fullmatch(r"\d+(\.\d+)?x?", text):
        factor = float(text.removesuffix("x"))
    if not 0.01 <= factor <= 100:
        raise InputError(f'"{text}" is no change. Write +10%, -5%, or a factor such as 1.1.')
    return factor


def _step(text: str) -> int:
    if not re.fullmatch(r"[+-]\d{1,6}", text):
        raise InputError(f'"{text}" is no change. Write +1 or -2.')
    return int(text)


def _assets(text: str) -> tuple[float, int]:
    """A change in a fleet's size, as a factor and a number to add: "+10%" or "+5"."""
    return (1.0, _step(text)) if re.fullmatch(r"[+-]\d+", text) else (_factor(text), 0)


def _lesson(text: str) -> tuple[str, tuple[str, ...]]:
    """The group and the queues in a text like "general=billing,orders"."""
    group, _, queues = text.partition("=")
    names = tuple(name.strip() for name in queues.split(",") if name.strip())
    if not (group.strip() and names):
        raise InputError(f'"{text}" names no group and queue. Write it like general=billing.')
    return group.strip(), names


_STEP, _ASSETS = options.Parsed("change", _step), options.Parsed("change", _assets)
_FACTOR = options.Parsed("change", _factor)


@click.command()
@click.option(
    "--volume",
    "--use",
    type=_FACTOR,
    default=1.0,
    help="More or fewer calls, or a fleet's use: +10% or 1.1.",
)
@click.option(
    "--service-time",
    "--repair-time",
    type=_FACTOR,
    default=1.0,
    help="Longer or shorter calls, or repairs: -5%.",
)
@click.option("--assets", type=_ASSETS, default="1", help="More or fewer in a fleet: +10% or +5.")
@click.option(
    "--transit", type=_FACTOR, default=1.0, help="A longer or shorter way to the depot: -50%."
)
@click.option("--repairers", type=_STEP, default=0, help="More or fewer than the plan has: +1.")
@click.option("--spares", type=_STEP, default=0, help="More or fewer than the plan has: -1.")
@click.option(
    "--train",
    type=options.Parsed("group=queues", _lesson),
    help="A group of [skills] that also learns these queues: general=billing,orders.",
)
@click.option(
    "--people", type=click.IntRange(1, 100_000), help="With --train, only so many of it learn."
)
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
    assets: tuple[float, int],
    transit: float,
    repairers: int,
    spares: int,
    train: tuple[str, tuple[str, ...]] | None,
    people: int | None,
    changes: list[tuple[str, Any]],
    distinct: range | None,
    queue: str | None,
    week: date | None,
) -> None:
    """Plan a queue or fleet under other demand, standards or rules. Nothing is published."""
    from flows.runtime.compiling import cache_compiled_code
    from tasks.project import choose_queue, load_project

    project = load_project(folder)
    # Whether any option that only a fleet has differs from its default.
    of_fleet = (assets, transit, repairers, spares) != ((1, 0), 1, 0, 0)
    if people and not train:
        raise InputError("--people counts those who learn. Add --train, such as general=billing.")
    if train and (of_fleet or queue in project.settings.failures or not project.groups):
        raise InputError("--train is for the groups of [skills]. Add those, or leave it out.")
    if (volume, service_time) == (1, 1) and not (changes or distinct or train or of_fleet):
        raise InputError(
            "Say what to change, with --volume, --service-time, --set, --distinct or --train; "
            "or for a fleet also --assets, --transit, --repairers or --spares."
        )
    fleets = project.settings.failures
    of_fleet |= any(key.startswith(("depot.", "spares.")) for key, _ in changes)
    if queue in fleets or of_fleet or not project.settings.calls:
        if not fleets or distinct:
            raise InputError(
                "--distinct is for shifts, and --assets, --transit, --repairers and --spares are "
                "for a fleet. Leave out those that do not apply."
            )
        name = choose_queue(queue, fleets)
        cache_compiled_code(project)
        from tasks.failures.fleet_log import FleetChange
        from tasks.failures.whatif import FleetScenario, try_fleet

        change = FleetChange(volume, assets[0], service_time, transit)
        scenario = FleetScenario(change, assets[1], repairers, spares, dict(changes))
        return _show(_reported(try_fleet(project, name, scenario, week)), form)
    if of_roster := [key for key, _ in changes if key.startswith("roster.")]:
        raise InputError(
            f'"{of_roster[0]}" does not change the shifts. Try it with `watchbill roster --set`.'
        )
    cache_compiled_code(project)
    from flows.whatif import try_scenarios
    from tasks.evaluate.whatif import Scenario, Training

    asked = Scenario(
        "whatif", volume, service_time, dict(changes), Training(*train, people) if train else None
    )
    keys = ["shifts.max_distinct"]
    if project.settings.standing:
        keys.append("standing.max_distinct")
    scenarios = [
        replace(asked, name=f"distinct_{k}", settings={**asked.settings, **dict.fromkeys(keys, k)})
        for k in distinct or ()
    ]
    return _show(try_scenarios(project, scenarios or [asked], queue, week), form)


def _reported(planned: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Gather the rows, and say when each is ready, as a long wait in silence looks like a hang."""
    rows = []
    for row in planned:
        options.log.info("%s: planned", row["scenario"])
        rows.append(row)
    return rows


def _show(rows: list[dict[str, Any]], form: str) -> None:
    """Print the rows. A table for people leaves out the week, and a lone queue or fleet."""
    same = [
        name
        for name in ("queue", "fleet", "week_start")
        if len({row.get(name) for row in rows}) == 1
    ]
    if form != "table":
        same = []
    columns = dict.fromkeys(name for row in rows for name in row if name not in same)
    emit_figures(rows, form, list(columns))
