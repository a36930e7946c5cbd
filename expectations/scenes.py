"""Gates on the times to the scene. They only warn."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from expectations.gate import Gate, Suite
from watchbill.settings.values import duration_label

# Judgements. A unit that is called off on its way has no scene time, so some are always missing.
_MOST_UNUSABLE, _MOST_INSTANT = 0.02, 0.05  # shares of the calls
_FEWEST_TIMED = 100
_ALLOWANCE_HOLDS = (0.5, 1.1)  # the time that is needed, over the time that is allowed


def allowance_in_words(row: Mapping[str, Any]) -> str | None:
    """A warning if a row of driving_time contradicts the fixed allowance for travel, else None."""
    low, high = _ALLOWANCE_HOLDS
    if not row["allowance_s"] or row["needed_s"] is None or not row["within_s"]:
        return None
    # needed_s is the time in which free units reach all but the `allowed` share of the calls.
    if low <= row["needed_s"] / row["allowance_s"] <= high:
        return None
    allowance = _seconds_label(row["allowance_s"])
    needed = _seconds_label(row["needed_s"])
    late = ""
    if row["logged_late_share"] is not None:
        late = f", and {row['logged_late_share']:.1%} took over {_seconds_label(row['within_s'])}"
    side = "kind" if row["needed_s"] > row["allowance_s"] else "harsh"
    return (
        f'The log contradicts travel = "{allowance}". Even with a unit free, it takes {needed} to '
        f"reach {100 * (1 - row['allowed']):g}% of {row['priority'] or 'all'} calls{late}. The "
        f'predicted service is too {side}. Set travel = "measured".'
    )


def scene_gates(row: Mapping[str, Any], has_dispatch: bool) -> tuple[Suite, dict[str, float]]:
    """The gates on a row of driving_time, and the one row of facts that they are to judge.

    A fixed allowance for travel is tested against the log. Where travel is measured instead, the
    logged times themselves are tested. `has_dispatch` is whether the log has times of dispatch.
    """
    calls = max(row["calls"], 1)
    timed = row["calls"] - row["unusable_calls"]
    contradiction = allowance_in_words(row)
    facts = {
        "contradicted": float(bool(contradiction)),
        "unusable": row["unusable_calls"] / calls,
        "instant": row["instant_calls"] / calls,
        "timed": timed,
        "undivided": float(not has_dispatch),
    }
    suffix = f" ({row['priority']})" if row["priority"] else ""
    if row["allowance_s"] is not None:
        allowance_holds = Gate(f"travel_allowance_holds{suffix}", "contradicted", high=0)
        return {allowance_holds: contradiction or ""}, facts
    noun = f"{row['priority'] or ''} calls".lstrip()
    gates = {
        Gate(f"scene_times_usable{suffix}", "unusable", high=_MOST_UNUSABLE): (
            f"{row['unusable_calls']:,} {noun} ({facts['unusable']:.1%}) have no time on scene, "
            "or one before their dispatch or after their end. They are taken to drive as the "
            "others do."
        ),
        Gate(f"scene_times_follow_dispatch{suffix}", "instant", high=_MOST_INSTANT): (
            f"{row['instant_calls']:,} {noun} ({facts['instant']:.1%}) are on scene at the moment "
            "of dispatch, and so need no drive. If these are incidents that a unit found for "
            "itself, calls from the public are reached later than predicted."
        ),
        Gate(f"scene_times_enough{suffix}", "timed", low=_FEWEST_TIMED): (
            f"Only {timed:,} {noun} have a time on scene, so their share late is rough. Raise "
            "weeks under [history], or join the class to another."
        ),
        Gate("dispatch_known", "undivided", high=0): (
            "The log gives no time of dispatch, so any wait for a unit in it counts as driving. "
            "Set started to that column."
        ),
    }
    return gates, facts


def _seconds_label(seconds: float) -> str:
    """A number of seconds as the settings would write it, such as "7m30s"."""
    return duration_label(timedelta(seconds=round(seconds)))
