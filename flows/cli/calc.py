"""`watchbill calc`: the queue calculators."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from flows.cli.options import Parsed, common
from flows.cli.output import emit
from watchbill.errors import InputError

if TYPE_CHECKING:
    from watchbill.queues import FiniteQueue, SteadyQueue

_NUMBER = r"\d*\.?\d+"
_UNITS = {"hour": "h", "hr": "h", "minute": "m", "second": "s", "day": "d"}


def _seconds(text: str) -> float:
    from watchbill.settings.values import parse_duration

    return parse_duration(text).total_seconds()


def _per_second(text: str) -> float:
    if found := re.fullmatch(rf"({_NUMBER})\s*/\s*({_NUMBER})?\s*([a-z].*)", text.strip().lower()):
        unit = _UNITS.get(found[3].removesuffix("s"), found[3])
        if seconds := _seconds(f"{float(found[2] or 1):f}{unit}"):
            return float(found[1]) / seconds
    raise InputError(f'"{text}" is not a rate of zero or more. Write it like 487/h or 100/30m.')


TIME, RATE = Parsed("time", _seconds), Parsed("rate", _per_second)
SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)

_rate = click.option("--rate", type=RATE, required=True, help="Arrivals: 487/h or 100/30m.")
_service = click.option("--service", type=TIME, required=True, help="Mean service time: 3m.")
_within = click.option("--within", type=TIME, default="0s", help="A wait to measure against: 20s.")
_states = click.option(
    "--states", type=click.IntRange(0, 200_000), help="List the chances of 0 to this many calls."
)
_servers = click.option("--servers", type=click.IntRange(1), help="Servers on duty.")
_share = click.option(
    "--delayed-share",
    type=SHARE,
    help="In place of --servers: find the fewest that leave at most this share past --within.",
)


@click.group()
def calc() -> None:
    """Calculators. They need no project."""


def calculator(name: str, *options: Callable) -> Callable:
    """Make a command of a function that returns a row or rows."""

    def register(function: Callable[..., Any]) -> Callable:
        def command(folder: object, form: str, **given: Any) -> None:
            result = function(**given)
            emit(result if isinstance(result, list) else [result], form)

        decorated = common(command)
        for option in reversed(options):
            decorated = option(decorated)
        calc.command(name, help=function.__doc__)(decorated)
        return function

    return register


@calculator("mm1", _rate, _service, _within, _states)
def mm1(rate: float, service: float, **shown: Any) -> Any:
    """M/M/1: one server."""
    return erlang_c(rate, service, 1, None, **shown)


_of_a_centre = (
    click.option(
        "--max-occupancy",
        type=click.FloatRange(0, 1, min_open=True),
        help="Also find enough servers to keep each busy at most this share of the time: 0.85.",
    ),
    click.option(
        "--shrinkage",
        type=click.FloatRange(0, 1, max_open=True),
        help="Share of staff away from the phones. Adds `staff`, the people to schedule.",
    ),
)


@calculator("mms", _rate, _service, _servers, _share, _within, _states, *_of_a_centre)
@calculator("erlang-c", _rate, _service, _servers, _share, _within, _states, *_of_a_centre)
def erlang_c(
    rate: float,
    service: float,
    servers: int | None,
    delayed_share: float | None,
    max_occupancy: float | None = None,
    shrinkage: float | None = None,
    **shown: Any,
) -> Any:
    """M/M/s, or Erlang C: calls wait for as long as it takes."""
    from watchbill.queues import mms

    fewest = math.floor(rate * service) + 1
    if max_occupancy:
        if servers:
            raise InputError("--max-occupancy finds the servers. Leave out --servers.")
        fewest = max(fewest, math.ceil(rate * service / max_occupancy - 1e-9))
        servers = None if delayed_share else fewest
    found = _staffed(lambda s: mms(rate, service, s), servers, delayed_share, fewest, **shown)
    if shrinkage is None or isinstance(found, list):
        return found
    from watchbill.demand import whole_staff

    return {"staff": int(whole_staff(found["servers"], shrinkage)), **found}


@calculator("erlang-b", _rate, _service, _servers, _share, _states)
def erlang_b(rate: float, service: float, **given: Any) -> Any:
    """Erlang B: a call that finds every server busy is lost."""
    from watchbill.queues import mms_loss

    return _staffed(lambda s: mms_loss(rate, service, s), fewest=1, within=0.0, **given)


@calculator(
    "erlang-a",
    *(_rate, _service, _servers, _share, _within, _states),
    click.option("--patience", type=TIME, required=True, help="Mean time to hanging up: 5m."),
)
def erlang_a(rate: float, service: float, patience: float, **given: Any) -> Any:
    """Erlang A: waiting callers hang up."""
    from watchbill import queues

    return _staffed(lambda s: queues.erlang_a(rate, service, s, patience), fewest=1, **given)


@calculator("mm-infinity", _rate, _service, _states)
def mm_infinity(rate: float, service: float, states: int | None) -> Any:
    """M/M/infinity: nobody waits."""
    from watchbill import queues

    return _describe(queues.mm_infinity(rate, service), 0.0, states)


_needed_servers = click.option("--servers", type=click.IntRange(1), required=True, help="On duty.")


@calculator(
    "finite-room",
    *(_rate, _service, _needed_servers, _within, _states),
    click.option("--places", type=click.IntRange(0), required=True, help="For calls that wait."),
)
def finite_room(within: float, states: int | None, **given: Any) -> Any:
    """M/M/s/K: a call that finds the waiting room full is lost."""
    from watchbill import queues

    return _describe_finite(queues.finite_room(**given), within, states)


@calculator(
    "finite-population",
    click.option(
        "--rate", type=RATE, required=True, help="Failures of one running machine: 1/20d."
    ),
    *(_service, _needed_servers, _within, _states),
    click.option("--population", type=click.IntRange(1), required=True, help="Machines."),
    click.option(
        "--spares", type=click.IntRange(0), default=0, help="That stand in for failed ones."
    ),
)
def finite_population(within: float, states: int | None, **given: Any) -> Any:
    """Machine repair: only a running machine can fail."""
    from watchbill import queues

    queue = queues.finite_population(**given)
    if states is not None or not given["rate"]:
        return _describe_finite(queue, within, states)
    running = queue.throughput / given["rate"] / given["population"]
    return _describe_finite(queue, within, None) | {"availability": running}


@calculator(
    "cost",
    _rate,
    _service,
    click.option("--server-cost", type=float, required=True, help="Of one server for an hour."),
    click.option(
        "--waiting-cost", type=float, required=True, help="Of an hour of one call's wait."
    ),
)
def cost(rate: float, service: float, server_cost: float, waiting_cost: float) -> Any:
    """The servers with the least total cost of staff and waiting."""
    from watchbill.queues import cheapest_servers, mms

    servers = cheapest_servers(rate, service, server_cost, waiting_cost)
    queue = mms(rate, service, max(servers, 1))
    costs = {"staff": servers * server_cost, "waiting": queue.mean_queue * waiting_cost}
    costs["total"] = sum(costs.values())
    hourly = {f"{name}_cost_per_hour": value for name, value in costs.items()}
    return {**_describe(queue, 0.0, None), "servers": servers, **hourly}


@calculator(
    "square-root",
    _rate,
    _service,
    click.option(
        "--delayed-share", type=SHARE, default=0.1, help="Chance of waiting. Default: 0.1."
    ),
    click.option("--peakedness", type=float, default=1.0, help="Variance over mean. Default: 1."),
    click.option("--shrinkage", type=float, default=0.0, help="Share of staff away. Default: 0."),
)
def square_root(
    rate: float, service: float, delayed_share: float, peakedness: float, shrinkage: float
) -> Any:
    """The square-root rule: m + 0.5 + z sqrt(v)."""
    from watchbill.arguments import not_negative
    from watchbill.demand import square_root_staffing, square_root_z, whole_staff

    load, z = rate * service, float(square_root_z(delayed_share))
    exact = float(square_root_staffing(load, load * not_negative("peakedness", peakedness), z))
    servers = int(whole_staff(exact, shrinkage))
    return {"load": load, "z": z, "servers_exact": exact / (1 - shrinkage), "servers": servers}


def _staffed(
    model: Callable[[int], "SteadyQueue"],
    servers: int | None,
    delayed_share: float | None,
    fewest: int,
    within: float,
    states: int | None,
) -> Any:
    from bisect import bisect_left

    from watchbill.queues.steady import ample

    if (servers is None) == (delayed_share is None):
        raise InputError("Give either --servers or --delayed-share.")
    if servers is not None:
        return _describe(model(servers), within, states)
    first = model(fewest)
    if not first.rate:
        return {**_describe(first, within, None), "servers": 0}
    choices = range(fewest, ample(first.rate * first.service))
    at = bisect_left(
        choices, 1 - (delayed_share or 0), key=lambda s: model(s).answered_within(within)
    )
    return _describe(model(fewest + at), within, states)


def _describe_finite(queue: "FiniteQueue", within: float, states: int | None) -> Any:
    if states is not None:
        chances = [*queue.states.tolist(), *[0.0] * states][: states + 1]
        return [{"calls": n, "probability": chance} for n, chance in enumerate(chances)]
    return {
        "servers": queue.servers,
        "occupancy": queue.occupancy,
        "p_empty": float(queue.states[0]),
        "p_delay": queue.p_delay,
        "p_blocked": queue.p_lost,
        "mean_queue": queue.mean_queue,
        "mean_in_system": queue.mean_in_system,
        "mean_wait_s": queue.mean_wait,
        "mean_time_s": queue.mean_time,
        "answered_within": queue.answered_within(within),
    }


def _describe(queue: "SteadyQueue", within: float, states: int | None) -> Any:
    if states is not None:
        return [{"calls": n, "probability": queue.probability(n)} for n in range(states + 1)]
    row = {
        "servers": queue.servers,
        "load": queue.rate * queue.service,
        "occupancy": queue.occupancy,
        "p_empty": queue.probability(0),
        "p_delay": queue.p_delay,
        "p_abandon" if queue.patience else "p_blocked": queue.p_lost,
        "mean_queue": queue.mean_queue,
        "mean_in_system": queue.mean_in_system,
        "mean_wait_s": queue.mean_wait,
        "mean_time_s": queue.mean_time,
        "answered_within": queue.answered_within(within),
    }
    if within and not queue.patience:
        row["finished_within"] = queue.finished_within(within)
    return row
