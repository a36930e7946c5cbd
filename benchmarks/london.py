"""London's 2011 as a project, and what its stations' areas saw in 2012."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial.distance import cdist

SETTINGS = """timezone = "Europe/London"
[calls.fire]
files = "calls.csv"
date = "date"
arrived = "time"
on_scene = "firstPumpTime"
on_scene_unit = "s"
service_time = "30m"
latitude = "latitude"
longitude = "longitude"
station = "firstPumpStation"
[service]
within = "6m"
[stations]
"""
FEWEST_CALLS = 100  # of 2012, for an area to be judged
_BANDS_KM = (0.5, 1, 1.5, 2, 3, 4, 6)

# Runs `watchbill stations` in the project with these options, and gives its rows.
Ask = Callable[..., list[dict]]


@dataclass(frozen=True)
class London:
    stations: pl.DataFrame
    fitted: pl.DataFrame  # 2011's calls, each with its nearest station as `area`, and `km` to that
    judged: pl.DataFrame  # 2012's

    @classmethod
    def read(cls, data: Path) -> "London":
        stations, calls = pl.read_csv(data / "stations.csv"), pl.read_csv(data / "2011-2012.csv.gz")
        km_a_degree = 111.195 * np.array([1, np.cos(np.radians(51.4))])
        places = (rows["latitude", "longitude"].to_numpy() for rows in (calls, stations))
        km = cdist(*(place * km_a_degree for place in places))
        calls = calls.with_columns(area=stations["name"][km.argmin(axis=1)], km=km.min(axis=1))
        is_2011 = pl.col("date") < "2012"
        return cls(stations, calls.filter(is_2011), calls.filter(~is_2011))

    @property
    def areas(self) -> list[str]:
        counts = self.judged["area"].value_counts()
        return sorted(counts.filter(pl.col("count") >= FEWEST_CALLS)["area"])

    def miss(self, area: str, mean_s: float, late_share: float) -> tuple[float, float]:
        """By how many seconds, and points of late share, a prediction is over 2012's figures."""
        calls = self.judged if area == "all" else self.judged.filter(area=area)
        seconds = calls["firstPumpTime"].to_numpy()
        return mean_s - seconds.mean(), 100 * (late_share - (seconds > 360).mean())

    def misses(self, folder: Path, ask: Ask) -> dict[str, tuple[float, float]]:
        """The miss of each area, and of "all", with the whole of 2011 to learn from."""
        _write(folder, self.fitted, self.stations)
        return {
            row["station"]: self.miss(
                row["station"], row["mean_s_before"], row["late_share_before"]
            )
            for row in ask()
            if row["station"] in ("all", *self.areas)
        }

    def miss_left_out(self, area: str, folder: Path, ask: Ask) -> tuple[float, float]:
        """The miss of an area whose own calls keep only their places."""
        _write(folder, self._hiding(pl.col("area") == area), self.stations)
        [row] = (row for row in ask() if row["station"] == area)
        return self.miss(area, row["mean_s_before"], row["late_share_before"])

    def miss_as_new(self, area: str, folder: Path, ask: Ask) -> tuple[float, float]:
        """The miss of an area whose station is taken off the list, and opened with --open.

        Its calls keep only their places. No time of its station is learnt from, in any area.
        """
        calls = self._hiding((pl.col("area") == area) | (pl.col("firstPumpStation") == area))
        _write(folder, calls, self.stations.filter(pl.col("name") != area))
        [site] = self.stations.filter(name=area).rows()
        [row] = (row for row in ask("--open", "{}={},{}".format(*site)) if row["station"] == area)
        return self.miss(area, row["mean_s_after"], row["late_share_after"])

    def miss_of_plain_table(self, area: str) -> tuple[float, float]:
        """The miss of a table by distance from the nearest station, made from the other areas."""
        seconds = pl.col("firstPumpTime")
        calls = self.fitted.with_columns(band=np.digitize(self.fitted["km"], _BANDS_KM))
        others = calls.filter(pl.col("area") != area).group_by("band")
        table = others.agg(mean_s=seconds.mean(), late=(seconds > 360).mean())
        own = calls.filter(area=area).join(table, "band")
        return self.miss(area, *own["mean_s", "late"].mean().row(0))

    def _hiding(self, is_hidden: pl.Expr) -> pl.DataFrame:
        """2011's calls, of which these have no time to the scene and no station."""
        answer = pl.col("firstPumpTime", "firstPumpStation")
        return self.fitted.with_columns(pl.when(~is_hidden).then(answer))


def median_miss(misses: list[tuple[float, float]]) -> np.ndarray:
    """The median area's miss in seconds, and in points, whichever way they go."""
    return np.median(np.abs(misses), axis=0)


def _write(folder: Path, calls: pl.DataFrame, stations: pl.DataFrame) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "watchbill.toml").write_text(SETTINGS, encoding="utf-8")
    calls.drop("area", "km").write_csv(folder / "calls.csv")
    stations.write_csv(folder / "stations.csv")
