"""A fleet's [depot], [spares] and [[parts]]: what happens to a unit once it has failed."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.values import Count, Duration, Length, OneOrMore, Section, Share

EVERY_SITE = "*"

BySite = Annotated[
    dict[str, Duration],
    BeforeValidator(lambda value: value if isinstance(value, dict) else {EVERY_SITE: value}),
]


def by_month(values: tuple[int, ...], months: int) -> list[int]:
    """A value for each of `months` months. Where `values` run out, the last one is repeated."""
    return [values[min(month, len(values) - 1)] for month in range(months)]


class Overtime(Section):
    """Longer hours for the permanent repairers."""

    cost: float = Field(ge=0, description="The cost of one hour of overtime.")
    limit: float = Field(
        ge=0, le=168, description="The most overtime that each repairer may work, in hours a week."
    )


class AddedShift(Section):
    """Repairers who are taken on by the month."""

    cost: float = Field(ge=0, description="The cost of one repairer for a month.")
    limit: int = Field(ge=0, le=10_000, description="The most repairers on the added shift.")


class Subcontract(Section):
    """Repairs that are sent out. They take as long as your own."""

    cost: float = Field(ge=0, description="The cost of one repair.")
    limit: float = Field(ge=0, description="Most repairs a month.")


class Depot(Section):
    """The repair depot. Repairers are chosen by one of utilisation, turnaround and repairers."""

    repair_time: Length | None = Field(
        None, description="Mean hands-on time. Default: the log's downtime, which includes waiting."
    )
    hours_per_week: float = Field(
        168,
        gt=0,
        le=168,
        description="The hours that one repairer works in a week, taken as spread evenly over "
        "it. 168 stands for a post that is staffed round the clock.",
    )
    transit: BySite = Field(
        {}, description='Mean time to the depot: "10d", or { North = "10d", "*" = "2d" }.'
    )
    transit_law: Literal["exponential", "fixed"] = Field(
        "exponential", description="How transit times vary."
    )
    transit_method: Literal["exact", "uniform"] = Field(
        "exact", description='"uniform" is the approximation of Jung, Rhee and Park.'
    )
    utilisation: Annotated[tuple[Share, ...], Field(min_length=1, max_length=2), OneOrMore] = Field(
        (0.8,),
        description="Keep the repairers' utilisation in a busy month under this share, or "
        "within a band such as [0.6, 0.8].",
    )
    turnaround: Length | None = Field(
        None, description="The longest that the wait and the repair together may take, on average."
    )
    repairers: Annotated[tuple[Count, ...], OneOrMore] = Field(
        (),
        description="Use these numbers of repairers, one for each month, and show the service "
        "that they give. The last number holds for all later months.",
    )
    max_repairers: Count | None = Field(
        None, description="The most permanent repairers that the plan may have."
    )
    employed: int | None = Field(
        None,
        ge=0,
        le=10_000,
        description="The permanent repairers that you employ now. Each is taken to work "
        "hours_per_week.",
    )
    cost: float | None = Field(
        None,
        gt=0,
        description="The cost of a permanent repairer for a month, with on-costs. If you set "
        "it, Watchbill finds the cheapest mix of repairers, overtime, added shift "
        "and subcontractor.",
    )
    kept_months: int = Field(
        12,
        ge=1,
        le=120,
        description="With `cost`, the fewest months for which a permanent repairer is kept.",
    )
    overtime: Overtime | None = None
    added_shift: AddedShift | None = None
    subcontract: Subcontract | None = None
    backlog: int | None = Field(
        None,
        ge=0,
        le=100_000,
        description="Units at the depot now. Default: the repairs that are open in the log, or "
        "else the usual number.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        rules = {"utilisation", "turnaround", "repairers"} & self.model_fields_set
        if len(rules) > 1:
            raise InputError(f"Set only one of {' and '.join(sorted(rules))}.")
        if self.utilisation[0] > self.utilisation[-1]:
            raise InputError("utilisation: give the lower end of the band first.")
        for name in ("overtime", "added_shift", "subcontract"):
            if getattr(self, name) and not self.cost:
                raise InputError(f"{name} needs cost, that of a permanent repairer for a month.")
        if self.overtime and self.hours_per_week + self.overtime.limit > 168:
            raise InputError(
                "With overtime a repairer would work over 168 hours a week. Set hours_per_week, "
                "such as 40."
            )
        if self.cost and (self.employed or 0) > (self.max_repairers or 10_000):
            raise InputError("employed is over max_repairers. Raise that, or remove it.")
        return self


class Spares(Section):
    """Spare units, which stand in while failed ones are away."""

    risk: Share = Field(
        0.05, description="The largest share of the time that a site may spend waiting for a spare."
    )
    fill_rate: Share | None = Field(
        None,
        description="In place of risk: the smallest share of a site's failures that must get "
        "a spare at once.",
    )
    stock: Annotated[tuple[Annotated[int, Field(ge=0, le=10_000, strict=True)], ...], OneOrMore] = (
        Field(
            (),
            description=(
                "In place of a target: hold this total stock of spares, with a number for "
                "each month, and show the service that it gives. The last number holds for "
                "all later months."
            ),
        )
    )
    owned: int | None = Field(
        None,
        ge=0,
        description="The spares that you own now, so that the report can say how many to buy.",
    )
    shipping: BySite | None = Field(
        None, description="Time from the depot back to a site. Default: as transit."
    )
    method: Literal["exact", "metric"] = Field(
        "exact", description='"metric" is the textbook approximation, which understates backorders.'
    )

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if {"risk", "fill_rate"} <= self.model_fields_set:
            raise InputError("Set either risk or fill_rate, not both.")
        return self


class Part(Section):
    """A part that repairs use up, kept in one store for the fleet."""

    name: str = Field(
        min_length=1, description="The part's name, as the table stock_policy shows it."
    )
    per_failure: float = Field(
        1,
        gt=0,
        le=10_000,
        description="How many of this part a repair uses. A number under 1 is the share of "
        "repairs that use one.",
    )
    policy: Literal["reorder_point", "periodic", "eoq", "newsvendor", "random_demand"] = Field(
        "reorder_point",
        description='How to order the part. "newsvendor" and "random_demand" stock up once '
        "for each review period.",
    )
    lead_time: Duration = Field(timedelta(0), description="The time from order to delivery.")
    review: Length = Field(
        timedelta(days=30), description="The time from one check of the stock to the next."
    )
    order_cost: float = Field(0, ge=0, description="The cost of placing one order.")
    holding_cost: float = Field(0, ge=0, description="The cost of storing one part for a year.")
    price: float = Field(0, ge=0, description="The price of one part.")
    holding_rate: float = Field(
        0,
        ge=0,
        description="The yearly cost of storing a part, as a share of its price. It is added to "
        "holding_cost.",
    )
    shortage_cost: float | None = Field(
        None, gt=0, description="The cost of lacking one part for a year."
    )
    risk: Share = Field(
        0.05,
        description="Without shortage_cost: the chance of running out that you accept in "
        "each order cycle.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.holding_cost + self.price * self.holding_rate:
            raise InputError(f'"{self.name}" needs holding_cost, or price and holding_rate.')
        if self.per_failure > 1 and self.per_failure % 1:
            raise InputError(f'"{self.name}": per_failure above 1 must be a whole number.')
        if self.policy == "eoq" and not self.order_cost:
            raise InputError(f'"{self.name}": policy = "eoq" needs order_cost.')
        if self.policy in ("newsvendor", "random_demand") and not self.shortage_cost:
            raise InputError(f'"{self.name}": policy = "{self.policy}" needs shortage_cost.')
        return self
