"""Finds the best places for new stations: a MIP proposes, and the hypercube model decides.

Formulation. A site saves, at each point, whatever it is better than the point's service today. Each
point takes its saving from at most one of the sites that are opened. That is the p-median problem.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.stations.geography import Geography
from watchbill.stations.mip import least_cost
from watchbill.stations.places import Station
from watchbill.week import Flags, Floats

_MOST_SITES = 400  # that the MIP chooses from
_POINTS_A_SITE = 150  # those where it saves most
_NEIGHBOURS = 8  # of each chosen site, which the evaluator tries in its place


def best_sites(
    geography: Geography,
    cost_now: Floats,
    cost_of: Callable[[Floats], Floats],
    evaluate: Callable[[Geography], float],
    count: int,
) -> Floats:
    """The middles of the `count` cells, in km, where new stations help most. Fewer if none helps.

    `cost_now` is by point, and `cost_of` gives the same from mean drives by [point, site].
    `evaluate` gives the true cost of a geography with new stations at its end.
    """
    cells = np.unique(geography.cells, axis=0)
    savings = np.hstack(
        [
            _savings(geography, some, cost_now, cost_of)
            for some in np.array_split(cells, -(-len(cells) // 500))
        ]
    )
    hopeful = _hopeful(savings, cells, geography.spacing_km / 4)
    if not len(hopeful):
        return cells[:0]
    hopeful = hopeful[_may_be_among_best(savings[:, hopeful], count)]
    chosen = hopeful[_p_median(savings[:, hopeful], count)].tolist()
    best = evaluate(with_sites(geography, cells[chosen]))
    for place, site in enumerate(list(chosen)):
        for other in np.argsort(np.hypot(*(cells - cells[site]).T), kind="stable")[
            1 : _NEIGHBOURS + 1
        ]:
            trial = [*chosen[:place], int(other), *chosen[place + 1 :]]
            if (
                len(set(trial)) == len(trial)
                and (cost := evaluate(with_sites(geography, cells[trial]))) < best
            ):
                chosen, best = trial, cost
    chosen.sort(key=lambda site: -savings[:, site].sum())
    return cells[chosen]


def with_sites(geography: Geography, sites: Floats) -> Geography:
    """The geography with new stations at these places in km. Its areas stay as they were."""
    latitudes, longitudes = geography.flat.degrees(sites)
    new = [Station("", north, east) for north, east in zip(latitudes, longitudes, strict=True)]
    law, habits, more = geography.law, geography.habits, ((0, 0), (0, len(new)))
    stations = (*geography.stations, *new)
    cell, area = divmod(geography.keys, len(geography.stations))
    return replace(
        geography,
        stations=stations,
        keys=cell * len(stations) + area,
        law=replace(law, learnt=np.pad(law.learnt, more, constant_values=1)),
        habits=replace(habits, learnt=np.pad(habits.learnt, more, constant_values=1)),
    )


def _savings(
    geography: Geography, sites: Floats, cost_now: Floats, cost_of: Callable[[Floats], Floats]
) -> Floats:
    """By [point, site], the share of all calls that is spared being late."""
    drive = geography.law.from_new_site(geography.km_from(sites))
    saved = (cost_now[:, None] - cost_of(drive)).clip(0) * geography.shares[:, None]
    return saved.astype(np.float32)


def _hopeful(savings: Floats, cells: Floats, apart_km: float) -> np.ndarray:
    """The sites that save most alone. After the best few, each is some way from a better one."""
    totals, chosen = savings.sum(axis=0), list[int]()
    for site in np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]:
        is_crowded = len(chosen) > _MOST_SITES // 4 and (
            np.hypot(*(cells[chosen] - cells[site]).T).min() < apart_km
        )
        if not is_crowded:
            chosen.append(int(site))
        if len(chosen) == _MOST_SITES:
            break
    return np.array(chosen, np.int64)


def _may_be_among_best(savings: Floats, count: int) -> Flags:
    """Which columns of `savings` by [point, site] could be among the `count` that save most.

    Sites together save no more than the sum of what each saves alone. So a site is out if, by that
    sum, it and the best others fall short of sites that are chosen one at a time.
    """
    saved = np.zeros((len(savings), 1), savings.dtype)
    for _ in range(count):
        together = np.maximum(saved, savings)
        saved = together[:, [together.sum(axis=0).argmax()]]
    alone = savings.sum(axis=0)
    return alone + np.sort(alone)[::-1][: count - 1].sum() >= 0.999 * saved.sum()


def _p_median(savings: Floats, count: int) -> np.ndarray:
    """The columns of `savings` by [point, site] that together save most."""
    points, sites = savings.shape
    top = np.sort(savings, axis=0)[max(points - _POINTS_A_SITE, 0)]
    point, site = np.nonzero((savings >= top) & (savings > 0))
    pairs, ones = np.arange(len(point)), np.ones(len(point))
    of_site = scipy.sparse.csr_array((-ones, (pairs, site)), (len(pairs), sites))
    of_point = scipy.sparse.csr_array((ones, (point, pairs)), (points, len(pairs)))
    matrix = scipy.sparse.block_array(
        [[np.ones((1, sites)), None], [of_site, scipy.sparse.eye(len(pairs))], [None, of_point]]
    )
    opened = min(count, sites)
    found = least_cost(
        matrix,
        cost=np.r_[np.zeros(sites), -savings[point, site] / savings.max()],
        columns=(np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])),
        rows=(
            np.r_[opened, np.full(len(pairs) + points, -np.inf)],
            np.r_[opened, np.zeros(len(pairs)), np.ones(points)],
        ),
        whole=sites,
        gap=0.005,
    )
    return np.flatnonzero(found[:sites] > 0.5)
