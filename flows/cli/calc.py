"""`watchbill calc`: the queue calculators."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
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
    """Read a rate such as 487/h or 100/30m."""
    match = re.fullmatch(rf"({_NUMBER})\s*/\s*({_NUMBER})?\s*([a-z].*)", text.strip().lower())
    if match:
        count, length, unit = match.groups()
        unit = _UNITS.get(unit.removesuffix("s"), unit)
        if seconds := _seconds(f"{float(length or 1):f}{unit}"):
            return float(count) / seconds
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
_delayed_share = click.option(
    "--delayed-share",
    type=SHARE,
    help="In place of --servers: find the fewest that leave at most this share past --within.",
)


@click.group()
def calc() -> None:
    """Calculators. They need no project."""


def calculator(name: str, *options: Callable) -> Callable:
    """A decorator that makes a `calc` command of a function that returns a row or rows."""

    def register(function: Callable[..., Any]) -> Callable:
        def command(folder: object, form: str, **options: Any) -> None:
            result = function(**options)
            emit(result if isinstance(result, list) else [result], form)

        decorated = common(command)
        for option in reversed(options):
            decorated = option(decorated)
        calc.command(name, help=function.__doc__)(decorated)
        return function

    return register


@calculator("mm1", _rate, _service, _within, _states)
def mm1(rate: float, service: float, **options: Any) -> Any:
    """M/M/1: one server."""
    return erlang_c(rate, service, servers=1, delayed_share=None, **options)


_call_centre_options = (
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


@calculator(
    "mms", _rate, _service, _servers, _delayed_share, _within, _states, *_call_centre_options
)
@calculator(
    "erlang-c", _rate, _service, _servers, _delayed_share, _within, _states, *_call_centre_options
)
def erlang_c(
    rate: float,
    service: float,
    servers: int | None,
    delayed_share: float | None,
    max_occupancy: float | None = None,
    shrinkage: float | None = None,
    **options: Any,
) -> Any:
    """M/M/s, or Erlang C: calls wait for as long as it takes."""
    from watchbill.queues import mms

    # Fewer servers than this could not keep up with the load.
    fewest = math.floor(rate * service) + 1
    if max_occupancy:
        if servers:
            raise InputError("--max-occupancy finds the servers. Leave out --servers.")
        fewest = max(fewest, math.ceil(rate * service / max_occupancy - 1e-9))
        servers = None if delayed_share else fewest
    answer = _describe_staffed(
        partial(mms, rate, service), servers, delayed_share, fewest, **options
    )
    # A list is the chances that --states asks for, which have no place for the staff.
    if shrinkage is None or isinstance(answer, list):
        return answer
    from watchbill.demand import whole_staff

    return {"staff": int(whole_staff(answer["servers"], shrinkage)), **answer}


@calculator("erlang-b", _rate, _service, _servers, _delayed_share, _states)
def erlang_b(rate: float, service: float, **options: Any) -> Any:
    """Erlang B: a call that finds every server busy is lost."""
    from watchbill.queues import mms_loss

    return _describe_staffed(partial(mms_loss, rate, service), fewest=1, within=0.0, **options)


@calculator(
    "erlang-a",
    _rate,
    _service,
    _servers,
    _delayed_share,
    _within,
    _states,
    click.option("--patience", type=TIME, required=True, help="Mean time to hanging up: 5m."),
)
def erlang_a(rate: float, service: float, patience: float, **options: Any) -> Any:
    """Erlang A: waiting callers hang up."""
    from watchbill import queues

    model = partial(queues.erlang_a, rate, service, patience=patience)
    return _describe_staffed(model, fewest=1, **options)


@calculator("mm-infinity", _rate, _service, _states)
def mm_infinity(rate: float, service: float, states: int | None) -> Any:
    """M/M/infinity: nobody waits."""
    from watchbill import queues

    return _describe(queues.mm_infinity(rate, service), 0.0, states)


_required_servers = click.option(
    "--servers", type=click.IntRange(1), required=True, help="On duty."
)


@calculator(
    "finite-room",
    _rate,
    _service,
    _required_servers,
    _within,
    _states,
    click.option("--places", type=click.IntRange(0), required=True, help="For calls that wait."),
)
def finite_room(within: float, states: int | None, **options: Any) -> Any:
    """M/M/s/K: a call that finds the waiting room full is lost."""
    from watchbill import queues

    return _describe_finite(queues.finite_room(**options), within, states)


@calculator(
    "finite-population",
    click.option(
        "--rate", type=RATE, required=True, help="Failures of one running machine: 1/20d."
    ),
    _service,
    _required_servers,
    _within,
    _states,
    click.option("--population", type=click.IntRange(1), required=True, help="Machines."),
    click.option(
        "--spares", type=click.IntRange(0), default=0, help="That stand in for failed ones."
    ),
)
def finite_population(within: float, states: int | None, **options: Any) -> Any:
    """Machine repair: only a running machine can fail."""
    from watchbill import queues

    queue = queues.finite_population(**options)
    if states is not None or not options["rate"]:
        return _describe_finite(queue, within, states)
    running = queue.throughput / options["rate"] / options["population"]
    return _describe_finite(queue, within, None) | {"availability": running}


@calculator(
    "cost",
    _rate,
    _service,
    click.option(
        "--server-cost", type=float, required=True, help="The cost of one server for an hour."
    ),
    click.option(
        "--waiting-cost", type=float, required=True, help="The cost of one call waiting an hour."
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


def _describe_staffed(
    model: Callable[[int], "SteadyQueue"],
    servers: int | None,
    delayed_share: float | None,
    fewest: int,
    within: float,
    states: int | None,
) -> Any:
    """Describe the queue that `model` gives for a number of servers.

    That is `servers`, or else the least number, from `fewest` up, that leaves at most
    `delayed_share` of the calls waiting for longer than `within` seconds.
    """
    from watchbill.queues.steady import ample

    if (servers is None) == (delayed_share is None):
        raise InputError("Give either --servers or --delayed-share.")
    if servers is not None:
        return _describe(model(servers), within, states)
    assert delayed_share is not None
    queue = model(fewest)
    if not queue.rate:
        return {**_describe(queue, within, None), "servers": 0}
    # Bisect for the fewest that meet the share. With `ample` servers, hardly any call waits.
    choices = range(fewest, ample(queue.rate * queue.service))
    extra = bisect_left(
        choices, 1 - delayed_share, key=lambda count: model(count).answered_within(within)
    )
    return _describe(model(fewest + extra), within, states)


def _describe_finite(queue: "FiniteQueue", within: float, states: int | None) -> Any:
    """A row of a limited queue's measures, or rows of the chances of 0 to `states` calls."""
    if states is not None:
        chances = dict(enumerate(queue.states.tolist()))
        return [{"calls": n, "probability": chances.get(n, 0.0)} for n in range(states + 1)]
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
    """A row of a steady queue's measures, or rows of the chances of 0 to `states` calls."""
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
