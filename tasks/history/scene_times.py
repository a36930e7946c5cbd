"""What the log shows of the time to the scene, for each class of calls."""

from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from warehouse.connection import Row
from watchbill.demand.driving import ON_TIME
from watchbill.settings.service import travel_of

if TYPE_CHECKING:
    from tasks.history.queue_history import QueueCalls

_FITTED = (
    *("p50_handling_s", "needed_s", "best_late_share"),
    *("varies_by_hour", "last_unit_factor", "overflow_factor"),
)


def scene_times(history: "QueueCalls") -> list[Row]:
    """The rows of driving_time: none without an on_scene column."""
    if not history.source.on_scene:
        return []
    service = history.source.service
    standards = [
        (priority.name, priority.within, travel_of(service, priority), priority.delayed_share)
        for priority in service.priorities
    ] or [("", service.within, service.travel, service.delayed_share)]
    return [
        {
            "priority": name or None,
            "within_s": within.total_seconds() or None,
            "allowed": allowed if within else None,
            "allowance_s": travel.total_seconds() if isinstance(travel, timedelta) else None,
            **_logged(history, rank, within),
            **_without_waiting(history, rank, within, allowed),
        }
        for rank, (name, within, travel, allowed) in enumerate(standards)
    ]


def _logged(history: "QueueCalls", rank: int, within: timedelta) -> Row:
    """One class's drives as logged, and the share of its calls that were reached after `within`."""
    drive = pl.col("drive_s")
    response = pl.col("response_s").filter(drive.is_not_null())
    calls = history.used_calls.filter("is_first", ~pl.col("abandoned"), rank=rank)
    return calls.select(
        calls=pl.len(),
        unusable_calls=drive.null_count(),
        instant_calls=(drive == 0).sum(),
        p50_drive_s=drive.quantile(0.5, "equiprobable"),
        p90_drive_s=drive.quantile(0.9, "equiprobable"),
        logged_late_share=(response > within.total_seconds()).mean() if within else None,
    ).row(0, named=True)


def _without_waiting(history: "QueueCalls", rank: int, within: timedelta, allowed: float) -> Row:
    """One class's times to the scene if a unit were always free: handling and driving alone."""
    if not (driving := history.driving):
        return dict.fromkeys(_FITTED)
    sample, scarcity = driving.sample(rank), driving.scarcity
    times = driving.handling[sample] + driving.drive[sample]
    late = (times > within.total_seconds() / 60 + ON_TIME).mean()
    return {
        "p50_handling_s": round(60 * float(np.median(driving.handling[sample]))),
        "needed_s": round(60 * float(np.quantile(times, 1 - allowed, method="inverted_cdf"))),
        "best_late_share": float(late) if within else None,
        "varies_by_hour": driving.varies_by_hour(rank),
        # The factor on a drive when just one unit is free.
        "last_unit_factor": float(scarcity.stretch(np.ones(1, np.int64))[0]),
        "overflow_factor": scarcity.sent,
    }
