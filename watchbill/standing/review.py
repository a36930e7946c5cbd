"""When the standing schedule must be looked at again, and what volume to make it for."""

from collections.abc import Sequence

import numpy as np

from watchbill.standing.state import Gap
from watchbill.week import Floats

GAPS_KEPT = 4
WEEKS_FORESEEN = 4  # their median is judged, so that a holiday calls no review
# These are judgements, tried on generated logs: steady ones must call no review.
_NOTABLE = 0.05  # of paid hours; a smaller gap is for extra shifts and leave, however long it lasts
_PLAIN = 0.10  # a gap that noise does not give for weeks on end
_WEEKS_OVER_CAP, _WEEKS_MOVED = 2, 3
_BEYOND_NOISE = 2.5  # times the standard deviation of a week's forecast


def has_moved(load: float, made_for: float, spread: float, share: float) -> bool:
    """Whether demand has really gone the way that the gap says."""
    change = np.log(max(load, 1e-9) / max(made_for, 1e-9))
    return bool(np.sign(share) * change > _BEYOND_NOISE * spread)


def reason_to_review(gaps: Sequence[Gap], ahead: Gap, most_extra: float) -> str | None:
    """`ahead` is the gap foreseen for the first weeks that a change could apply to."""

    def lasting(weeks: int, sign: int, least: float, moved: bool) -> float | None:
        last = gaps[-weeks:]
        held = [sign * gap.share > least and (gap.demand_moved or not moved) for gap in last]
        return abs(float(np.mean([gap.share for gap in last]))) if held == [True] * weeks else None

    over, plain = max(most_extra, _NOTABLE), max(most_extra, _PLAIN)
    notable = max(most_extra / 2, _NOTABLE)
    for weeks, least, moved in (
        (_WEEKS_OVER_CAP, over, True),
        (_WEEKS_MOVED, notable, True),
        (_WEEKS_MOVED, plain, False),
    ):
        if share := lasting(weeks, 1, least, moved):
            return f"For {weeks} weeks running, about {share:.0%} of paid hours had to be extra."
    for weeks, least, moved in ((_WEEKS_MOVED, notable, True), (GAPS_KEPT, plain, False)):
        if share := lasting(weeks, -1, least, moved):
            return f"For {weeks} weeks running, about {share:.0%} of paid hours could be spared."
    if ahead.demand_moved and ahead.share > over:
        return f"Calls are rising: about {ahead.share:.0%} of paid hours would have to be extra."
    if ahead.demand_moved and -ahead.share > plain:
        return f"Calls are falling: about {-ahead.share:.0%} of paid hours could be spared."
    return None


def design_volume(volumes: Floats, most_extra: float) -> float:
    """Low among a term's weeks, as extras can be added but no shift is cancelled.

    Yet it is high enough for half of the extras allowed to carry the busy weeks.
    """
    low, high, busy = np.quantile(volumes, [0.25, 0.75, 0.9])
    return float(np.clip(busy * (1 - most_extra / 2), low, high))
