"""Of the calls that are late on scene: why, and whether any staffing could meet the standard."""

from datetime import timedelta

import numpy as np

from watchbill.plans.evaluator import Assessment
from watchbill.plans.model import QueueModel
from watchbill.plans.standard import Measure
from watchbill.settings.values import duration_label


def split_misses(model: QueueModel, assessment: Assessment, measure: Measure) -> dict[str, object]:
    """The three parts add up to the predicted share."""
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
    """What to say of the standards that no staffing can meet."""
    missed = [own for own in model.measures if not own.in_reach(model.best_share(own))]
    if not missed:
        return []
    shares = " and ".join(
        f"{model.best_share(own):.1%} of {own.priority or 'all'} calls would "
        f"{_too_late(own)} (allowed: {100 * (own.allowed or 0):g}%)"
        for own in missed
    )
    points = 100 * (missed[0].limit or 0)
    return [
        f"No staffing can meet the standard: even with units always free, {shares}.",
        f"Staff are planned so that waiting adds at most {points:g} point{'s' * (points != 1)}.",
    ]


def _too_late(measure: Measure) -> str:
    if not (seconds := within_s(measure)):
        return "be reached late"
    return f"take over {duration_label(timedelta(seconds=seconds))} to reach"


def within_s(measure: Measure) -> float | None:
    """None where the classes have different times."""
    if measure.kind != "delayed":
        return None
    times = measure.scene_minutes
    own = {times[rank] for rank in measure.ranks(len(times))} if times else {measure.within_minutes}
    return 60 * own.pop() if len(own) == 1 else None


def best_spread(model: QueueModel, measure: Measure) -> float:
    """How far a week's share late by driving may be from the log's, by the chance in both."""
    driving, best = model.demand.driving, model.best_share(measure)
    if not (driving and best):
        return 0.0
    calls = max(1.0, model.calls_under(measure).sum())
    return float(np.sqrt(best * (1 - best) * (1 / calls + 1 / driving.timed.sum())))
