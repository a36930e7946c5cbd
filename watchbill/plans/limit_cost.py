"""What a limit other than the standard costs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LimitCost:
    """A setting that limits a plan, and what lifting it would save.

    It is stored as JSON with a standing schedule, so only add fields.
    """

    setting: str  # such as "service.min_on_duty"
    value: str  # as watchbill.toml would have it; empty for a default that has no one value
    hours: float  # paid hours a week that lifting it saves
    delayed_share_without: float
