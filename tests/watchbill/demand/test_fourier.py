import numpy as np
import pytest

from watchbill.demand import Harmonics, choose_harmonics, fourier_smooth
from watchbill.errors import InputError

POINTS = 7 * 96


def wave(cycles, phase=0.0):
    return np.cos(2 * np.pi * cycles * np.arange(POINTS) / POINTS + phase)


@pytest.mark.parametrize(
    ("harmonics", "kept"),
    [((0, 0), []), ((2, 0), [2]), ((16, 0), [2, 7, 16]), ((2, 3), [2, 7, 21]), ((0, 1), [7])],
)
def test_the_chosen_harmonics_pass_and_the_others_vanish(harmonics, kept):
    curve = 9 + sum(wave(n, n) for n in (2, 7, 16, 17, 21))
    expected = 9 + sum(wave(n, n) for n in kept)
    assert fourier_smooth(curve, Harmonics(*harmonics)) == pytest.approx(expected)


def test_rows_are_fitted_apart():
    rows = np.array([2 + wave(1), 5 + wave(3, 1)])
    assert fourier_smooth(rows + wave(40), Harmonics(3)) == pytest.approx(rows)


def test_more_harmonics_than_points_reproduce_the_curve():
    curve = [1, 5, 2, 8, 3, 0, 4]
    assert fourier_smooth(curve, Harmonics(16, 4)) == pytest.approx(curve, abs=1e-9)


def test_the_fit_is_never_negative():
    # A square wave's first harmonic dips below zero.
    assert fourier_smooth(wave(1) > 0, Harmonics(1)).min() == 0


def test_a_missing_day_takes_the_shape_of_the_others():
    curve = 3 + wave(7)
    gapped = np.where(np.arange(POINTS) // 96 == 2, np.nan, curve)
    assert fourier_smooth(gapped, Harmonics(16)) == pytest.approx(curve)


def test_the_choice_without_noise_is_the_smallest_that_fits():
    assert choose_harmonics([5 + wave(2) + wave(21)] * 3) == Harmonics(2, 3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "truth",
    [1 + 0.6 * wave(7), 0.1 + 60 * (np.arange(POINTS) % 96 >= 28)],
    ids=["quiet", "opens sharply"],
)
def test_the_choice_beats_the_raw_mean_and_order_16(truth, seed):
    weeks = np.random.default_rng(seed).poisson(truth, (8, POINTS)).astype(float)
    weeks[3, :200] = np.nan
    mean = np.nanmean(weeks, axis=0)
    chosen, fixed = (fourier_smooth(mean, h) for h in (choose_harmonics(weeks), Harmonics(16)))
    assert np.square(chosen - truth).mean() < min(
        np.square(c - truth).mean() for c in (mean, fixed)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: choose_harmonics([wave(1)]), "two weeks"),
        (lambda: choose_harmonics([[1, np.nan], [np.nan, 1]]), "two weeks"),
        (lambda: fourier_smooth([np.nan] * 7, Harmonics(1)), "no data"),
        (lambda: fourier_smooth(wave(1), Harmonics(-1)), "negative"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
