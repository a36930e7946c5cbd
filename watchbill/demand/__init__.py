"""From counts of calls to curves of load, forecasts and staffing targets."""

from watchbill.demand.diagnostics import CountFit, Drift, fit_counts, level_drift
from watchbill.demand.forecast import Forecast, forecast_week
from watchbill.demand.fourier import Harmonics, choose_harmonics, fourier_smooth
from watchbill.demand.load import convolved_load, ode_load, peakedness
from watchbill.demand.patience import mean_patience
from watchbill.demand.targets import (
    live_incidents,
    square_root_staffing,
    square_root_z,
    whole_staff,
    workload_profile,
)

__all__ = [
    "CountFit",
    "Drift",
    "Forecast",
    "Harmonics",
    "choose_harmonics",
    "convolved_load",
    "fit_counts",
    "forecast_week",
    "fourier_smooth",
    "level_drift",
    "live_incidents",
    "mean_patience",
    "ode_load",
    "peakedness",
    "square_root_staffing",
    "square_root_z",
    "whole_staff",
    "workload_profile",
]
