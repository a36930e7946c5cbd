"""Gives each shift's units their stations, by a MIP.

Formulation. The week is cut wherever a shift begins or ends. In each piece, a unit of the ranking
is missed if its station has too few units on shift, which costs the late calls that it would save.
Whole units of each shift go to stations so as to miss least. A station with too many units, or a
fixed one with too few, costs more than any late calls, so that happens only if the shifts force it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.shifts.schedule import Posting, Shift, staff_by_shift
from watchbill.stations.mip import least_cost
from watchbill.stations.model import StationModel
from watchbill.week import WEEK_MINUTES, Flags, Ints

_SPARE_RANKS = 6  # beyond a piece's own count, at which a unit still earns something
_GAP = 0.02


def place_shifts(
    model: StationModel, shifts: Iterable[Shift], kept: Iterable[Posting] = ()
) -> tuple[Posting, ...]:
    """A station for every unit of the shifts. Units that are `kept` stay where they are.

    If a shift has fewer units than were kept, they go to some of those stations. Each shift's
    most needed station comes first.
    """
    names = [station.name for station in model.coverage.geography.stations]
    staff = sorted(staff_by_shift(shifts).items())
    if not staff:
        return ()
    times, units = [key for key, _ in staff], np.array([count for _, count in staff])
    before = _as_table(kept, times, names)
    is_cut = (before.sum(axis=1) >= units)[:, None]
    least, most = np.where(is_cut, 0, before), np.where(is_cut, before, units[:, None])
    if (before.sum(axis=1) == units).all():
        chosen = before
    else:
        chosen = _solve(model, _on_shift(times, model.slot_minutes), units, least, most)
    ranked, _ = model.coverage.ranking(int(_on_shift(times, model.slot_minutes).T.dot(units).max()))
    by_need = dict.fromkeys([*ranked.tolist(), *range(len(names))])
    return tuple(
        Posting(*key, names[station], int(at_stations[station]))
        for key, at_stations in zip(times, chosen, strict=True)
        for station in by_need
        if at_stations[station]
    )


def units_by_station(postings: Iterable[Posting], names: list[str], slot_minutes: int) -> Ints:
    """The units on shift by [station, slot], in a cyclic week."""
    postings = list(postings)
    times = sorted({(posting.start_minute, posting.length_minutes) for posting in postings})
    return _as_table(postings, times, names).T @ _on_shift(times, slot_minutes)


def as_placed(model: StationModel, postings: Iterable[Posting]) -> StationModel:
    """The model with its units at these stations."""
    names = [station.name for station in model.coverage.geography.stations]
    return model.with_units_at(units_by_station(postings, names, model.slot_minutes))


def hours_beyond_limits(model: StationModel) -> dict[str, float]:
    """By station, the open hours in which its units on shift are not within its limits."""
    assert model.placed is not None
    hours = {}
    for station, units in zip(model.coverage.geography.stations, model.placed, strict=True):
        is_wrong = (units > station.most_units) | (units < (station.units or 0))
        if slots := int((is_wrong & model.capacity.is_open).sum()):
            hours[station.name] = slots * model.slot_minutes / 60
    return hours


def _as_table(postings: Iterable[Posting], times: list[tuple[int, int]], names: list[str]) -> Ints:
    """Units by [shift, station]. A posting to a shift or a station that is gone is left out."""
    by_shift: dict[tuple[int, int], Counter[str]] = defaultdict(Counter)
    for posting in postings:
        by_shift[posting.start_minute, posting.length_minutes][posting.station] += posting.units
    table = [[by_shift[key][name] for name in names] for key in times]
    return np.array(table, np.int64).reshape(len(times), len(names))


def _on_shift(times: list[tuple[int, int]], slot_minutes: int) -> Flags:
    """Whether each [shift, slot] is worked in full."""
    starts, lengths = np.array(times, np.int64).reshape(-1, 2).T
    into_shift = (np.arange(0, WEEK_MINUTES, slot_minutes) - starts[:, None]) % WEEK_MINUTES
    return into_shift + slot_minutes <= lengths[:, None]


def _solve(model: StationModel, on_shift: Flags, units: Ints, least: Ints, most: Ints) -> Ints:
    """The units by [shift, station], each between `least` and `most`."""
    coverage, (shifts, stations) = model.coverage, least.shape
    pieces, piece = np.unique(on_shift, axis=1, return_inverse=True)  # [shift, piece]
    calls = np.bincount(piece.ravel(), model.calls_under(model.measures[0]))
    slots = np.bincount(piece.ravel(), model.capacity.is_open)
    counts = units @ pieces
    ranked, saves = coverage.ranking(int(counts.max()) + _SPARE_RANKS)
    limits = np.array([station.most_units for station in coverage.geography.stations])

    # A row for each [piece, station] counts its units on shift.
    present = scipy.sparse.kron(
        scipy.sparse.csr_array(pieces.T), scipy.sparse.eye(stations)
    ).tocsr()
    at, rank = np.nonzero(np.arange(len(ranked)) < counts[:, None] + _SPARE_RANKS)
    cell = at * stations + ranked[rank]
    wanted = np.bincount(cell, minlength=present.shape[0])
    missing = scipy.sparse.csr_array(
        (np.ones(len(cell)), (cell, np.arange(len(cell)))), (len(wanted), len(cell))
    )
    limited = np.flatnonzero(np.tile(np.isfinite(limits), len(counts)))
    beyond = -scipy.sparse.eye(len(limited))
    matrix = scipy.sparse.block_array(
        [
            [scipy.sparse.kron(scipy.sparse.eye(shifts), np.ones((1, stations))), None, None],
            [present, missing, None],
            [present[limited], None, beyond],
        ]
    )
    dear = 1 + float(calls.max() / max(slots[calls.argmax()], 1))  # over any slot's late calls
    misses = np.where(rank < coverage.fixed.sum(), 4 * dear * slots[at], calls[at] * saves[rank])
    chosen = least_cost(
        matrix,
        cost=np.r_[np.zeros(least.size), misses, 2 * dear * slots[limited // stations]],
        columns=(
            np.r_[least.ravel(), np.zeros(len(cell) + len(limited))],
            np.r_[most.ravel(), np.ones(len(cell)), np.full(len(limited), np.inf)],
        ),
        rows=(
            np.r_[units, wanted, np.full(len(limited), -np.inf)],
            np.r_[units, np.full(len(wanted), np.inf), limits[limited % stations]],
        ),
        whole=least.size,
        gap=_GAP,
    )
    return np.round(chosen[: least.size]).astype(np.int64).reshape(least.shape)
