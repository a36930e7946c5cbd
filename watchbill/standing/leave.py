"""In a week with slack, the shifts on which leave costs the least."""

from dataclasses import replace

import numpy as np

from watchbill.plans.whole_week import is_met
from watchbill.shifts.schedule import Joined, Schedule, Shift
from watchbill.standing.need import Need
from watchbill.week import WEEK_MINUTES

_CHECKS = 4  # true evaluations, which bring a long list within a sixteenth of its length


def spare_shifts(schedule: Joined, need: Need) -> list[tuple[Shift, float]]:
    """One person's shift each, with the share delayed if it and those before it are not worked."""
    if not schedule.shifts:
        return []
    alone = [replace(shift, staff=1) for shift in schedule.shifts]
    duty = np.array([Schedule((shift,), schedule.rules).on_duty for shift in alone])
    left, on_duty = np.array([shift.staff for shift in schedule.shifts]), schedule.on_duty
    # The last night also works the next week's first morning, which this week cannot judge.
    ends = [
        (s.start_minute - schedule.first_minute) % WEEK_MINUTES + s.length_minutes for s in alone
    ]
    left = left * (np.array(ends) <= WEEK_MINUTES)
    table, slots = need.loss.table, np.arange(len(on_duty))
    now = need.model.assess(on_duty)
    strain = now.strain(need.loss.measure or need.model.measures[0])
    order, losses = [], [need.loss.of(on_duty)]
    while left.any():
        fewer = (on_duty - 1).clip(0, table.shape[1] - 1)
        harm = table[slots, fewer] - table[slots, on_duty.clip(max=table.shape[1] - 1)]
        allowed = (left > 0) & ~(duty @ (on_duty <= need.required)).astype(bool)
        at = int(np.where(allowed, duty @ harm, np.inf).argmin())
        loss = need.loss.of(on_duty - duty[at])
        # The table only ranks, and says about where to stop. The evaluation then has the last word.
        over = need.worst_slot is not None and strain * loss > 1.05 * losses[0] > 0
        if not allowed[at] or over:
            break
        order.append(at)
        losses.append(loss)
        left[at] -= 1
        on_duty = on_duty - duty[at]

    safe, count, too_many, then = 0, len(order), len(order) + 1, now
    for _ in range(_CHECKS):
        if count == safe:
            break
        found = need.model.assess(schedule.on_duty - duty[order[:count]].sum(axis=0))
        if need.worst_slot is None or is_met(need.model, found, need.worst_slot):
            safe, then = count, found
        else:
            too_many = count
        count = max(safe, (safe + 3 * too_many) // 4 if not safe else (safe + too_many) // 2)
        count = min(count, too_many - 1)
    known = [own.overall(need.model.measures[0]) for own in (now, then)]
    shares = np.interp(losses[1 : safe + 1], [losses[0], losses[safe] + 1e-12], known)
    return [(alone[at], float(share)) for at, share in zip(order, shares, strict=False)]
