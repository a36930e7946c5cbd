"""Who takes which queues, and what a centre must be like for its groups to be planned."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from watchbill.errors import InputError, suggest
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import QueueModel
from watchbill.settings.shifts import ShiftRules
from watchbill.week import Flags


@dataclass(frozen=True)
class Group:
    """Agents who take the same queues."""

    name: str
    takes: tuple[str, ...]
    rate: float = 1.0  # pay, beside that of the other groups
    max_hours: float | None = None
    headcount: int | None = None

    @property
    def has_budget(self) -> bool:
        return bool(self.max_hours or self.headcount)

    def rules(self, shared: ShiftRules) -> ShiftRules:
        """The shift rules that all groups share, with this group's own budget."""
        return shared.model_copy(update={"max_hours": self.max_hours, "headcount": self.headcount})


def who_takes(groups: Sequence[Group], queues: Collection[str]) -> Flags:
    """By [group, queue], whether the group takes the queue."""
    return np.array([[name in group.takes for name in queues] for group in groups], bool)


def check_groups(groups: Sequence[Group], queues: Sequence[str]) -> None:
    """Require that each group is sound and takes only known queues, and that all are taken."""
    names = [group.name for group in groups]
    for group in groups:
        place = f'Group "{group.name}"'
        if names.count(group.name) > 1:
            raise InputError(f"{place} is listed twice. Give each group its own name.")
        if not group.takes:
            raise InputError(f"{place} takes no queue. Give it one, or remove the group.")
        for key in ("rate", "max_hours", "headcount"):
            if (value := getattr(group, key)) is not None and not 0 < value < np.inf:
                raise InputError(f"{place} has {key} = {value:g}. Set it above zero.")
        for queue in group.takes:
            if queue not in queues:
                raise InputError(
                    f'{place} takes "{queue}", which is not a queue. {suggest(queue, queues)}'
                )
    for queue in queues:
        if not any(queue in group.takes for group in groups):
            raise InputError(
                f'No group takes the queue "{queue}", so nobody would answer its calls. Add it to '
                "the takes of a group, or leave its calls out."
            )


def check_queues(queues: Mapping[str, QueueModel], shared: Capacity) -> None:
    """Refuse a queue that has what routing does not model, or whose staff count differently."""
    for name, queue in queues.items():
        own = queue.capacity
        unmodelled = {
            "priorities": len(queue.rates) > 1 or any(m.priority for m in queue.measures),
            "overflow_share": queue.overflow.any(),
            "measured travel": queue.demand.driving is not None,
            "transit_buffer, custody or extra work": own.reserve.any(),
        }
        for setting, is_set in unmodelled.items():
            if is_set:
                raise InputError(
                    f'The queue "{name}" has {setting}, which groups cannot be planned with. '
                    "Remove that, or plan the queue by itself."
                )
        if not (
            np.array_equal(own.crewing, shared.crewing)  # by slot, so the slots are alike too
            and own.shrinkage == shared.shrinkage
            and (shared.is_open >= own.is_open).all()
        ):
            raise InputError(
                f'The queue "{name}" has its own slot, shrinkage or crewing, or is open when the '
                "centre is not. Set these alike for all queues that groups take."
            )


def check_rules(rules: ShiftRules) -> None:
    """Refuse a limit on the whole centre, as nothing says how the groups would share it."""
    for key in ("max_hours", "headcount", "max_on_shift", "max_shifts_per_day"):
        if getattr(rules, key):
            raise InputError(
                f"{key} under [shifts] cannot be shared out among groups. Remove it, and give "
                "each group its own max_hours or headcount."
            )
