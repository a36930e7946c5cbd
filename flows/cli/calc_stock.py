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
    """Read pairs of a least quantity and its price, such as 0:10,100:9.5."""
    try:
        pairs = [part.split(":") for part in text.split(",")]
        return [(float(quantity), float(price)) for quantity, price in pairs]
    except ValueError:
        raise InputError(f'"{text}" is not a price list. Write it like 0:10,100:9.5.') from None


NUMBERS = Parsed("numbers", _numbers)


def _number_option(
    name: str, meaning: str, default: float | None = None, required: bool = False
) -> Any:
    """A click option --NAME that takes a float, with `meaning` as its help."""
    presence: dict[str, Any] = {"required": True} if required else {"default": default}
    return click.option(f"--{name}", type=float, help=meaning, **presence)


_holding_cost = _number_option(
    "holding-cost", "The cost of storing one unit for a unit of time.", required=True
)
_shortage_cost = _number_option("shortage-cost", "The cost of lacking one unit for a unit of time.")
_order_cost = _number_option("order-cost", "The cost of placing one order.", 0.0)
_risk = click.option("--risk", type=SHARE, help="Chance of running out that is accepted.")
_fill_rate = click.option("--fill-rate", type=SHARE, help="Share of demand to meet from the shelf.")
_distribution_options = (
    click.option(
        "--probabilities", type=NUMBERS, help="The chances of 0, 1, 2, ... units: 0.1,0.2,0.7."
    ),
    _number_option("mean", "The mean of a Poisson count, in place of a list of probabilities."),
    _number_option(
        "variance", "With --mean, the variance of a count that varies more than Poisson."
    ),
)


def _distribution(
    probabilities: list[float] | None, mean: float | None, variance: float | None
) -> Any:
    """The probabilities of 0, 1, 2, ... units: as listed, or from a mean and any variance."""
    from watchbill.stock import count_distribution

    if mean is not None and probabilities is None:
        return count_distribution(mean, variance)
    if probabilities is None or mean is not None or variance is not None:
        raise InputError("Give either --probabilities or --mean.")
    return probabilities


def _without_costs(result: Any) -> dict[str, Any]:
    """A result's fields as a row, without its list of the cost of every stock."""
    return {name: value for name, value in asdict(result).items() if name != "costs"}


@calculator(
    "eoq",
    _number_option("demand", "Units used over --span.", required=True),
    _number_option("span", "The time that the demand and the cost are for. Default: 1.", 1.0),
    _number_option("order-cost", "The cost of placing one order.", required=True),
    _number_option("holding-cost", "The cost of storing one unit for a unit of time.", 0.0),
    _number_option("price", "The price of one unit.", 0.0),
    _number_option("holding-rate", "Share of the price that storage costs in a unit of time.", 0.0),
    _shortage_cost,
)
def eoq(**options: Any) -> Any:
    """The economic order quantity, with shortages if they are priced."""
    from watchbill.stock import economic_order

    return asdict(economic_order(**options))


@calculator(
    "discount",
    _number_option("demand", "Units used in a unit of time.", required=True),
    _number_option("order-cost", "The cost of placing one order.", required=True),
    click.option(
        "--prices",
        type=Parsed("prices", _prices),
        required=True,
        help="Each least quantity and its price: 0:10,100:9.5,500:9.",
    ),
    _number_option("holding-cost", "The cost of storing one unit for a unit of time.", 0.0),
    _number_option("holding-rate", "Share of the price that storage costs in a unit of time.", 0.0),
    click.option(
        "--incremental",
        is_flag=True,
        help="A lower price applies only to the units beyond its quantity.",
    ),
)
def discount(incremental: bool, **options: Any) -> Any:
    """The cheapest order when the price falls with the quantity."""
    from watchbill.stock import discounted_order

    return asdict(
        discounted_order(**options, discount="incremental" if incremental else "all_units")
    )


@calculator(
    "limited-eoq",
    *(
        click.option(f"--{name}", type=NUMBERS, required=True, help=f"By product: {meaning}")
        for name, meaning in (
            ("demand", "units used in a unit of time."),
            ("order-cost", "of placing one order."),
            ("holding-cost", "the cost of storing one unit for a unit of time."),
            ("size", "one unit's price, or its space."),
        )
    ),
    _number_option(
        "limit",
        "The most money or space that the stock may take, when every order has just come in.",
        required=True,
    ),
    click.option("--on-average", is_flag=True, help="Apply the limit to the mean stock instead."),
)
def limited_eoq(**options: Any) -> Any:
    """Order quantities of several products that share a limit of money or space."""
    from watchbill.stock import orders_under_limit

    lots = orders_under_limit(**options)
    return [
        {
            "product": product + 1,
            "quantity": float(lots.quantity[product]),
            "unlimited_quantity": float(lots.unlimited_quantity[product]),
            "cost": float(lots.cost[product]),
            "used": float(lots.used[product]),
            "shadow_price": lots.shadow_price,
        }
        for product in range(len(lots.cost))
    ]


@calculator(
    "budget",
    click.argument("items", metavar="ITEMS", type=FILE),
    _number_option("budget", "To spend on spares.", required=True),
    click.option("--assets", type=click.IntRange(1), required=True, help="In the whole fleet."),
    click.option("--curve", is_flag=True, help="List cost against availability instead."),
)
def budget(items: Path, budget: float, assets: int, curve: bool) -> Any:
    """Which spares to buy, and for which site, for the highest availability of a fleet.

    ITEMS has a row for each item and site: item, site, rate, price, depot_time and shipping_time,
    and may have local_share, local_time and per_asset.
    """
    from tasks.failures.items import spend

    spending = spend(items, assets, budget)
    log.info("%s", spending.in_words)
    return spending.curve if curve else spending.purchases


@calculator(
    "newsvendor",
    *_distribution_options,
    _number_option("deviation", "With --mean, for normal demand: its standard deviation."),
    _number_option("overage-cost", "The cost of a unit left over.", required=True),
    _number_option("underage-cost", "The cost of a unit short.", required=True),
)
def newsvendor(
    deviation: float | None, overage_cost: float, underage_cost: float, **law: Any
) -> Any:
    """The stock for one period, when what is left or short is paid for once."""
    from watchbill import stock

    if deviation is None:
        return _without_costs(stock.newsvendor(_distribution(**law), overage_cost, underage_cost))
    if [name for name, value in law.items() if value is not None] != ["mean"]:
        raise InputError("--deviation goes with --mean alone.")
    return _without_costs(
        stock.newsvendor_normal(law["mean"], deviation, overage_cost, underage_cost)
    )


@calculator(
    "random-demand",
    *_distribution_options,
    _holding_cost,
    _number_option("shortage-cost", "The cost of lacking one unit for the period.", required=True),
    click.option("--costs", is_flag=True, help="List the cost of every stock."),
)
def random_demand(holding_cost: float, shortage_cost: float, costs: bool, **law: Any) -> Any:
    """The stock for one period, when storage and shortage cost for as long as they last."""
    from watchbill.stock import random_demand_stock

    best = random_demand_stock(_distribution(**law), holding_cost, shortage_cost)
    if costs:
        return [{"stock": stock, "cost": cost} for stock, cost in enumerate(best.costs.tolist())]
    return _without_costs(best)


@calculator(
    "implied-shortage-cost",
    *_distribution_options,
    _holding_cost,
    click.option("--stock", type=int, required=True, help="The stock that is kept."),
)
def implied_shortage_cost(stock: int, holding_cost: float, **law: Any) -> Any:
    """The shortage costs at which a given stock would be the cheapest, under random-demand."""
    from watchbill.stock import implied_shortage_cost as implied

    low, high = implied(_distribution(**law), stock, holding_cost)
    return {"shortage_cost_low": low, "shortage_cost_high": high}


@calculator(
    "periodic",
    *_distribution_options,
    _holding_cost,
    _shortage_cost,
    _risk,
    _order_cost,
    click.option("--lead-periods", type=click.IntRange(0, 1000), default=0, help="Delivery time."),
)
def periodic(probabilities: Any, mean: Any, variance: Any, lead_periods: int, **costs: Any) -> Any:
    """Periodic review: order up to a level; (s, S) with an order cost. Demand is for a period."""
    from watchbill.stock import add_distributions, periodic_review

    demand = _distribution(probabilities, mean, variance)
    lead = add_distributions(*[demand] * lead_periods)
    return asdict(periodic_review(demand, lead_demand=lead, **costs))


@calculator(
    "reorder-point",
    _number_option("rate", "Units used in a unit of time.", required=True),
    _number_option("lead-time", "From order to delivery.", required=True),
    _order_cost,
    _holding_cost,
    _shortage_cost,
    _risk,
)
def reorder_point(**options: Any) -> Any:
    """The two-bin system: order a fixed quantity when stock falls to a point."""
    from watchbill import stock

    return asdict(stock.reorder_point(**options))


@calculator("spares", *_distribution_options, _risk, _fill_rate)
def spares(risk: float | None, fill_rate: float | None, **law: Any) -> Any:
    """Spares for one place, from the number of units that are away for repair."""
    from watchbill.stock import spares_needed

    return asdict(spares_needed(_distribution(**law), risk=risk, fill_rate=fill_rate))


@calculator(
    "metric",
    click.option("--rates", type=NUMBERS, required=True, help="Each site's failures: 23.2,18."),
    _number_option("shipping-time", "From the depot to a site.", required=True),
    _number_option("depot-time", "From a failure to the depot's shelf.", required=True),
    _number_option("local-share", "The share of units that are repaired at their site.", 0.0),
    _number_option("local-time", "The time that a repair takes at the site.", 0.0),
    click.option("--max-spares", type=int, help="Default: until backorders are negligible."),
    click.option("--exact", is_flag=True, help="Without the textbook's Poisson approximation."),
)
def metric(exact: bool, **options: Any) -> Any:
    """The best split between a depot and its sites, for each total stock."""
    from watchbill.stock import split_spares

    curve = split_spares(**options, method="exact" if exact else "metric")
    rows = []
    for total, backorders in enumerate(curve.backorders):
        row = {"spares": total, "backorders": float(backorders), "depot": int(curve.depot[total])}
        for site, held in enumerate(curve.sites[total].tolist(), 1):
            row[f"site_{site}"] = held
        rows.append(row)
    return rows
