"""Gates on how a plan sits in time: against today, and against the week before it."""

from expectations.gate import Gate, between


def stale_gates() -> list[Gate]:
    return [
        between(
            "logs_fresh",
            "weeks_behind",
            None,
            0,
            "The logs are stale: they only allow a plan for the week of {examples}, which is over. "
            "Check that new exports are arriving.",
        )
    ]


def handover_gates(most: int) -> list[Gate]:
    return [
        between(
            "handover_covered",
            "missing",
            None,
            0,
            f"Last week's night shifts leave this week's first day up to {most} short of what this "
            "plan assumes, in {n} {slot|slots} ({examples}). Add cover there, or work this "
            "plan's last night shifts the night before too.",
        )
    ]
