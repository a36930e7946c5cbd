"""[money]: what an hour of work costs."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from watchbill.errors import InputError, suggest
from watchbill.settings.values import Day, Length, Section, duration_label, fold

_Hourly = Annotated[float, Field(gt=0, le=1e9)]


class OvertimePay(Section):
    """The higher pay for a person's hours beyond a threshold. It forbids nothing."""

    rate: float = Field(
        1.5, ge=1, le=10, description="Pay for overtime, as a multiple of the person's usual pay."
    )
    after: Length = Field(
        timedelta(hours=40), description="Overtime begins after this many paid hours in one period."
    )
    per: Length = Field(timedelta(days=7), description='The period, in whole days, such as "28d".')
    first: Day | None = Field(
        None,
        alias="from",
        description="A day on which a period begins. Default: the first day of the first rota.",
    )

    @model_validator(mode="after")
    def _fits_its_period(self) -> Self:
        if self.per % timedelta(days=1):
            raise InputError(f'per = "{duration_label(self.per)}" must be whole days, as "7d" is.')
        if self.after >= self.per:
            raise InputError('after must be shorter than per, as in after = "212h", per = "28d".')
        return self


class Money(Section):
    """Pay. With this section, plans, rotas, what-ifs, remedies and the outlook have a cost."""

    currency: str = Field(min_length=1, max_length=12, description='Such as "EUR".')
    hourly: _Hourly | dict[str, _Hourly] = Field(
        description="Plain pay for one person's hour. A table gives it by role, group, source or "
        "fleet: { paramedic = 38, emt = 27 }. `pay` under [shifts] multiplies it."
    )
    on_costs: float = Field(
        0, ge=0, le=2, description="The employer's share on top of all pay: 0.25 is 25 %."
    )
    overtime: OvertimePay | None = None


def hourly_pay(money: Money, role: str | None, owner: str, group_rate: float = 1.0) -> float | None:
    """The plain pay for an hour of a role, in the source, group or fleet `owner`, if it is given.

    A role's rate comes before its owner's. A group's `rate` applies unless the table names it.
    """
    if not isinstance(money.hourly, Mapping):
        return money.hourly * group_rate
    rates = {fold(name): rate for name, rate in money.hourly.items()}
    if role and fold(role) in rates:
        return rates[fold(role)] * group_rate
    return rates.get(fold(owner))


def check_money(money_by_owner: Mapping[str, Money], roles: Mapping[str, list[str | None]]) -> None:
    """Requires one currency, a rate for each of the `roles` by owner, and a use for each rate."""
    if len({money.currency for money in money_by_owner.values()}) > 1:
        raise InputError("[money] has two currencies. Set currency once, at the top of the file.")
    names = [*money_by_owner, *(role for own in roles.values() for role in own if role)]
    for name in _rated_names(money_by_owner):
        if fold(name) not in map(fold, names):
            raise InputError(
                f'[money]: hourly has "{name}", which is no role of [crew], group, source or '
                f"fleet. {suggest(name, dict.fromkeys(names))}"
            )
    for owner, money in money_by_owner.items():
        for role in roles.get(owner, ()):
            if hourly_pay(money, role, owner) is None:
                raise InputError(f'[money]: hourly has no rate for "{role or owner}". Add one.')


def _rated_names(money_by_owner: Mapping[str, Money]) -> Iterator[str]:
    for money in money_by_owner.values():
        if isinstance(money.hourly, Mapping):
            yield from money.hourly
