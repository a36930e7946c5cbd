"""Gates on the times to the scene. They only warn."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from expectations.gate import Gate, Suite
from watchbill.settings.values import duration_label

# Judgements. A unit that is called off on its way has no scene time, so some are always missing.
_MOST_UNUSABLE, _MOST_INSTANT, _FEWEST_TIMED = 0.02, 0.05, 100
_ALLOWANCE_OFF_BY = (0.5, 1.1)


def allowance_in_words(row: Mapping[str, Any]) -> str | None:
    """For a row of driving_time, where the log contradicts a fixed allowance."""
    low, high = _ALLOWANCE_OFF_BY
    if not row["allowance_s"] or row["needed_s"] is None or not row["within_s"]:
        return None
    if low <= row["needed_s"] / row["allowance_s"] <= high:
        return None
    allowance, needed, within = (_length(row[f"{n}_s"]) for n in ("allowance", "needed", "within"))
    logged = row["logged_late_share"]
    missed = "" if logged is None else f", and {logged:.1%} took over {within}"
    side = "kind" if row["needed_s"] > row["allowance_s"] else "harsh"
    return (
        f'The log contradicts travel = "{allowance}". Even with a unit free, it takes {needed} to '
        f"reach {100 * (1 - row['allowed']):g}% of {row['priority'] or 'all'} calls{missed}. The "
        f'predicted service is too {side}. Set travel = "measured".'
    )


def scene_gates(row: Mapping[str, Any], has_dispatch: bool) -> tuple[Suite, dict[str, float]]:
    """For a row of driving_time, with the facts that they judge."""
    calls, of = max(row["calls"], 1), f"{row['priority'] or ''} calls".lstrip()
    timed, contradiction = row["calls"] - row["unusable_calls"], allowance_in_words(row)
    facts = {
        "contradicted": float(bool(contradiction)),
        "unusable": row["unusable_calls"] / calls,
        "instant": row["instant_calls"] / calls,
        "timed": timed,
        "undivided": float(not has_dispatch),
    }
    name = f" ({row['priority']})" if row["priority"] else ""
    if row["allowance_s"] is not None:
        return {
            Gate(f"travel_allowance_holds{name}", "contradicted", high=0): contradiction or ""
        }, facts
    return {
        Gate(f"scene_times_usable{name}", "unusable", high=_MOST_UNUSABLE): (
            f"{row['unusable_calls']:,} {of} ({facts['unusable']:.1%}) have no time on scene, "
            "or "
            "one before their dispatch or after their end. They are taken to drive as the others "
            "do."
        ),
        Gate(f"scene_times_follow_dispatch{name}", "instant", high=_MOST_INSTANT): (
            f"{row['instant_calls']:,} {of} ({facts['instant']:.1%}) are on scene at the moment "
            "of dispatch, and so need no drive. If the unit came upon them itself, the public's "
            "calls fare worse than predicted."
        ),
        Gate(f"scene_times_enough{name}", "timed", low=_FEWEST_TIMED): (
            f"Only {timed:,} {of} have a time on scene, so their share late is rough. Raise "
            "weeks under [history], or join the class to another."
        ),
        Gate("dispatch_known", "undivided", high=0): (
            "The log gives no time of dispatch, so any wait for a unit in it counts as driving. "
            "Set started to that column."
        ),
    }, facts


def _length(seconds: float) -> str:
    return duration_label(timedelta(seconds=round(seconds)))
