"""Rotating rosters: a line a week, and each person moves down a line each week."""

from watchbill.roster.build import build_roster
from watchbill.roster.check import Breach, check_roster
from watchbill.roster.lines import Roster, people_to_employ

__all__ = ["Breach", "Roster", "build_roster", "check_roster", "people_to_employ"]
