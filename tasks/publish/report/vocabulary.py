"""Chooses a contact centre's words or an emergency service's, from a queue's settings and data."""

from dataclasses import dataclass

from tasks.publish.marts import ShownWeek

# A judgement: calls that take longer than this on average are visits, and not phone calls.
_LONGEST_HANDLE_TIME_S = 20 * 60


@dataclass(frozen=True)
class Vocabulary:
    """What one kind of service calls things."""

    servers: str  # those who take the calls
    free_server: str  # what a call waits for
    people: str  # those who are employed
    handle_time: str
    occupancy: str


CENTRE = Vocabulary("agents", "an agent", "agents", "Handle time", "Occupancy")
EMERGENCY = Vocabulary(
    "units", "a free unit", "people", "Time on a call", "Time that units are busy"
)


def vocabulary_of(week: ShownWeek) -> Vocabulary:
    """The words for a queue or group.

    Crews or times to the scene mark an emergency service, and groups mark a centre. With none of
    those, the length of a call decides.
    """
    if (week.crew and week.crew.seats) or len(week["driving_time"]):
        return EMERGENCY
    if len(week["group_queue"]) or len(week["queue_slot"]):
        return CENTRE
    seconds = handle_time_s(week)
    return EMERGENCY if seconds and seconds > _LONGEST_HANDLE_TIME_S else CENTRE


def handle_time_s(week: ShownWeek) -> float | None:
    """The mean time that a call took in the history behind the plan. A group has none."""
    return next(iter(week["demand_summary"]["mean_service_s"]), None)
