"""The questions that the report answers. Each has a tab."""

from enum import Enum


class Topic(Enum):
    """A tab of the report, in the order of the page. Its value is its title."""

    SERVICE = "What service to expect?"
    SHIFTS = "Who works when?"
    PEOPLE = "How many people?"
    DEPOT = "How many repairers and spares?"
    COST = "What does it cost?"
    DEMAND = "When do calls come?"
    RECORD = "How right has it been?"

    @property
    def anchor(self) -> str:
        """The tab's name in a link, as in report.html#people."""
        return self.name.lower()
