"""watchbill.toml as checked, frozen objects. Fields take the same values as the file."""

from watchbill.settings.calls import CallSource
from watchbill.settings.failures import Fleet
from watchbill.settings.history import History
from watchbill.settings.project import Settings, parse_settings
from watchbill.settings.roster import RosterRules
from watchbill.settings.service import Service, Workload
from watchbill.settings.shifts import ShiftRules

__all__ = [
    "CallSource",
    "Fleet",
    "History",
    "RosterRules",
    "Service",
    "Settings",
    "ShiftRules",
    "Workload",
    "parse_settings",
]
