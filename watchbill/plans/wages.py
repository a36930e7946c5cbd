"""Turns a plan's hours into money."""

import math
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property

from watchbill.plans.cover import cover_schedule
from watchbill.settings import CallSource
from watchbill.settings.money import Money, hourly_pay


def to_cents(amount: float) -> float:
    """The amount to two decimals, with half a cent rounded up as payrolls do."""
    # Six decimals first, so that a half which floats store as 0.004999... still counts as one.
    return float(Decimal(f"{amount:.6f}").quantize(Decimal("0.01"), ROUND_HALF_UP))


@dataclass(frozen=True)
class Wages:
    """The pay in a source, or in one of its groups. "Weighted" hours count at their rate of pay."""

    source: CallSource
    money: Money
    owner: str  # the name of the source or group
    group_rate: float = 1.0

    @classmethod
    def of(cls, source: CallSource, owner: str, group_rate: float = 1.0) -> "Wages | None":
        return cls(source, source.money, owner, group_rate) if source.money else None

    def of_role(self, role: str | None) -> float:
        """The plain pay for an hour. A role that is no longer in the settings is paid as a seat."""
        pay = hourly_pay(self.money, role, self.owner, self.group_rate)
        return self.of_seat(None) if pay is None else pay

    def of_seat(self, seat: str | None) -> float:
        """The plain pay for an hour of a seat's usual role, or of a role under cover."""
        crew, role = self.source.crew, None
        if crew and seat in crew.cover:
            role = seat
        elif crew and crew.seats:
            last_seat = list(crew.seats.values())[-1]
            role = crew.seats.get(seat or "", last_seat)[0]  # someone spare has no seat
        pay = hourly_pay(self.money, role, self.owner, self.group_rate)
        return math.nan if pay is None else pay  # the settings are checked to give every rate

    @cached_property
    def seats(self) -> list[str | None]:
        crew = self.source.crew
        return list(crew.seats) if crew and crew.seats else [None]

    @property
    def of_unit(self) -> float:
        """The plain pay for an hour of all a unit's seats."""
        return sum(map(self.of_seat, self.seats))

    def people_hours(self, paid_hours: float) -> float:
        """The paid hours of all seats and cover, in a week whose units have `paid_hours`."""
        return len(self.seats) * paid_hours + self._cover[0]

    def pay(self, weighted_hours: float) -> float:
        """A week's pay for units that work so many weighted hours, and for the cover."""
        return weighted_hours * self.of_unit + self._cover[1]

    def pay_of_plan(self, cost: float) -> float:
        """The pay for a plan with this `cost` in plan_summary, which holds the group's rate."""
        return self.pay(cost / self.group_rate)

    def pay_for_leave(self, cost: float) -> float:
        """The pay of those who are away that `pay_of_plan` leaves out, for a plan of this `cost`.

        The units' shifts hold the leave that is given as shrinkage. Those of cover hold none.
        """
        shrinkage, rules = self.source.service.shrinkage, self.source.roster
        away = max(shrinkage, rules.abstraction if rules else 0.0)
        pay = self.pay_of_plan(cost)
        _, of_cover = self._cover
        at_work = (pay - of_cover) * (1 - shrinkage) + of_cover
        return max(at_work / (1 - away) - pay, 0.0)

    def with_on_costs(self, pay: float) -> float:
        return to_cents(pay * (1 + self.money.on_costs))

    @cached_property
    def _cover(self) -> tuple[float, float]:
        """The paid hours and the pay of a week of the roles under cover."""
        crew, rules = self.source.crew, self.source.shifts
        if not (crew and crew.cover):
            return 0.0, 0.0
        shifts = cover_schedule(rules)
        hourly = sum(count * self.of_seat(role) for role, count in crew.cover.items())
        return sum(crew.cover.values()) * shifts.paid_hours, hourly * shifts.cost
