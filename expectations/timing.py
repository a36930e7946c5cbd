"""Gates on how a plan sits in time: against today, and against the week before it."""

from expectations.gate import Gate, Suite


def stale_gates() -> Suite:
    """The gate that warns when the newest week that the logs allow is already over."""
    return {
        Gate("logs_fresh", "weeks_behind", high=0): (
            "The logs are stale: they only allow a plan for the week of {examples}, which is over. "
            "Check that new exports are arriving."
        ),
    }


def handover_gates(most: int) -> Suite:
    """The gate on the slots of a week's first day, the worst of which is `most` people short."""
    return {
        Gate("handover_covered", "missing", high=0): (
            f"Last week's night shifts leave this week's first day up to {most} short of what this "
            "plan assumes, in {n} {slot|slots} ({examples}). Add cover there, or work this "
            "plan's last night shifts the night before too."
        ),
    }


def rota_gates() -> Suite:
    """The gate that warns of shifts with too few people on the rota."""
    return {
        Gate("rota_filled", "missing", high=0): (
            "{n} {shift has|shifts have} too few people on the rota ({examples}). `watchbill rota` "
            "says why, and what would fill {it|them}."
        ),
    }
