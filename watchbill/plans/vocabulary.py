"""The words of each kind of service, and the rule that chooses between them."""

from dataclasses import dataclass

from watchbill.settings import CallSource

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

    def service(self, late: float) -> str:
        """A week's result, with the share `late` of calls late: "a service level of 85.0%"."""
        return f"a service level of {1 - late:.1%}" if self is CENTRE else f"{late:.1%}"

    def prediction(self, late: float) -> str:
        """A clause that predicts the share `late` of calls to be late."""
        if self is CENTRE:
            return f"the predicted service level is {self.share(late)}"
        return f"{late:.1%} of calls are predicted to be delayed"

    def share(self, late: float) -> str:
        """The share `late` as a percentage. For a centre, it gives the share in time instead."""
        return f"{1 - late if self is CENTRE else late:.1%}"


CENTRE = Vocabulary("agents", "an agent", "agents", "Handle time", "Occupancy")
EMERGENCY = Vocabulary(
    "units", "a free unit", "people", "Time on a call", "Time that units are busy"
)
# Long calls with no sign of vehicles: a hospital's department, or a brigade that has set no crews.
GENERAL = Vocabulary(
    "staff or crews", "someone to be free", "people", "Time on a call", "Time spent on calls"
)


def sends_units(source: CallSource) -> bool:
    """Whether the settings show that calls are answered by crews, or by driving to a scene."""
    travels = source.service.travel or any(one.travel for one in source.service.priorities)
    has_scene = source.on_scene or source.station or source.latitude
    return bool((source.crew and source.crew.seats) or source.units or travels or has_scene)


def vocabulary_for(has_units: bool, has_groups: bool, handle_time_s: float | None) -> Vocabulary:
    """The words for a queue or group.

    Units mark an emergency service, and groups a centre. With neither, a call's length decides.
    """
    if has_units:
        return EMERGENCY
    is_long = handle_time_s and handle_time_s > _LONGEST_HANDLE_TIME_S
    return GENERAL if is_long and not has_groups else CENTRE
