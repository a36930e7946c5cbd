"""From failures to the repair depot: fit, forecast, transit, and repairers by month.

Ages are in the log's own unit. Month lengths, transit times and repair times may be in any unit,
as long as it is the same one.
"""

from watchbill.reliability.capacity import CapacityMix, cheapest_capacity
from watchbill.reliability.depot import DepotMonths, run_depot
from watchbill.reliability.fit import fit_power_law
from watchbill.reliability.forecast import FailureForecast, forecast_failures
from watchbill.reliability.power_law import PowerLaw, PowerLawFit
from watchbill.reliability.repairers import staff_depot
from watchbill.reliability.transit import Transit, transit_to_depot

__all__ = [
    "CapacityMix",
    "DepotMonths",
    "FailureForecast",
    "PowerLaw",
    "PowerLawFit",
    "Transit",
    "cheapest_capacity",
    "fit_power_law",
    "forecast_failures",
    "run_depot",
    "staff_depot",
    "transit_to_depot",
]
