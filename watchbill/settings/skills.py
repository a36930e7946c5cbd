"""[skills]: groups of agents, and the queues that each takes."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from watchbill.errors import InputError, suggest
from watchbill.settings.calls import CallSource
from watchbill.settings.service import measures_driving
from watchbill.settings.values import (
    Count,
    Labels,
    OneOrMore,
    Section,
    fold,
    minutes_open,
)

_MOST_GROUPS = 40
# The sections by which people are planned, and so a group's. The rest are about calls.
_OF_GROUPS = ("crew", "roster", "standing", "money")
_LIMITS = ("max_hours", "headcount", "max_on_shift", "max_shifts_per_day")


class SkillGroup(Section):
    """Agents who take the same queues. Shifts, lines of work and the rota are the group's."""

    name: str = Field(
        min_length=1,
        description="The group's name. The tables of shifts show it in place of a queue's name.",
    )
    takes: Labels = Field(
        description='Its queues, such as ["centre/billing", "chat"]. The name of a source with '
        "split_by stands for all its queues."
    )
    rate: float = Field(
        1.0, gt=0, le=100, description="The group's rate of pay, relative to the other groups."
    )
    max_hours: float | None = Field(None, gt=0, description="Its budget of paid hours a week.")
    headcount: Count | None = Field(
        None,
        description="The number of people in the group. It limits the group's hours, as "
        "headcount under [shifts] does.",
    )

    @model_validator(mode="after")
    def _has_a_plain_name(self) -> Self:
        if self.name != self.name.strip() or set(self.name) & set("/;,|"):
            raise InputError(
                f'"{self.name}" cannot name a group. Use no slash, comma or semicolon, and no '
                "space at either end."
            )
        return self


class Skills(Section):
    """Who takes which queues. With this section, every queue must be taken by some group."""

    groups: Annotated[tuple[SkillGroup, ...], OneOrMore] = Field(
        min_length=1,
        max_length=_MOST_GROUPS,
        description="One [[skills.groups]] each. A call goes to the first group that takes it and "
        "has someone free. Someone who comes free takes the call that has waited longest.",
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        seen: set[str] = set()
        for group in self.groups:
            if fold(group.name) in seen:
                raise InputError(f'Two groups are named "{group.name}". Give each its own name.')
            seen.add(fold(group.name))
        return self


def lead_source(sources: Mapping[str, CallSource]) -> str:
    """The source whose [shifts] the groups work under: the first that is open the longest."""
    return max(sources, key=lambda name: minutes_open(sources[name].shifts.open).sum())


def check_skills(skills: Skills, sources: Mapping[str, CallSource]) -> None:
    """Refuse what the settings alone show to be wrong. Only the logs know split_by's queues."""
    if not sources:
        raise InputError("[skills] needs queues to take. Add a [calls.NAME] section, or remove it.")
    for group in skills.groups:
        _check_name(group, sources)
        for queue in group.takes:
            if not _may_be_a_queue(queue, sources):
                known = [f"{n}/VALUE" if s.split_by else n for n, s in sources.items()]
                raise InputError(
                    f'The group "{group.name}" takes "{queue}", which is not a queue. '
                    f"{suggest(queue, known)}"
                )
    lead = lead_source(sources)
    for name, source in sources.items():
        check_routable(name, source, "[skills]")
        _require_alike(name, source, lead, sources[lead])
    for key in _LIMITS:
        if getattr(sources[lead].shifts, key):
            raise InputError(
                f"{key} under [shifts] cannot be shared out among groups. Remove it, and give "
                "each of [[skills.groups]] its own max_hours or headcount."
            )


def check_routable(name: str, source: CallSource, because: str) -> None:
    """Refuse a setting of the source that the simulation of routing would have to leave out."""
    service, shifts, workload = source.service, source.shifts, source.workload
    unmodelled = {
        "priorities under [service]": service.priorities,
        "overflow_share under [service]": service.overflow_share,
        'travel = "measured" under [service]': measures_driving(service),
        "transit_buffer under [service]": service.transit_buffer,
        f'hold = "{service.hold}" under [service]': service.hold != "week",
        "custody": source.custody,
        "extra under [workload]": workload.extra,
        "crewing under [workload]": workload.crewing,
        "alternatives under [shifts]": shifts.alternatives,
        "use_all_hours under [shifts]": shifts.use_all_hours,
    }
    for setting, is_set in unmodelled.items():
        if is_set:
            raise InputError(
                f"[calls.{name}] has {setting}, which cannot be planned together with {because}. "
                "Remove one of them, or plan that source in a project of its own."
            )


def _may_be_a_queue(given: str, sources: Mapping[str, CallSource]) -> bool:
    """Whether a name in `takes` is a source's, or could be that of a queue of split_by."""
    split = [fold(name) for name, source in sources.items() if source.split_by]
    if "/" in given and fold(given.partition("/")[0]) in split:
        return True
    return fold(given) in map(fold, sources) or ("/" not in given and bool(split))


def _require_alike(name: str, source: CallSource, lead_name: str, lead: CallSource) -> None:
    """Require that a source's people would work as those of the `lead` source do."""
    own_shifts, lead_shifts = (one.shifts.model_dump(exclude={"open"}) for one in (source, lead))
    differences = {
        "[shifts], apart from open": own_shifts != lead_shifts,
        "shrinkage under [service]": source.service.shrinkage != lead.service.shrinkage,
        "weeks under [history]": source.history.weeks != lead.history.weeks,
        "[outlook], which only one has": bool(source.outlook) != bool(lead.outlook),
    }
    for key in _OF_GROUPS:
        own, leads = getattr(source, key), getattr(lead, key)
        differences[f"[{key}]"] = (own and own.model_dump()) != (leads and leads.model_dump())
    if source.outlook and lead.outlook:
        for key in ("weeks", "headcount", "attrition", "lead_time"):
            differs = getattr(source.outlook, key) != getattr(lead.outlook, key)
            differences[f"{key} under [outlook]"] = differs
    for setting, differs in differences.items():
        if differs:
            raise InputError(
                f"[calls.{name}] and [calls.{lead_name}] differ in {setting}. The groups of "
                "[skills] work for both, so set it once, at the top of the file."
            )
    if (minutes_open(source.shifts.open) > minutes_open(lead.shifts.open)).any():
        raise InputError(
            f"[calls.{name}] and [calls.{lead_name}] are each open when the other is closed. With "
            "[skills], widen open under [shifts] of one source until it holds the others' hours."
        )


def _check_name(group: SkillGroup, sources: Mapping[str, CallSource]) -> None:
    """A group may have a source's name only if it takes that source, as its one queue."""
    source = sources.get(group.name)
    if source and (source.split_by or fold(group.name) not in map(fold, group.takes)):
        raise InputError(
            f'"{group.name}" names both a group and [calls.{group.name}], so their rows could not '
            "be told apart. Rename the group."
        )
