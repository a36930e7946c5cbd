"""Time zones, always by the tzdata package. Polars and the system have their own, often older."""

from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import tzdata

RULES_EDITION: str = tzdata.IANA_VERSION


def zone_names() -> set[str]:
    """The name of every time zone, without "Factory", which is a placeholder."""
    return set(files("tzdata").joinpath("zones").read_text("utf-8").split()) - {"Factory"}


@cache
def zone_rules(zone: str) -> ZoneInfo:
    """The named time zone, read from the tzdata package and not from the system."""
    with files("tzdata.zoneinfo").joinpath(*zone.split("/")).open("rb") as file:
        return ZoneInfo.from_file(file, zone)
