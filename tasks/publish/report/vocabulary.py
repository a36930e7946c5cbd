"""Chooses the words for a queue or group of the report, from its settings and data."""

from tasks.publish.marts import ShownWeek
from watchbill.plans.vocabulary import Vocabulary, vocabulary_for


def vocabulary_of(week: ShownWeek) -> Vocabulary:
    """The words for a queue or group."""
    return vocabulary_for(
        has_units=week.sends_units or bool(len(week["driving_time"])),
        has_groups=bool(len(week["group_queue"]) or len(week["queue_slot"])),
        handle_time_s=handle_time_s(week),
    )


def handle_time_s(week: ShownWeek) -> float | None:
    """The mean time that a call took in the history behind the plan. A group has none."""
    return next(iter(week["demand_summary"]["mean_service_s"]), None)
