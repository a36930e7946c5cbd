import numpy as np
import polars as pl
import pytest

from benchmarks import city

SHIFTS = """[shifts]
slot = "1h"
starts = ["06:00", "14:00", "22:00"]
breaks = []
"""


class Town:
    """Four weeks of calls around three stations, and around a village that has none."""

    sites = np.array([(0.0, 0.0), (5.0, 0.0), (0.0, 5.0)])
    village = np.array([-6.0, -3.0])

    def __init__(self, new_folder):
        self.new_folder = new_folder
        calls = self.calls(weeks=4)
        self.log = city.log_of(calls, city.respond(calls, self.sites, np.full(3, 3)))

    def calls(self, weeks, seed=0):
        random, erlangs = np.random.default_rng(seed), 2
        count = round(1.2 * weeks * city.WEEK * erlangs / city.SERVICE)
        middles = random.choice([*self.sites, self.village], count, p=[0.45, 0.3, 0.2, 0.05])
        calls = city.CityCalls.at(middles + random.normal(0, 0.9, (count, 2)), erlangs, seed)
        is_inside = calls.arrival < weeks * city.WEEK
        return city.CityCalls(*(column[is_inside] for column in vars(calls).values()))

    def project(self, more="", log=None, source=city.SOURCE, shifts=SHIFTS, **limits):
        settings = f'[service]\nwithin = "6m"\ndelayed_share = 0.15\n[stations]\n{more}'
        project = self.new_folder(settings, source, shifts)
        city.write_city(project.root, self.log if log is None else log, self.sites, **limits)
        return project

    def log_with_wrong_places(self):
        """Of its first 100 calls, 10 have no place, 20 zeros, 30 a swapped and 40 a far one."""
        row, north, east = pl.int_range(pl.len()), pl.col("Lat"), pl.col("Lon")

        def spoilt(own, swapped, far):
            wrong = pl.when(row < 10).then(None).when(row < 30).then(0).when(row < 60).then(swapped)
            return wrong.when(row < 100).then(far).otherwise(own)

        return self.log.with_columns(
            Lat=spoilt(north, east, north + 3), Lon=spoilt(east, north, east)
        )


@pytest.fixture(scope="session")
def town(new_folder):
    return Town(new_folder)
