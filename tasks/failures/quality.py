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
_NOTABLE, _FAR_BEYOND, _OFF_THE_LOG = 0.05, 1.5, 0.1


def check_fleet(ageing: Ageing, fitted: Fitted, tables: Tables) -> Checks:
    log, gates = ageing.log, fleet_gates()
    found = {name for name, holds in _findings(ageing, fitted).items() if holds} | ageing.doubts
    facts = pd.DataFrame([{"fleet": log.name, **{g.name: int(g.name in found) for g in gates}}])
    rows = checks_of(
        Inspection(gates, "fleet").add(facts).verdicts(), log.name, "history", log.week
    )
    for name, columns in _NUMBERS.items():
        if len(tables.get(name, ())):
            numbers = tables[name].select(columns).to_pandas()
            verdicts = (
                Inspection(number_gates(columns, _SHARES), columns[0]).add(numbers).verdicts()
            )
            rows += checks_of(verdicts, log.name, "plan", log.week)
    return rows


def _findings(ageing: Ageing, fitted: Fitted) -> dict[str, object]:
    fleet, assets, fit = ageing.fleet, ageing.assets, fitted.pooled
    if not isinstance(fit, PowerLawFit):
        return {"law_off_log": len(ageing.failures) and _off_the_log(ageing, fit)}
    first = pl.struct("site", "asset", "age", "failed").is_first_distinct()
    distinct = ageing.failures.select(first.mean()).item()
    rarely = assets["failures"].is_between(1, 2).sum() > max(4, 0.5 * len(assets))
    closed = (ageing.log.events["kind"] == "end").any()
    furthest = (
        ageing.stretch(ageing.log.month_edges[[0, -1]]).ages.max() if ageing.can_forecast else 0
    )
    has_trend = not fitted.is_steady and judge_trend(ageing, fitted)[0] != "steady"
    guessed = np.average(ageing.column("guessed"), weights=ageing.column("copies"))
    return {
        "period_totals": ageing.has_period_totals,
        "few_failures": fit.failures < 20,
        "ages_assumed": has_trend and not (fleet.age or ageing.knows_entry_dates),
        "unfailed_unknown": rarely and not (closed or fleet.assets or fleet.fleet_size),
        "windows_guessed": guessed > _NOTABLE,
        "failure_truncated": fleet.age and not ageing.dated and assets["open_ended"].any(),
        "look_alikes": not fleet.id and distinct < 1 - _NOTABLE,
        "stray_dates": ageing.log.has_strays,
        "early_rows": ageing.log.early_rows,
        "log_is_old": ageing.dated and ageing.end < -_OLD_DAYS,
        "beyond_the_data": has_trend and furthest > _FAR_BEYOND * ageing.sample.ends.max(),
    }


def _off_the_log(ageing: Ageing, law: PowerLaw) -> bool:
    sample = ageing.sample
    due = sample.copies @ law.expected(sample.starts, sample.ends)
    return bool(abs(sample.counts.sum() - due) > max(3 * (due + 1) ** 0.5, _OFF_THE_LOG * due))
