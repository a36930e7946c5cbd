"""Generates the demo's project: seeded logs with a realistic week and some dirty rows."""

from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from tasks.project import SETTINGS_FILE
from tasks.setup.demo_town import HOMES, generated_trips, station_file
from tasks.setup.settings_text import OUTLOOK, STANDING
from watchbill.errors import InputError
from watchbill.queues import replay_calls
from watchbill.zones import zone_rules

_MARK = "# A demo. Its logs are generated, and describe no real service."
_OF_PAST_WEEKS = f"""{_MARK}
timezone = "Europe/Dublin"

[calls.ambulance]
files = "logs/generated_calls_*.csv"
arrived = "Received"
started = "Dispatched"
on_scene = "On scene"
ended = "Available"
latitude = "Latitude"
longitude = "Longitude"
station = "Station"
type = "Problem"
priority = "Priority"

[history]
weeks = 6

[service]
within = "12m"
delayed_share = 0.10    # at most 1 call in 10 takes longer than that to reach

[stations]
files = "stations.csv"

[shifts]
lengths = ["8h"]
starts = ["07:00", "09:00", "11:00", "15:00", "19:00", "23:00"]
breaks = [{{ length = "30m", earliest = "3h", latest = "4h30m" }}]

[crew]
seats = {{ lead = ["paramedic"], second = ["emt", "paramedic"] }}
cover = {{ supervisor = 1 }}

[roster]
preset = "eu"
mean_weekly_hours = 40
abstraction = 0.15
{STANDING}
# Puts names on the shifts. The people are in staff.csv, and their leave in leave.csv.
[staff]
weeks = 3
"""
# Nobody would read the past weeks' outlooks or fleet plans, so these are added afterwards.
_OF_NEXT_WEEK = f"""{OUTLOOK}
[money]
currency = "EUR"
hourly = {{ paramedic = 38, emt = 27, supervisor = 45, vehicles = 30 }}
on_costs = 0.25
overtime = {{ rate = 1.5, after = "40h", per = "7d" }}

[failures.vehicles]
files = "logs/generated_faults.csv"
assets = "logs/generated_vehicles.csv"
asset = "Vehicle"
site = "Station"
failed = "Reported"
repaired = "Returned"

[failures.vehicles.depot]
repair_time = "20h"
hours_per_week = 40
transit = {{ Central = "4h", "*" = "1d" }}

[[failures.vehicles.parts]]
name = "Brake kit"
per_failure = 0.3
lead_time = "14d"
order_cost = 60
price = 320
holding_rate = 0.2
"""
ROSTER = "todays_roster.csv"
_ROSTER = "days,start,end,staff\ndaily,07:00,15:00,7\ndaily,15:00,23:00,7\ndaily,23:00,07:00,5\n"
_WEEKS = 9
_UNITS, _VOLUME = (7, 7, 5), 0.42  # of the demo: on each of those shifts, and a share of the calls
_IN_POST = {"Paramedic": 36, "EMT": 36, "Supervisor": 6}
_PROBLEMS = {"Breathing": 62, "Chest pain": 70, "Fall": 52, "Road accident": 75, "Unwell": 38}
_MIX = (0.18, 0.14, 0.25, 0.08, 0.35)


def start_demo(folder: Path) -> date:
    """Write the settings and small files, unless they are there. Gives this week's Monday."""
    today = datetime.now(zone_rules("Europe/Dublin")).date()
    monday, settings = today - timedelta(today.weekday()), folder / SETTINGS_FILE
    if folder.is_file() or (settings.exists() and _MARK.encode() not in settings.read_bytes()):
        raise InputError(f"{folder} is already in use. Name another folder for the demo.")
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    if not settings.exists():
        settings.write_text(_OF_PAST_WEEKS, encoding="utf-8")
        (folder / ROSTER).write_text(_ROSTER, encoding="utf-8")
        (folder / "stations.csv").write_text(station_file(), encoding="utf-8")
        for name, text in _people(monday).items():
            (folder / name).write_text(text, encoding="utf-8")
    return monday


def write_logs(folder: Path, monday: date) -> None:
    """Write the logs up to `monday`. A week of calls that is there already stays."""
    for back in range(1, _WEEKS + 1):
        week = monday - timedelta(weeks=back)
        if not (file := folder / "logs" / f"generated_calls_{week}.csv").exists():
            generated_calls(week, np.random.default_rng(back), _VOLUME, _UNITS).write_csv(file)
    vehicles, faults = _fleet(monday, np.random.default_rng(0))
    vehicles.write_csv(folder / "logs" / "generated_vehicles.csv")
    faults.write_csv(folder / "logs" / "generated_faults.csv", datetime_format="%Y-%m-%d %H:%M")


def complete_settings(folder: Path) -> None:
    """Add the sections that only the coming week needs, unless someone has edited the settings."""
    settings = folder / SETTINGS_FILE
    if settings.read_text(encoding="utf-8") == _OF_PAST_WEEKS:
        settings.write_text(_OF_PAST_WEEKS + _OF_NEXT_WEEK, encoding="utf-8")


def _people(monday: date) -> dict[str, str]:
    """In each role, every sixth is part-time, every tenth has no nights and every fifth leave."""
    staff, leave = ["name,weekly_hours,max_nights,roles,station"], ["name,from,to"]
    for role, people in _IN_POST.items():
        for n in range(1, people + 1):
            name = f"{role} {n:02}"
            contract = f"{37.5 if n % 6 else 20},{4 if n % 10 else 0}"
            staff.append(f"{name},{contract},{role.lower()},{HOMES[n % len(HOMES)]}")
            if not n % 5:
                first = monday + timedelta(n)
                leave.append(f"{name},{first},{first + timedelta(8)}")
    return {"staff.csv": "\n".join([*staff, ""]), "leave.csv": "\n".join([*leave, ""])}


def _fleet(monday: date, random: np.random.Generator) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Vehicles of mixed ages that wear out, with beta 1.3 on their age in days."""
    stations = np.repeat(["Central", "Harbour", "Hills"], [26, 16, 10])
    ages = random.integers(200, 1800, len(stations))
    names = np.array([f"A{n:02}" for n in range(1, len(ages) + 1)])
    which = np.arange(len(ages)).repeat(random.poisson(0.0016 * ages**1.3))
    ago = ages[which] * (1 - random.random(len(which)) ** (1 / 1.3))
    now = np.datetime64(monday, "ms")

    def before_now(days: np.ndarray) -> pl.Series:
        return pl.Series(now - (days * 1440).astype("timedelta64[m]"))

    faults = pl.DataFrame(
        {
            "Vehicle": names[which],
            "Station": stations[which],
            "Reported": before_now(ago),
            "Returned": before_now(ago - random.gamma(2, 3, len(ago))),
        }
    ).with_columns(pl.when(pl.col("Returned") < monday).then("Returned"))
    listed = {"Vehicle": names, "Station": stations, "In service": before_now(ages).dt.date()}
    return pl.DataFrame(listed), faults.sort("Reported")


def _calls_per_minute() -> np.ndarray:
    hour = np.arange(7 * 1440) / 60

    def bump(at: float, width: float, every: int = 24) -> np.ndarray:
        return np.exp(-0.5 * (((hour - at + every / 2) % every - every / 2) / width) ** 2)

    nights_out = bump(4 * 24 + 23.5, 2.2, 168) + bump(5 * 24 + 24, 2.4, 168)
    return (2.4 + 6.5 * bump(11.5, 2.8) + 5.5 * bump(18.5, 3.4) + 4.5 * nights_out) / 60


def _on_duty(units: tuple[int, ...]) -> np.ndarray:
    """Today's roster by the half hour, less those on a break. The logs' waits come from it."""
    shifts = []
    for crews in units:
        on_duty = np.full(16, crews)
        on_duty[6:10] -= np.bincount(np.arange(crews) % 4)
        shifts.append(on_duty)
    return np.roll(np.concatenate(shifts), 14)  # the first starts at 07:00


def generated_calls(
    monday: date,
    random: np.random.Generator,
    volume: float = 1.0,
    units: tuple[int, ...] = (13, 13, 9),
) -> pl.DataFrame:
    """A week of about 1,100 calls times `volume`, answered by so many `units` on three shifts."""
    levels = volume * random.lognormal(0, 0.06, 7).repeat(1440)
    minutes = np.arange(7 * 1440).repeat(random.poisson(_calls_per_minute() * levels))
    count = len(minutes)
    problem = random.choice(len(_MIX), count, p=_MIX)
    received = np.sort(60 * (minutes + random.random(count)))
    busy = 60 * np.array(list(_PROBLEMS.values()))[problem] * random.lognormal(-0.1, 0.45, count)
    received, busy = received.round(), busy.round()
    dispatched = received + replay_calls(received, busy, _on_duty(units), step=1800).wait

    trips = generated_trips(dispatched, busy, _on_duty(units), random)

    def stamps(seconds: np.ndarray) -> pl.Series:
        start = np.datetime64(datetime.combine(monday, time()), "ms")
        return pl.Series(start + seconds.astype("timedelta64[s]")).dt.strftime("%Y-%m-%d %H:%M:%S")

    flaw = pl.lit(pl.Series(random.random(count)))
    return pl.DataFrame(
        {
            "Received": stamps(received),
            "Dispatched": stamps(dispatched),
            "On scene": stamps(dispatched + trips.drive_s),
            "Available": stamps(dispatched + busy),
            "Problem": np.array(list(_PROBLEMS))[problem],
            "Priority": 1 + (random.random(count) > np.where(problem < 2, 0.7, 0.2)),
            "Latitude": trips.latitude,
            "Longitude": trips.longitude,
            "Station": trips.station,
        }
    ).with_columns(
        Received=pl.when(flaw < 0.001).then(pl.lit("unknown")).otherwise("Received"),
        Available=pl.when(flaw < 0.996).then("Available"),
    )
