"""The least history that any plan needs."""

import numpy as np
import polars as pl

from tasks.history.queue_history import QueueHistory
from watchbill.errors import InputError
from watchbill.week import WEEKDAYS


def require_enough(history: QueueHistory) -> None:
    """Raise if the history is too little to plan from, whatever the settings."""
    used = history.days.filter(pl.col("status") == "used")["day"]
    per_weekday = np.bincount(used.dt.weekday().to_numpy().astype(int) - 1, minlength=7)
    if len(used) < 10:  # two weeks, less a few days that are missing or left out
        days = "day" if len(used) == 1 else "days"
        raise InputError(
            f"The history before {history.week} has {len(used)} usable {days}, and two weeks are "
            "needed. Add older logs, or plan a later week."
        )
    if not per_weekday.all():
        raise InputError(
            f"The history before {history.week} has no usable {WEEKDAYS[per_weekday.argmin()]}. "
            "Add logs, leave out fewer days, or raise weeks under [history]."
        )
    if not history.used_calls["service_s"].sum():
        raise InputError(
            f"No call in the history before {history.week} took any time. Check ended or duration."
        )
