"""Calls in service for each minute of the week, over the history, and their smoothed curves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tasks.history import QueueCalls, QueueHistory
from watchbill.demand import (
    Harmonics,
    choose_harmonics,
    convolved_load,
    fourier_smooth,
    ode_load,
    peakedness,
)
from watchbill.demand.service import ServiceTimes
from watchbill.demand.shape import BIN_MINUTES
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats, by_slot, ratio

_CALLS_IN_CACHE = 32_768  # several times faster than whole columns
_SHORTEST_CLOSURE_MINUTES = 120
_CALLS_MISSED_IN_A_CLOSURE = 60  # at the mean rate; so long a silence is no accident


@dataclass(frozen=True)
class Curves:
    frame: pl.DataFrame  # the rows of demand_curve
    in_service: Floats | None  # [week, minute from Monday]; None from interval totals
    harmonics: Harmonics

    def column(self, name: str) -> Floats:
        return self.frame[name].to_numpy()


def build_curves(history: QueueHistory) -> Curves:
    """The history's calls in service and arrival rates by minute from Monday, raw and smoothed.

    Interval totals show no single calls, so they give a mean in service but no variance or P90.
    """
    arrivals, times = history.from_monday(history.grid()), history.service_minutes
    # Mean calls in each minute of the week; NaN for a minute that no week observed.
    rates = np.where((~np.isnan(arrivals)).any(axis=0), history.mean_week(), np.nan)
    [smooth_rates], harmonics = _smooth(rates[None], arrivals, history)
    counts = None
    if history.source.interval:
        work = history.mean_week(pl.col("service_s") / 60)
        load = convolved_load(work / times.mean(), times)
        raw = pl.DataFrame({"mean": load, "weeks": (~np.isnan(arrivals)).sum(axis=0)})
        raw = raw.with_columns(variance=pl.lit(None, pl.Float64), p90=pl.lit(None, pl.Float64))
        [mean], _ = _smooth(load[None], arrivals, history)
        smooth = np.array([mean, *np.full((2, WEEK_MINUTES), np.nan)])
    else:
        counts = history.from_monday(count_in_service(history))
        raw = minute_statistics(counts)
        curves = raw.select("mean", "variance", "p90").to_numpy().T
        smooth, harmonics = _smooth(curves, counts, history)
    service = _service_by_minute(history, smooth_rates)
    frame = raw.with_columns(
        mean_service_s=60 * service,
        minute_of_week=np.arange(WEEK_MINUTES),
        mean_smooth=smooth[0],
        variance_smooth=smooth[1],
        p90_smooth=smooth[2],
        calls_per_hour=60 * rates,
        calls_per_hour_smooth=60 * smooth_rates,
        load_ode=ode_load(smooth_rates, service),
        load_convolved=convolved_load(smooth_rates * service / times.mean(), times),
        peakedness=peakedness(_dispersion_by_minute(arrivals), times),
    )
    return Curves(_at_volume(frame, history.volume), counts, harmonics)


def _service_by_minute(history: QueueHistory, rates: Floats) -> Floats:
    """The mean minutes of service of a call that arrives in each minute from Monday."""
    profile = ServiceTimes(history.bins(), history.bins(pl.col("service_s") / 60)).profile
    profile = history.from_monday(profile.ravel().repeat(BIN_MINUTES))
    return history.service_minutes.mean() * profile / ratio(rates @ profile, rates.sum(), 1.0)


def count_in_service(history: QueueCalls) -> Floats:
    """[week, minute]: calls with arrival <= t < arrival + service time; NaN where not observed."""
    size, microseconds_a_minute = history.observed.size, 60e6
    steps = np.zeros(size + 1, np.int64)
    for calls in history.calls.select("minute", "service_s").iter_slices(_CALLS_IN_CACHE):
        # Whole microseconds compare exactly.
        begins = np.rint(calls["minute"].to_numpy() * microseconds_a_minute)
        ends = begins + np.rint(calls["service_s"].to_numpy() * 1e6)
        for edge, step in ((begins, 1), (ends, -1)):
            np.add.at(
                steps, np.ceil(edge / microseconds_a_minute).clip(0, size).astype(np.int64), step
            )
    return np.where(history.observed, steps[:-1].cumsum().reshape(history.observed.shape), np.nan)


def scaled_p90(p90: Floats, mean: Floats, volume: Floats | float) -> Floats:
    """The P90 at `volume` times the calls. Its margin over the mean grows with the square root."""
    return (np.sqrt(volume) * p90 + (volume - np.sqrt(volume)) * mean).clip(0)


def hourly_dispersion(arrivals: Floats) -> tuple[Floats, Floats]:
    """By hour of the week, its counts' sum of squares about their mean, and what Poisson gives.

    `arrivals` is by [week, minute], with NaN for no data.
    """
    hourly = by_slot(arrivals, 60).sum(axis=-1)
    weeks = (~np.isnan(hourly)).sum(axis=0)
    mean = ratio(np.nansum(hourly, axis=0), weeks)
    return np.nansum((hourly - mean) ** 2, axis=0), mean * np.maximum(weeks - 1, 0)


def _dispersion_by_minute(arrivals: Floats) -> Floats:
    """The variance of hourly arrivals over their mean, for each minute of the week."""
    # A few weeks say little about one hour's variance, so the weekdays are pooled.
    found, poisson = (sums.reshape(7, 24).sum(axis=0) for sums in hourly_dispersion(arrivals))
    return np.tile(ratio(found, poisson, 1.0).repeat(DAY_MINUTES // 24), 7)


def minute_statistics(counts: Floats) -> pl.DataFrame:
    """Each minute's mean, variance and P90 (by nearest rank) of `counts` by [week, minute]."""
    by_minute = pl.Series(counts.T.ravel(), nan_to_null=True).reshape(counts.T.shape)
    seen = by_minute.arr.to_list().list.drop_nulls().to_frame("counts")
    weeks = pl.col("counts").list
    return seen.select(
        mean=weeks.mean(),
        variance=weeks.var(ddof=1).round(12),
        p90=weeks.sort().list.get((9 * weeks.len().cast(pl.Int64) - 1) // 10, null_on_oob=True),
        weeks=weeks.len(),
    )


def _smooth(curves: Floats, weeks: Floats, history: QueueHistory) -> tuple[Floats, Harmonics]:
    """`curves`, by [curve, minute], Fourier-smoothed, and the harmonics that were used.

    The order is as set. With "auto" it is the one that best foretells `weeks`, which is by [week,
    minute], and all curves are then 0 wherever the first is 0 for a long stretch.
    """
    order = history.source.history.fourier_order
    if order != "auto":
        return fourier_smooth(curves, Harmonics(order)), Harmonics(order)
    harmonics = choose_harmonics(weeks)
    # The series would ripple through closed hours, and ask for staff there. They are found over
    # three copies of the week, so that one across the week's end is measured whole.
    silent = np.tile(curves[0] == 0, 3)
    # The calls in a mean minute of the week, summed over all the weeks.
    pace = history.used_calls["calls"].sum() / WEEK_MINUTES
    shortest = max(_SHORTEST_CLOSURE_MINUTES, _CALLS_MISSED_IN_A_CLOSURE / pace)
    for start, stop in np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2):
        silent[start:stop] = stop - start >= shortest
    is_open = ~silent[WEEK_MINUTES : 2 * WEEK_MINUTES]
    return fourier_smooth(curves, harmonics) * is_open, harmonics


def _at_volume(frame: pl.DataFrame, volume: float) -> pl.DataFrame:
    """The rows of demand_curve as they would be with `volume` times the calls."""
    if volume == 1:
        return frame
    percentiles = {
        f"p90{kind}": scaled_p90(
            frame[f"p90{kind}"].to_numpy(), frame[f"mean{kind}"].to_numpy(), volume
        )
        for kind in ("", "_smooth")
    }
    return frame.with_columns(
        pl.col("^(mean|mean_smooth|(variance|calls|load).*)$") * volume, **percentiles
    )
