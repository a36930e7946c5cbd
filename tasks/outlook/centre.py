"""A centre's outlook: calls by queue, and hours and people by group.

The hours follow those that one pool would need, week by week. Each group keeps its part of them in
the planned week, and grows or shrinks beside the others as the queues that it answers do.
"""

import numpy as np

from tasks.demand.centre import CentrePredictor, agent_minutes
from tasks.evaluate.centre import ByOwner, calls_taken, joined
from tasks.outlook.hours import hours_curve
from tasks.outlook.tables import call_tables, people_tables, reach_of, weeks_of
from tasks.schedule.centre import GroupShifts
from tasks.schedule.ordinary import OrdinaryWeek
from watchbill.errors import InputError
from watchbill.week import Floats, Ints, ratio

_NOTE = "Its hours grow with the centre's, and with the queues that it answers in the first week."


def build_centre_outlook(centre: CentrePredictor, on_duty: Ints, planned: GroupShifts) -> ByOwner:
    """The outlook's tables. In the first week the groups are as `planned`, and have `on_duty`."""
    first, rates = planned.hours_needed, {one.name: one.rate for one in centre.history.groups}
    history, weeks = centre.history, weeks_of(centre.history.merged)
    work = _work_by_group(centre, on_duty, weeks)
    # How much more each group's work grows than the centre's, by [group, week].
    growth = ratio(
        ratio(work, work[:, :1], 1.0), ratio(work.sum(axis=0), work[:, 0].sum(), 1.0), 1.0
    )
    of_pool = _pool_hours(centre, weeks)
    if not of_pool[0, 0] or not sum(first.values()):
        raise InputError(
            f"No group works in the week of {history.week}, so it cannot begin an outlook for "
            "groups. Give --week a week in which the centre is open."
        )
    of_groups = {}
    for (name, group), beside_centre in zip(history.by_group.items(), growth, strict=True):
        hours, low, high = (first[name] * beside_centre * of_pool / of_pool[0, 0]).round()
        hours[0] = first[name]
        ranges = hours, np.minimum(low, hours), np.maximum(high, hours)
        standing, note = planned.states.get(name), _NOTE if len(first) > 1 else None
        shifts = standing.term.shifts if standing else planned.baselines[name].shifts
        of_groups[name] = people_tables(group, ranges, shifts, note, rates[name])
    of_queues = {
        name: call_tables(past, centre.queues[name]) for name, past in history.queues.items()
    }
    return joined(of_queues, of_groups)


def _pool_hours(centre: CentrePredictor, weeks: int) -> Floats:
    """By week, the hours that one pool would need: expected, low and high."""
    history, predictor = centre.history.merged, centre.merged
    expected = predictor.expected.first(weeks)
    reach = reach_of(expected)
    if history.source.backlog:  # work that keeps needs no spare people, so hours follow it alone
        calls = expected.calls.sum(axis=1)
        return np.array([calls, calls / reach, calls * reach])
    ordinary = OrdinaryWeek(history, None, predictor)
    curve = hours_curve(history, ordinary, predictor, centre.history.shared_rules, reach, None)
    return np.array([curve.at(), curve.at(1 / reach), curve.at(reach)])


def _work_by_group(centre: CentrePredictor, on_duty: Ints, weeks: int) -> Floats:
    """By [group, week], the minutes of work, if each queue's calls are shared as in the first."""
    answered = calls_taken(centre, on_duty).sum(axis=2)
    work = [
        predictor.expected.calls[:weeks].sum(axis=1) * agent_minutes(centre.history.queues[name])
        for name, predictor in centre.queues.items()
    ]
    return ratio(answered, answered.sum(axis=0)) @ np.array(work)
