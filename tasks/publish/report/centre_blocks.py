"""A centre as a whole: its answer, service by queue, occupancy by group, and any backlog."""

from collections.abc import Sequence

from tasks.publish.centre_words import centre_in_words, named
from tasks.publish.marts import ShownWeek
from tasks.publish.report import chart
from tasks.publish.report.answer import Answer, Figure
from tasks.publish.report.chart import BLUE, RED, Block
from tasks.publish.report.demand_blocks import week_axis
from tasks.publish.report.plan_blocks import delay_standard
from tasks.publish.report.questions import Topic
from tasks.publish.sentences import amount, time_limit
from watchbill.plans.names import AS_STAFFED, RECOMMENDED
from watchbill.week import long_date


def centre_of(weeks: Sequence[ShownWeek]) -> list[ShownWeek]:
    """The shown groups and queues of a centre, if they are all there and of the same week."""
    groups = [week for week in weeks if len(week["group_queue"])]
    if not any(week.summary()["hours_alone"] is not None for week in weeks) or not groups:
        return []
    groups.sort(key=lambda week: week["group_queue"]["place"][0])
    queues = [week for week in weeks if len(week["queue_slot"]) and week not in groups]
    return [week for week in groups + queues if week.start == groups[0].start]


def centre_answer(centre: Sequence[ShownWeek]) -> Answer:
    """A whole centre's headline figures, and how its groups compare with other ways to work."""
    plans, start = [week.summary() for week in centre], centre[0].start
    hours = sum(plan["paid_hours"] or 0 for plan in plans)
    expected = [_as_it_will_be(week) for week in centre if week.has_calls]
    calls = sum(plan["calls"] for plan in expected)
    late = sum(plan["calls"] * plan["predicted_delayed_share"] for plan in expected)
    is_short = any(plan["plan"] == AS_STAFFED for plan in expected)
    label = "of calls are predicted to be late" + (" as staffed" if is_short else "")
    missed = [plan["queue"] for plan in expected if not plan["standard_met"]]
    opening = "As staffed, the" if is_short else "The"
    alarms = [f"{opening} standard is missed in {named(missed)}."] if missed else []
    first, *sentences = centre_in_words(
        plans, any(len(week["standing_summary"]) for week in centre)
    )
    return Answer(
        name="All groups",
        when=f"Week of {start:%A} {long_date(start)}",
        figures=[
            Figure("paid_hours", amount(hours), "paid hours"),
            Figure("predicted_delayed_share", f"{late / (calls or 1):.1%}", label),
            Figure("calls", f"{calls:,.0f}", "calls expected"),
        ],
        by_question={Topic.SERVICE: [f"Fully staffed: {first}" if is_short else first, *sentences]},
        alarms=alarms,
    )


def centre_blocks(centre: Sequence[ShownWeek]) -> list[Block]:
    """The tables of a centre's queues and of its groups."""
    return [
        _queue_table([week for week in centre if week.has_calls]),
        _group_table([week for week in centre if week.has_shifts]),
    ]


def _as_it_will_be(week: ShownWeek) -> dict:
    """The row of plan_summary for the rota as staffed, if that is worse, and else for the plan."""
    staffed = week.summary(AS_STAFFED)
    return staffed if staffed.get("worse_than_plan") else week.summary()


def _share(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def _queue_table(queues: Sequence[ShownWeek]) -> Block:
    header = [
        "Queue",
        "Calls",
        "Allowed",
        "Late in the log",
        "Predicted",
        "As staffed",
        "Hours alone",
        "Hours that its standard adds",
    ]
    rows = []
    for week in queues:
        plan, standard = week.summary(), delay_standard(week)
        observed = next(iter(week["observed"]["late_share"]), None)
        limit, cost = time_limit(standard), plan["hours_of_standard"]
        rows.append(
            [
                week.name,
                f"{plan['calls']:,.0f}",
                f"{100 * standard['allowed']:g}% " + (f"over {limit}" if limit else "wait"),
                _share(observed),
                _share(plan["predicted_delayed_share"]),
                _share(week.summary(AS_STAFFED).get("predicted_delayed_share")),
                amount(plan["hours_alone"]),
                "" if cost is None else amount(cost),
            ]
        )
    note = (
        'The log\'s figure is for the last finished week. "Hours alone" are the paid hours that '
        "the queue would need with agents of its own. To find the hours that a small queue's "
        "standard adds, Watchbill drops those standards one at a time, smallest first."
    )
    return Block("Service by queue", note, header=header, rows=rows).without_empty_columns()


def _group_table(groups: Sequence[ShownWeek]) -> Block:
    rows = []
    for week in groups:
        takes, plan = week["group_queue"], week.summary()
        occupancy = week.plan("plan_service").filter(measure="occupancy")["predicted"][0]
        rows.append(
            [
                week.name,
                amount(plan["paid_hours"]),
                amount(takes["rate"][0]),
                f"{takes['calls'].sum():,.0f}",
                f"{occupancy:.0%}",
                ", ".join(takes["takes"]),
            ]
        )
    header = ["Group", "Paid hours", "Rate of pay", "Calls it gets", "Occupancy", "Takes"]
    note = "A call goes to the first of these groups that takes it and has someone free."
    return Block("Occupancy by group", note, header=header, rows=rows, wraps=True)


def backlog_blocks(week: ShownWeek) -> list[Block]:
    """A chart of the work that waits through the week, if the queue has a backlog."""
    if not week["queue_slot"]["backlog"].count():
        return []
    plans = [(RECOMMENDED, "Recommended", BLUE)]
    if week.summary(AS_STAFFED).get("worse_than_plan"):
        plans.append((AS_STAFFED, "As staffed", RED))
    traces = []
    for plan, name, colour in plans:
        slots = week.plan("queue_slot", plan)
        traces.append(chart.line(name, slots["slot_start"], slots["backlog"], colour))
    figure = chart.figure(traces, week_axis(week), chart.count_axis("Waiting"), height=260)
    return [Block("Backlog", "The work that is predicted to be waiting as each slot ends.", figure)]
