"""Follows the failed units to the depot, and chooses its repairers."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted
from tasks.failures.forecast import failures_in_steps, level_doubt
from tasks.failures.repairs import DAY, Repairs, open_at_start
from tasks.failures.staffing import capacity_table, mix_of
from tasks.failures.units import futures_of
from watchbill.demand.ranges import Z_80
from watchbill.errors import InputError
from watchbill.reliability import CapacityMix, DepotMonths, Transit, transit_to_depot
from watchbill.reliability.depot import RepairWork, read_workload, running_share, summarise
from watchbill.reliability.depot_month import Month
from watchbill.reliability.played import PlayedWork
from watchbill.reliability.repairers import choose_repairers
from watchbill.settings.depot import by_month
from watchbill.stock import count_distribution
from watchbill.stock.distributions import least_stock
from watchbill.week import Flags, Floats, ratio

_SHOWN = 1e-6  # of a distribution's tail
# Judgements.
_LONG_QUEUE = 10  # units
_FAR_SLOWER = 1.5  # the log's downtime over the plan's, or the other way round
_MOST_SWING = 0.5  # the standard deviation of the log of a month's load
_LEAST_DOUBT = 0.02  # less would not move a spare, and costs three solutions for one
_SMALL_FLEET = 100  # assets; in a larger one, the few that are down hardly lower the rate
_FOR_BURSTS = 2  # times the repairers of the rule: beyond, spares are the cheaper cure


@dataclass(frozen=True)
class DepotWork:
    """What comes to the depot, whoever staffs it."""

    failures: Floats  # [site, month]
    repairs: Repairs
    transit: Transit
    workload: RepairWork
    backlog: int

    @property
    def is_played(self) -> bool:
        """Whether units are followed one by one, and not by formula."""
        return isinstance(self.workload, PlayedWork)


@dataclass(frozen=True)
class DepotPlan:
    """A depot's work with the repairers chosen for it, and their mix if costs are given."""

    work: DepotWork
    months: list[Month]
    depot: DepotMonths
    mix: CapacityMix | None


def depot_work(
    ageing: Ageing, fitted: Fitted, repairs: Repairs, by_formula: bool = False
) -> DepotWork:
    """The forecast failures as they reach the depot, with the units that are already there.

    A log with bursts or very uneven downtimes is simulated unit by unit, unless `by_formula` asks
    for the queue formulas, which any other log gets.
    """
    rules = ageing.fleet.depot
    lengths = np.diff(ageing.log.month_edges)
    failures = failures_in_steps(ageing, fitted)  # by [site, month, step]
    doubt = level_doubt(ageing, fitted)  # by month: the fit's error in the log of the rate
    first_daily_rates = failures[:, 0, 0] * failures.shape[2] / lengths[0]
    under_way, backlog = open_at_start(ageing, repairs, first_daily_rates)
    transit = transit_to_depot(
        failures,
        lengths,
        repairs.transit,
        shape=np.inf if rules.transit_law == "fixed" else 1.0,
        under_way=under_way,
        method=rules.transit_method,
    )
    workload = read_workload(transit.depot_arrivals, lengths, repairs.days, backlog)
    spread = doubt  # the standard deviation of the log of each month's load
    futures = None if by_formula else futures_of(ageing, fitted, repairs, failures, doubt)
    if futures:
        units, bursts = futures
        workload = PlayedWork(**vars(workload), units=units)
        # Dispersion over four weeks, less that over single days, is put down to a moving level.
        swing = np.array(bursts.dispersion[-1] - bursts.dispersion[0])
        spread = np.sqrt(doubt**2 + ratio(swing, failures.sum(axis=(0, 2)))).clip(max=_MOST_SWING)
    elif doubt.max() >= _LEAST_DOUBT:
        workload = replace(workload, doubt=doubt)
    # The 90th percentile of a lognormal load over its mean: one month in ten is busier.
    busy = np.exp(Z_80 * spread - spread**2 / 2)
    return DepotWork(failures.sum(axis=2), repairs, transit, replace(workload, busy=busy), backlog)


def is_small(ageing: Ageing, work: DepotWork) -> bool:
    """Whether the fleet is so small that the plan must allow for idle assets, which cannot fail.

    False for simulated work: it is drawn from the log, which has the idle time in it already.
    """
    assets = ageing.in_service * ageing.log.change.assets
    return ageing.knows_size and not work.is_played and 0 < assets <= _SMALL_FLEET


def of_finite_fleet(ageing: Ageing, work: DepotWork, spares: int) -> DepotWork:
    """The same work, where an asset that finds none of the `spares` stands idle and cannot fail."""
    rates = work.failures / work.workload.lengths
    # The mean units that travel to the depot or back, with every asset running.
    on_road = (work.transit.in_transit.sum(axis=0) + work.repairs.shipping @ rates).mean()
    assets = max(1, round(ageing.in_service * ageing.log.change.assets))
    # Only running assets send units on the road. With n at the depot, a share r of them runs, where
    # assets (1 - r) = n + r on_road - spares. That is the share of a fleet larger by on_road.
    running = running_share(assets + on_road, spares - on_road)
    return replace(work, workload=replace(work.workload, running=running))


def plan_depot(ageing: Ageing, work: DepotWork) -> DepotPlan:
    """Choose each month's repairers, and with costs their cheapest mix, and evaluate them."""
    months, on_target = _staff_months(ageing, work)
    depot = summarise(work.workload, months, on_target)
    mix = mix_of(ageing.fleet.depot, depot, work.workload.lengths)
    if mix and (mix.permanent > depot.repairers).any():  # those who must be kept on work too
        months = work.workload.run(np.maximum(mix.permanent, depot.repairers))
        depot = summarise(work.workload, months, on_target)
    return DepotPlan(work, months, depot, mix)


def _staff_months(ageing: Ageing, work: DepotWork) -> tuple[list[Month], Flags]:
    """Run the months with the repairers that the settings give or choose; flag those on target."""
    rules, workload = ageing.fleet.depot, work.workload
    if rules.repairers:
        repairers = np.array(by_month(rules.repairers, ageing.fleet.months))
        load = workload.loads  # by month, in repairers' worth of work
        # Overloaded both in the last month and on average, so the backlog never clears.
        hopeless = load[-1] >= repairers[-1] and (load / repairers).mean() >= 1
        # It is no error in a finite fleet (one with `running` shares), whose failures slow down as
        # its assets stand idle, nor in a what-if, where the overload is the answer.
        if hopeless and not len(workload.running) and not ageing.log.change.is_asked:
            raise InputError(
                f"The depot can never keep up: on average the work needs {load.mean():,.1f} "
                "repairers. Raise repairers, or remove it to have them chosen."
            )
        return workload.run(repairers), np.ones(len(repairers), bool)
    most = None if rules.cost else rules.max_repairers  # with a mix, it limits the permanent ones
    if rules.turnaround:
        if rules.turnaround / DAY <= work.repairs.days:
            raise InputError(
                "No number of repairers meets turnaround: one repair alone takes "
                f"{work.repairs.days:.3g} days. Set a longer turnaround."
            )
        return choose_repairers(workload, turnaround=rules.turnaround / DAY, max_repairers=most)
    for_bursts = 1.0  # bursts may call for up to this many times the rule's repairers
    if work.is_played:
        # Logged downtime already includes waiting, so a queue on top of it would count that twice.
        for_bursts = np.inf if work.repairs.from_downtime else _FOR_BURSTS
    band = (rules.utilisation[0], rules.utilisation[-1])
    return choose_repairers(workload, utilisation=band, max_repairers=most, for_bursts=for_bursts)


def note_doubts(ageing: Ageing, plan: DepotPlan) -> None:
    """Add a warning for a missed target, a long queue, or a log far off the plan's pace."""
    depot, repairs = plan.depot, plan.work.repairs
    if (depot.overloaded | ~depot.on_target).any():
        ageing.doubts.add("depot_off_target")
    is_long = depot.waiting > np.maximum(_LONG_QUEUE, depot.repairers)
    if not ageing.fleet.depot.turnaround and is_long.any():
        ageing.doubts.add("long_queue")
    planned = depot.turnaround.mean() + repairs.transit.max() + repairs.shipping.max()
    if repairs.logged_days > _FAR_SLOWER * planned and not repairs.from_downtime:
        ageing.doubts.add("slower_than_planned")
    if repairs.log_times_repairs and repairs.days > _FAR_SLOWER * repairs.logged_days:
        ageing.doubts.add("faster_than_planned")


def depot_tables(ageing: Ageing, plan: DepotPlan) -> dict[str, pl.DataFrame]:
    """The depot's tables to publish, by name."""
    depot, months = plan.depot, ageing.log.months()
    # By month, the share of the assets that run; only they send units.
    running = np.array([month.running for month in plan.months])
    in_transit = plan.work.transit.in_transit.sum(axis=0) * running
    rows = months.with_columns(
        failures=plan.work.failures.sum(axis=0),
        arrivals=depot.arrivals,
        repairers=depot.repairers,
        in_transit=in_transit,
        waiting=depot.waiting,
        in_repair=depot.in_repair,
        in_depot_p90=np.array([least_stock(pmf, 0.1) for pmf in depot.distribution]),
        in_depot_at_end=depot.in_depot_at_end,
        utilisation=depot.utilisation,
        offered_utilisation=depot.offered_utilisation,
        repair_days=plan.work.repairs.days,
        turnaround_days=depot.turnaround,
        backlog_at_start=plan.work.backlog,
        from_log=plan.work.is_played,
        on_target=depot.on_target & ~depot.overloaded,
    )
    distributions = _distribution_table(depot, in_transit).join(months, on="month")
    tables = {"depot_month": rows, "depot_distribution": distributions}
    if plan.mix:
        tables["depot_capacity"] = capacity_table(ageing, depot, plan.mix)
    return tables


def _distribution_table(depot: DepotMonths, in_transit: Floats) -> pl.DataFrame:
    """For each month, the chances of 0, 1, 2, ... units in transit, waiting and in repair."""
    frames = []
    for month, (pmf, repairers) in enumerate(zip(depot.distribution, depot.repairers, strict=True)):
        units = np.arange(len(pmf))
        parts = {
            "p_in_transit": count_distribution(in_transit[month]),
            "p_waiting": np.bincount((units - repairers).clip(0), pmf),
            "p_in_repair": np.bincount(units.clip(max=repairers), pmf),
            "p_in_depot": pmf,
        }
        size = 1 + max(least_stock(part, _SHOWN) for part in parts.values())
        padded = {name: np.pad(part, (0, size))[:size] for name, part in parts.items()}
        frames.append(pl.DataFrame({"month": month + 1, "units": np.arange(size), **padded}))
    return pl.concat(frames)
