"""Stations: how well London is predicted, how quick the command is, and what placing gains."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import city
from benchmarks.london import London, median_miss
from benchmarks.measure import WATCHBILL, Result, agree, apart, command, shared

STANDARD = '[service]\nwithin = "6m"\n[stations]\n'
SHIFTS = '[shifts]\nslot = "1h"\nstarts = ["06:00", "14:00", "22:00"]\nbreaks = []\n'
PLANNED_WEEK = datetime(2024, 2, 26)  # the one after eight weeks of calls
CITIES = 3


def run(scratch: Path) -> Iterator[Result]:
    yield from _speed(scratch / "large")
    for seed in range(CITIES):
        yield _placing(scratch / f"city{seed}", seed)
    yield from _london(scratch / "london")


def _write_project(
    folder: Path, stations: int, width_km: float, calls: int, erlangs: float, seed: int = 0
) -> None:
    """A city whose log comes from two units at each station."""
    sites = city.city_sites(stations, width_km, seed)
    logged = city.CityCalls.at(city.city_places(calls, width_km, seed), erlangs, seed)
    responses = city.respond(logged, sites, np.full(stations, 2))
    city.write_city(folder, city.log_of(logged, responses), sites)
    (folder / "watchbill.toml").write_text(city.SOURCE + STANDARD + SHIFTS, encoding="utf-8")


def _speed(folder: Path) -> Iterator[Result]:
    """Whole commands in a new project, so each reads a year's log first."""
    apart(_write_project, folder, 100, 60, 500_000, 38)
    stations = WATCHBILL, "stations", "--format", "json"
    opened = command(
        *stations, "--open", "New={:.4f},{:.4f}".format(*city.degrees((9, -9))), cwd=folder
    )
    size = "100 stations and 500,000 calls"
    yield Result(f"--open, {size}", str(opened), "under 10 s", opened.seconds < 10)
    best = command(*stations, "--best", 3, cwd=folder)
    *areas, overall = json.loads(best.answer)
    agree(len(areas) == 103 and overall["calls"] == 500_000, "the stations and calls")
    late = (
        f"{overall['late_share_before']:.1%} late before, {overall['late_share_after']:.1%} after"
    )
    is_met = best.seconds < 120 and best.peak_gb < 2
    yield Result(f"--best 3, {size}", f"{best}; {late}", "under 2 minutes and 2 GB", is_met)


def _placing(folder: Path, seed: int) -> Result:
    """Simulate new calls against a plan's stations, and against its units placed by demand."""
    stations, width_km, erlangs = 20, 24, 8
    calls = round(8.05 * city.WEEK * erlangs / city.SERVICE)
    _write_project(folder, stations, width_km, calls, erlangs, seed)
    command(WATCHBILL, "refresh", cwd=folder)

    def rows(table: str) -> list[dict]:
        query = f"FROM {table} WHERE plan = 'recommended'"
        return json.loads(command(WATCHBILL, "sql", query, "--format", "json", cwd=folder).answer)

    ours, hour = np.zeros((168, stations), int), timedelta(hours=1)
    for row in rows("station_shift"):
        start, end = (datetime.fromisoformat(row[key]) for key in ("shift_start", "shift_end"))
        hours = np.arange((start - PLANNED_WEEK) // hour, (end - PLANNED_WEEK) // hour)
        ours[hours % 168, int(row["station"][1:])] += row["units"]
    sites = city.city_sites(stations, width_km, seed)
    new = city.CityCalls.at(city.city_places(200_000, width_km, seed + CITIES), erlangs, CITIES)
    by_demand = np.array([city.in_proportion(new.places, sites, n) for n in ours.sum(axis=1)])
    late, usual = (city.respond(new, sites, units).late_share(6) for units in (ours, by_demand))
    [predicted] = pl.DataFrame(rows("plan_summary"))["predicted_delayed_share"]
    figures = (
        f"{late:.1%} late ({predicted:.1%} predicted); in proportion to demand {usual:.1%}; "
        f"{1 - late / usual:.0%} fewer"
    )
    work = f"City {seed + 1}, {ours.sum(axis=1).mean():.1f} units at {stations} stations"
    return Result(work, figures, "fewer late calls", late < usual)


def _london(folder: Path) -> Iterator[Result]:
    """Learn from 2011, and compare with 2012."""
    london, runs = London.read(shared("data/calls/stations")), []

    def ask(*options: str) -> list[dict]:
        runs.append(command(WATCHBILL, "stations", "--format", "json", *options, cwd=folder))
        return json.loads(runs[-1].answer)

    def judged(work: str, miss: np.ndarray, most_s: float, most_points: float) -> Result:
        figures = f"off by {miss[0]:.1f} s and {miss[1]:.1f} points"
        target = f"{most_s:g} s and {most_points:g} points"
        return Result(f"London, {work}", figures, target, all(miss < (most_s, most_points)))

    misses = london.misses(folder, ask)
    yield judged("all calls", np.abs(misses.pop("all")), 15, 3)
    yield judged(f"the median of {len(misses)} areas", median_miss([*misses.values()]), 15, 4)
    left_out = [london.miss_left_out(area, folder, ask) for area in london.areas]
    yield judged("the median area, with its own calls left out", median_miss(left_out), 25, 7)
    as_new = [london.miss_as_new(area, folder, ask) for area in london.areas]
    yield judged("the median area, with its station as a new one", median_miss(as_new), 25, 7)
    seconds, points = median_miss([london.miss_of_plain_table(area) for area in london.areas])
    yield Result(
        "London, a plain table by distance", f"off by {seconds:.1f} s and {points:.1f} points"
    )
    seconds = np.median([run.seconds for run in runs[-len(as_new) :]])
    yield Result("London, --open", f"{seconds:.3g} s", "under 10 s", seconds < 10)
