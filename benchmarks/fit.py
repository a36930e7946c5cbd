"""The power-law fit to a million failures on 10,000 assets, beside SurPyval."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, agree, faster, side_by_side

EVENTS, ASSETS, BETA = 1_000_000, 10_000, 1.4


def run(scratch: Path) -> Iterator[Result]:
    ours, theirs = side_by_side(watchbill, surpyval, repeats=3)
    agree(np.allclose(ours.answer, theirs.answer, rtol=1e-4, atol=0), "k and beta")
    yield faster("Power-law fit, 1M events", ours, "SurPyval", theirs, 5)


def failures() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each failure's age and asset, and the age to which each asset was watched."""
    random = np.random.default_rng(0)
    ends = random.uniform(500, 3000, ASSETS)
    asset = np.arange(ASSETS).repeat(random.multinomial(EVENTS, ends**BETA / (ends**BETA).sum()))
    ages = ends[asset] * random.random(EVENTS) ** (1 / BETA)
    return ages[np.lexsort((ages, asset))], asset, ends


def watchbill() -> Callable[[], tuple[float, float]]:
    from watchbill.reliability import fit_power_law

    ages, asset, ends = failures()

    def work() -> tuple[float, float]:
        fit = fit_power_law(ages, ends, asset=asset)
        return fit.k, fit.beta

    return work


def surpyval() -> Callable[[], tuple[float, float]]:
    from surpyval.recurrent import CrowAMSAA

    ages, asset, ends = failures()
    x, i = np.append(ages, ends), np.append(asset, np.arange(ASSETS))
    censored = (np.arange(len(x)) >= EVENTS).astype(int)

    def work() -> tuple[float, float]:
        scale, beta = CrowAMSAA.fit(x, i, censored).params
        return scale**-beta, beta

    return work
