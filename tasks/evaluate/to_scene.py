"""Of the calls that are late on scene: why, and whether any staffing could meet the standard."""

from datetime import timedelta

import numpy as np

from watchbill.plans.evaluator import Assessment
from watchbill.plans.model import QueueModel
from watchbill.plans.standard import Measure
from watchbill.settings.values import duration_label


def split_misses(model: QueueModel, assessment: Assessment, measure: Measure) -> dict[str, object]:
    """The columns of plan_service that split the share late on scene by cause.

    `best` is the share that is late even with ample units. The shares are NaN for a measure that is
    not of the time to the scene.
    """
    best, driving = model.best_share(measure), model.best_share(measure, handling=False)
    parts = {
        "best": best,
        "from_driving": driving,
        "from_handling": best - driving,
        "from_waiting": max(0.0, assessment.overall(measure) - best),
    }
    to_scene = bool(measure.scene_minutes)
    return {"to_scene": to_scene, **(parts if to_scene else dict.fromkeys(parts, np.nan))}


def out_of_reach(model: QueueModel) -> list[str]:
    """Sentences on the standards that no staffing can meet; none if all are in reach."""
    missed = [
        measure for measure in model.measures if not measure.in_reach(model.best_share(measure))
    ]
    if not missed:
        return []
    shares = " and ".join(
        f"{model.best_share(measure):.1%} of {measure.priority or 'all'} calls would "
        f"{_too_late(measure)} (allowed: {100 * (measure.allowed or 0):g}%)"
        for measure in missed
    )
    # For such a standard, `limit` is the share by which waiting may add to the late calls.
    points = 100 * (missed[0].limit or 0)
    unit = "point" if points == 1 else "points"
    return [
        f"No staffing can meet the standard: even with units always free, {shares}.",
        f"Staff are planned so that waiting adds at most {points:g} {unit}.",
    ]


def _too_late(measure: Measure) -> str:
    """What a late call does, such as "take over 8m to reach"."""
    if not (seconds := within_s(measure)):
        return "be reached late"
    return f"take over {duration_label(timedelta(seconds=seconds))} to reach"


def within_s(measure: Measure) -> float | None:
    """The seconds after which a call counts as delayed; None unless all its classes share one."""
    if measure.kind != "delayed":
        return None
    by_class = measure.scene_minutes
    if not by_class:
        return 60 * measure.within_minutes
    times = {by_class[rank] for rank in measure.ranks(len(by_class))}
    return 60 * times.pop() if len(times) == 1 else None


def best_spread(model: QueueModel, measure: Measure) -> float:
    """The standard deviation of a week's share that is late even with ample units.

    It adds the binomial chance in the week's calls to that in the log's timed calls. It is 0
    without measured driving.
    """
    driving, best = model.demand.driving, model.best_share(measure)
    if not (driving and best):
        return 0.0
    calls = max(1.0, model.calls_under(measure).sum())
    return float(np.sqrt(best * (1 - best) * (1 / calls + 1 / driving.timed.sum())))
