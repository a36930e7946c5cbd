"""[stations]: where units may wait."""

from collections.abc import Mapping
from datetime import timedelta

from pydantic import Field

from watchbill.errors import InputError
from watchbill.settings.calls import CallSource, Names
from watchbill.settings.service import measures_driving
from watchbill.settings.values import MEASURED, Section


class Stations(Section):
    """The stations of each source that has latitude and longitude. Its units are placed at them."""

    files: Names = Field(
        ("stations.csv",),
        min_length=1,
        description="A file with a row for each station: name, latitude, longitude; optional: "
        "units (a fixed number that it always has), max_units.",
    )


def with_measured_travel(source: dict) -> None:
    """In the raw settings of a source with places, makes its standard one of time to the scene."""
    service = source.get("service")
    has_standard = isinstance(service, dict) and ("within" in service or "priorities" in service)
    if "latitude" in source and has_standard:
        source["service"] = {"travel": MEASURED} | source["service"]


def check_stations(
    stations: Stations | None, sources: Mapping[str, CallSource], has_skills: bool
) -> None:
    """Refuses [stations] with no places to go by, or beside settings that it cannot plan with."""
    if not stations:
        for name, source in sources.items():
            if measures_driving(source.service) and not source.on_scene:
                raise InputError(
                    f'[calls.{name}]: travel = "measured" needs on_scene, the column with the '
                    "arrival on scene, or else [stations]. Set one, or give travel as a length."
                )
        return
    placed = {name: source for name, source in sources.items() if source.latitude}
    if not placed:
        raise InputError(
            "[stations] needs to know where the calls are. Set latitude and longitude under "
            "[calls.NAME] to those columns."
        )
    if has_skills:
        raise InputError("[stations] cannot be used with [skills]. Remove one of the two.")
    for name, source in placed.items():
        service = source.service
        travels = [service.travel, *(priority.travel for priority in service.priorities)]
        if any(isinstance(travel, timedelta) and travel for travel in travels):
            raise InputError(
                f"[calls.{name}]: with [stations], the drive follows from where the units are. "
                "Remove travel under [service]."
            )
        if source.workload.crewing or source.concurrency > 1 or source.backlog:
            raise InputError(
                f"[calls.{name}]: with [stations], a shift's staff are whole units. Remove "
                "crewing, concurrency and backlog. Seats under [crew] say who makes up a unit."
            )
