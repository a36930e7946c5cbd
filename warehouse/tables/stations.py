"""The published tables of [stations]. They hold cells and areas, and never a call's own place."""

from warehouse.tables.declaration import Table

_SERVICE = """
    calls              BIGINT  Calls with a usable location, in up to three years of the log.
    logged_mean_s      DOUBLE  Their mean time from the call to the scene, in the log.
    logged_late_share  DOUBLE  The share of them that missed the standard, in the log.
    mean_s             DOUBLE  The mean time to expect under the plan.
    late_share         DOUBLE  The share to expect to be late under the plan.
"""

STATION_TABLES = [
    Table(
        "station_shift",
        "One row per plan, shift and station, with the units that wait there.",
        "plan, shift_start, shift_end, place",
        """
        plan         VARCHAR  As in plan_summary.
        shift_start  LOCAL    Start of the shift.
        shift_end    LOCAL    Its end.
        station      VARCHAR  The station's name.
        units        INTEGER  Units of the shift that wait there.
        place        INTEGER  The station's rank: 1 is the one that the shift needs most.
        """,
    ),
    Table(
        "station_area",
        "The area that is nearest to a station, under the recommended plan or as staffed.",
        "plan, station",
        """
        plan        VARCHAR  As in plan_summary.
        station     VARCHAR  The station's name.
        latitude    DOUBLE   The station's latitude.
        longitude   DOUBLE   The station's longitude.
        at_edge     BOOLEAN  True if the station is at the edge of the log's area, with no calls \
            on one side.
        unit_hours  DOUBLE   Hours of the week's shifts that are worked from it.
        """
        + _SERVICE,
    ),
    Table(
        "demand_cell",
        "A square of the map, under the recommended plan. One with under five calls is left out.",
        "latitude, longitude",
        """
        plan       VARCHAR  As in plan_summary.
        latitude   DOUBLE   Latitude of the square's middle.
        longitude  DOUBLE   Longitude of the square's middle.
        cell_km    DOUBLE   The length of its side.
        station    VARCHAR  The station that is nearest to its middle.
        """
        + _SERVICE,
    ),
]
