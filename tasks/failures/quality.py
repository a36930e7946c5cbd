"""Shows a fleet's fit and its finished tables to their gates."""

import numpy as np
import pandas as pd
import polars as pl

from expectations.fleets import fleet_gates, number_gates
from expectations.gate import Inspection
from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted
from tasks.failures.verdict import judge_trend
from tasks.store.results import Checks, checks_of
from warehouse.versions import Tables
from watchbill.reliability import PowerLaw, PowerLawFit

_NUMBERS = {
    "failure_fit": ["beta"],
    "failure_forecast": ["failures", "failures_high"],
    "depot_month": ["repairers", "in_transit", "waiting", "utilisation", "turnaround_days"],
    "spares": ["spares", "risk", "fill_rate", "backorders"],
    "stock_policy": ["cost_per_year"],
}
_SHARES = ["utilisation", "risk", "fill_rate"]
_OLD_DAYS = 60
# Where a warning begins: judgements. They change no figure.
_NOTABLE = 0.05  # of the assets, or of the rows
_FAR_BEYOND = 1.5  # times the oldest age that was watched
_OFF_THE_LOG = 0.1  # of the failures that a given law expects


def check_fleet(ageing: Ageing, fitted: Fitted, tables: Tables) -> Checks:
    """The gates' verdicts on a fleet's log and fit, and on the numbers in its tables."""
    log = ageing.log
    gates = fleet_gates()
    warnings = {name for name, holds in _findings(ageing, fitted).items() if holds} | ageing.doubts
    flags = {gate.name: int(gate.name in warnings) for gate in gates}
    facts = pd.DataFrame([{"fleet": log.name, **flags}])
    verdicts = Inspection(gates, "fleet").add(facts).verdicts()
    checks = checks_of(verdicts, log.name, "history", log.week)
    for name, columns in _NUMBERS.items():
        if len(tables.get(name, ())):
            numbers = tables[name].select(columns).to_pandas()
            inspection = Inspection(number_gates(columns, _SHARES), columns[0])
            verdicts = inspection.add(numbers).verdicts()
            checks += checks_of(verdicts, log.name, "plan", log.week)
    return checks


def _findings(ageing: Ageing, fitted: Fitted) -> dict[str, object]:
    """By the name of its gate, a value that is truthy if that warning about the fleet applies."""
    fleet, assets, fit = ageing.fleet, ageing.assets, fitted.pooled
    # A law that the settings give was not fitted, so it can only be compared with the log.
    if not isinstance(fit, PowerLawFit):
        return {"law_off_log": len(ageing.failures) > 0 and _off_the_log(ageing, fit)}
    is_first_of_its_kind = pl.struct("site", "asset", "age", "failed").is_first_distinct()
    distinct_share = ageing.failures.select(is_first_of_its_kind.mean()).item()
    most_fail_rarely = assets["failures"].is_between(1, 2).sum() > max(4, 0.5 * len(assets))
    has_end_rows = (ageing.log.events["kind"] == "end").any()
    oldest_in_plan = 0
    if ageing.can_forecast:
        oldest_in_plan = ageing.stretch(ageing.log.month_edges[[0, -1]]).ages.max()
    trend, _ = judge_trend(ageing, fitted)
    has_trend = not fitted.is_steady and trend != "steady"
    guessed_share = np.average(ageing.column("guessed"), weights=ageing.column("copies"))
    return {
        "period_totals": ageing.has_period_totals,
        "few_failures": fit.failures < 20,
        "ages_assumed": has_trend and not (fleet.age or ageing.knows_entry_dates),
        "unfailed_unknown": most_fail_rarely
        and not (has_end_rows or fleet.assets or fleet.fleet_size),
        "windows_guessed": guessed_share > _NOTABLE,
        "failure_truncated": fleet.age and not ageing.dated and assets["open_ended"].any(),
        "look_alikes": not fleet.id and distinct_share < 1 - _NOTABLE,
        "stray_dates": ageing.log.has_strays,
        "early_rows": ageing.log.early_rows,
        "log_is_old": ageing.dated and ageing.end < -_OLD_DAYS,
        "beyond_the_data": has_trend and oldest_in_plan > _FAR_BEYOND * ageing.sample.ends.max(),
    }


def _off_the_log(ageing: Ageing, law: PowerLaw) -> bool:
    """Whether the log's failures are far from what a given law expects, and beyond chance."""
    sample = ageing.sample
    expected = sample.copies @ law.expected(sample.starts, sample.ends)
    return bool(
        abs(sample.counts.sum() - expected)
        > max(3 * (expected + 1) ** 0.5, _OFF_THE_LOG * expected)
    )
