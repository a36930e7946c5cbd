"""The stock calculators of `watchbill calc`. Times and rates are in any one unit."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from flows.cli.calc import SHARE, calculator
from flows.cli.options import FILE, Parsed, log
from watchbill.errors import InputError


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f'"{text}" is not a list of numbers. Write it like 0.1,0.2,0.7.') from None


def _prices(text: str) -> list[tuple[float, float]]:
    try:
        return [(float(n), float(p)) for n, p in (part.split(":") for part in text.split(","))]
    except ValueError:
        raise InputError(f'"{text}" is not a price list. Write it like 0:10,100:9.5.') from None


NUMBERS = Parsed("numbers", _numbers)


def _number(name: str, meaning: str, default: float | None = None, required: bool = False) -> Any:
    given: dict[str, Any] = {"required": True} if required else {"default": default}
    return click.option(f"--{name}", type=float, help=meaning, **given)


_holding = _number("holding-cost", "Of storing one unit for a unit of time.", required=True)
_shortage = _number("shortage-cost", "Of lacking one unit for a unit of time.")
_order = _number("order-cost", "Of placing one order.", 0.0)
_risk = click.option("--risk", type=SHARE, help="Chance of running out that is accepted.")
_fill_rate = click.option("--fill-rate", type=SHARE, help="Share of demand to meet from the shelf.")
_random = (
    click.option("--probabilities", type=NUMBERS, help="Of 0, 1, 2, ... units: 0.1,0.2,0.7."),
    _number("mean", "In place of those: the mean of a Poisson count."),
    _number("variance", "With --mean, where the count varies more than Poisson."),
)


def _law(probabilities: list[float] | None, mean: float | None, variance: float | None) -> Any:
    from watchbill.stock import count_distribution

    if mean is not None and probabilities is None:
        return count_distribution(mean, variance)
    if probabilities is None or mean is not None or variance is not None:
        raise InputError("Give either --probabilities or --mean.")
    return probabilities


def _without_costs(result: Any) -> dict[str, Any]:
    return {name: value for name, value in asdict(result).items() if name != "costs"}


@calculator(
    "eoq",
    _number("demand", "Units used over --span.", required=True),
    _number("span", "The time that the demand and the cost are for. Default: 1.", 1.0),
    _number("order-cost", "Of placing one order.", required=True),
    _number("holding-cost", "Of storing one unit for a unit of time.", 0.0),
    _number("price", "Of one unit.", 0.0),
    _number("holding-rate", "Share of the price that storage costs in a unit of time.", 0.0),
    _shortage,
)
def eoq(**given: Any) -> Any:
    """The economic order quantity, with shortages if they are priced."""
    from watchbill.stock import economic_order

    return asdict(economic_order(**given))


@calculator(
    "discount",
    _number("demand", "Units used in a unit of time.", required=True),
    _number("order-cost", "Of placing one order.", required=True),
    click.option(
        "--prices",
        type=Parsed("prices", _prices),
        required=True,
        help="Each least quantity and its price: 0:10,100:9.5,500:9.",
    ),
    _number("holding-cost", "Of storing one unit for a unit of time.", 0.0),
    _number("holding-rate", "Share of the price that storage costs in a unit of time.", 0.0),
    click.option("--incremental", is_flag=True, help="A lower price is only for the units beyond."),
)
def discount(incremental: bool, **given: Any) -> Any:
    """The cheapest order when the price falls with the quantity."""
    from watchbill.stock import discounted_order

    return asdict(discounted_order(**given, discount="incremental" if incremental else "all_units"))


@calculator(
    "limited-eoq",
    *(
        click.option(f"--{name}", type=NUMBERS, required=True, help=f"By product: {meaning}")
        for name, meaning in (
            ("demand", "units used in a unit of time."),
            ("order-cost", "of placing one order."),
            ("holding-cost", "of storing one unit for a unit of time."),
            ("size", "one unit's price, or its space."),
        )
    ),
    _number("limit", "Of money or space, when every order has just come in.", required=True),
    click.option("--on-average", is_flag=True, help="The limit is on the mean stock instead."),
)
def limited_eoq(**given: Any) -> Any:
    """Order quantities of several products that share a limit of money or space."""
    from watchbill.stock import orders_under_limit

    found = asdict(orders_under_limit(**given))
    worth = found.pop("shadow_price")
    return [
        {
            "product": n + 1,
            **{name: float(own[n]) for name, own in found.items()},
            "shadow_price": worth,
        }
        for n in range(len(found["cost"]))
    ]


@calculator(
    "budget",
    click.argument("items", metavar="ITEMS", type=FILE),
    _number("budget", "To spend on spares.", required=True),
    click.option("--assets", type=click.IntRange(1), required=True, help="In the whole fleet."),
    click.option("--curve", is_flag=True, help="List cost against availability instead."),
)
def budget(items: Path, budget: float, assets: int, curve: bool) -> Any:
    """Which spares to buy, and for which site, for the highest availability of a fleet.

    ITEMS has a row for each item and site: item, site, rate, price, depot_time and shipping_time,
    and may have local_share, local_time and per_asset.
    """
    from tasks.failures.items import spend

    found = spend(items, assets, budget)
    log.info("%s", found.in_words)
    return found.curve if curve else found.purchases


@calculator(
    "newsvendor",
    *_random,
    _number("deviation", "With --mean, for normal demand: its standard deviation."),
    _number("overage-cost", "Of a unit left over.", required=True),
    _number("underage-cost", "Of a unit short.", required=True),
)
def newsvendor(
    deviation: float | None, overage_cost: float, underage_cost: float, **law: Any
) -> Any:
    """The stock for one period, when what is left or short is paid for once."""
    from watchbill import stock

    if deviation is None:
        return _without_costs(stock.newsvendor(_law(**law), overage_cost, underage_cost))
    if [name for name, value in law.items() if value is not None] != ["mean"]:
        raise InputError("--deviation goes with --mean alone.")
    return _without_costs(
        stock.newsvendor_normal(law["mean"], deviation, overage_cost, underage_cost)
    )


@calculator(
    "random-demand",
    *_random,
    _holding,
    _number("shortage-cost", "Of lacking one unit for the period.", required=True),
    click.option("--costs", is_flag=True, help="List the cost of every stock."),
)
def random_demand(holding_cost: float, shortage_cost: float, costs: bool, **law: Any) -> Any:
    """The stock for one period, when storage and shortage cost for as long as they last."""
    from watchbill.stock import random_demand_stock

    best = random_demand_stock(_law(**law), holding_cost, shortage_cost)
    if costs:
        return [{"stock": n, "cost": cost} for n, cost in enumerate(best.costs.tolist())]
    return _without_costs(best)


@calculator(
    "implied-shortage-cost",
    *_random,
    _holding,
    click.option("--stock", type=int, required=True, help="The stock that is kept."),
)
def implied_shortage_cost(stock: int, holding_cost: float, **law: Any) -> Any:
    """The shortage costs at which a given stock would be the cheapest, under random-demand."""
    from watchbill.stock import implied_shortage_cost as implied

    low, high = implied(_law(**law), stock, holding_cost)
    return {"shortage_cost_low": low, "shortage_cost_high": high}


@calculator(
    "periodic",
    *_random,
    *(_holding, _shortage, _risk, _order),
    click.option("--lead-periods", type=click.IntRange(0, 1000), default=0, help="Delivery time."),
)
def periodic(probabilities: Any, mean: Any, variance: Any, lead_periods: int, **costs: Any) -> Any:
    """Periodic review: order up to a level; (s, S) with an order cost. Demand is for a period."""
    from watchbill.stock import add_distributions, periodic_review

    demand = _law(probabilities, mean, variance)
    lead = add_distributions(*[demand] * lead_periods)
    return asdict(periodic_review(demand, lead_demand=lead, **costs))


@calculator(
    "reorder-point",
    _number("rate", "Units used in a unit of time.", required=True),
    _number("lead-time", "From order to delivery.", required=True),
    *(_order, _holding, _shortage, _risk),
)
def reorder_point(**given: Any) -> Any:
    """The two-bin system: order a fixed quantity when stock falls to a point."""
    from watchbill import stock

    return asdict(stock.reorder_point(**given))


@calculator("spares", *_random, _risk, _fill_rate)
def spares(risk: float | None, fill_rate: float | None, **law: Any) -> Any:
    """Spares for one place, from the number of units that are away for repair."""
    from watchbill.stock import spares_needed

    return asdict(spares_needed(_law(**law), risk=risk, fill_rate=fill_rate))


@calculator(
    "metric",
    click.option("--rates", type=NUMBERS, required=True, help="Each site's failures: 23.2,18."),
    _number("shipping-time", "From the depot to a site.", required=True),
    _number("depot-time", "From a failure to the depot's shelf.", required=True),
    _number("local-share", "Of the units, repaired at their site.", 0.0),
    _number("local-time", "Of a repair at the site.", 0.0),
    click.option("--max-spares", type=int, help="Default: until backorders are negligible."),
    click.option("--exact", is_flag=True, help="Without the textbook's Poisson approximation."),
)
def metric(exact: bool, **given: Any) -> Any:
    """The best split between a depot and its sites, for each total stock."""
    from watchbill.stock import split_spares

    curve = split_spares(**given, method="exact" if exact else "metric")
    return [
        {
            "spares": total,
            "backorders": float(backorders),
            "depot": int(curve.depot[total]),
            **{f"site_{n}": held for n, held in enumerate(curve.sites[total].tolist(), 1)},
        }
        for total, backorders in enumerate(curve.backorders)
    ]
