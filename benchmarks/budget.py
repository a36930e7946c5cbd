"""Spares of 1,000 items at 10 sites under one budget, as a whole command."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import WATCHBILL, Result, agree, command

ITEMS, SITES, BUDGET = 1000, 10, 60_000_000


def run(scratch: Path) -> Iterator[Result]:
    random, lines = np.random.default_rng(0), ["item,site,rate,price,depot_time,shipping_time"]
    for item in range(ITEMS):
        rate = random.lognormal(1, 1.2)
        price = random.lognormal(8, 1)
        away = random.uniform(0.05, 0.3)
        lines += [
            f"P{item},S{site},{rate * random.uniform(0.3, 2):.4f},{price:.2f},{away:.4f},0.02"
            for site in range(SITES)
        ]
    (table := scratch / "items.csv").write_text("\n".join(lines), encoding="utf-8")
    options = ("--assets", 500, "--budget", BUDGET, "--format", "csv")
    found = command(WATCHBILL, "calc", "budget", table, *options)
    spent = sum(float(line.rpartition(",")[2]) for line in found.answer.splitlines()[1:])
    agree(0.999 * BUDGET < spent <= BUDGET + 0.01, "what is spent")
    yield Result("1,000 items at 10 sites", str(found), "a minute", found.seconds <= 60)
