"""The first page's service: what the log shows for last week, and what to expect as staffed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tasks.publish.marts import ShownWeek
from tasks.publish.report.chart import Block
from tasks.publish.report.plan_blocks import delay_standard
from tasks.publish.report.questions import Topic
from tasks.publish.report.summary.parts import Card, Missed, clipped
from tasks.publish.report.vocabulary import handle_time_s, vocabulary_of
from tasks.publish.sentences import counted, how_soon, most_urgent_first, time_limit
from warehouse.connection import Row
from watchbill.plans.names import AS_STAFFED, CURRENT, RECOMMENDED
from watchbill.plans.vocabulary import CENTRE
from watchbill.week import long_date

_MOST_ROWS = 7
_HEADER = ("Target", "In the log", "To expect", "Today's roster")
_TAB = Topic.SERVICE.anchor


class MeasureWords(NamedTuple):
    """How a share of late or lost calls is shown.

    A centre counts the calls answered in time, its service level. Others count the late ones.
    """

    name: str  # for a table
    calls: str  # to follow a share, as in "80% of calls answered within 20s"
    counts_good: bool = False

    def share(self, late: float) -> str:
        """The figure to show for a share `late` of late or lost calls."""
        return f"{1 - late if self.counts_good else late:.1%}"

    def target(self, allowed: float | None) -> str:
        """The standard that allows the share `allowed` to be late or lost, if there is one."""
        if allowed is None:
            return ""
        if self.counts_good:
            return f"at least {100 * (1 - allowed):g}%"
        return f"at most {100 * allowed:g}%"


def measure_of(week: ShownWeek, service: Row) -> MeasureWords:
    """The measure in a row of plan_service or of observed_service, in the queue's own words."""
    words, limit = vocabulary_of(week), time_limit(service)
    match service.get("measure", "delayed"):
        case "abandoned":
            return MeasureWords("Abandonment", "of calls abandoned")
        case "occupancy":
            return MeasureWords(words.occupancy, "of the time on duty")
        case "overflow":
            return MeasureWords(
                "Sent to the second provider", "of calls sent to the second provider"
            )
        case "busy":
            return MeasureWords(
                f"All {words.servers} busy", f"of calls with all {words.servers} busy"
            )
    if service["to_scene"]:
        late = f"over {limit or 'their standard'}"
        return MeasureWords(f"Response time {late}", f"of calls with a response time {late}")
    if words is CENTRE:
        speed = how_soon(service)
        return MeasureWords(
            f"Service level, {speed}", f"service level: calls answered {speed}", True
        )
    wait = f"over {limit} for {words.free_server}" if limit else f"for {words.free_server}"
    return MeasureWords(f"Wait {wait}", f"of calls waiting {wait}")


def expected_plan(week: ShownWeek) -> str:
    """The plan that will be worked: the rota as staffed if there is one, else the recommended."""
    return AS_STAFFED if week.summary(AS_STAFFED) else RECOMMENDED


def service_cards(queues: Sequence[ShownWeek]) -> list[Card]:
    """The service of the last finished week and the service to expect, over all these queues."""
    return [_observed_card(queues), _expected_card(queues)] if queues else []


def _observed(week: ShownWeek, priority: str | None = None) -> Row:
    """The last finished week's row of observed_service for a class or all calls, if any."""
    rows = week["observed"].to_dicts()
    return next((row for row in rows if row["priority"] == priority), {})


def _observed_card(queues: Sequence[ShownWeek]) -> Card:
    logged = [(week, row) for week in queues if (row := _observed(week))]
    if not logged:
        return Card("Last week", "Not known", "The log has no finished week of single calls.", _TAB)
    start = max(row["week_start"] for _, row in logged)
    title = f"In the log, week of {long_date(start)}"
    logged = [(week, row) for week, row in logged if row["week_start"] == start]
    timed = [(week, row) for week, row in logged if row["late_share"] is not None]
    if not timed:
        calls = sum(row["calls"] for _, row in logged)
        meaning = f"calls{_part_of(logged, queues)}. The log does not say how many were late."
        return Card(title, f"{calls:,.0f}", meaning, _TAB)
    measure = _shared_measure([measure_of(week, row) for week, row in timed])
    rows = [row for _, row in timed]
    late = sum(row["late_calls"] for row in rows) / sum(row["timed_calls"] for row in rows)
    meaning = f"{measure.calls}{_part_of(timed, queues)}.{_shared_target(measure, rows)}"
    return Card(title, measure.share(late), meaning, _TAB, any(map(_is_over_limit, rows)))


def _expected_card(queues: Sequence[ShownWeek]) -> Card:
    plans = [week.summary(expected_plan(week)) for week in queues]
    standards = [delay_standard(week) for week in queues]
    measure = _shared_measure(list(map(measure_of, queues, standards)))
    meaning = f"{measure.calls}.{_shared_target(measure, standards)}"
    missed = sum(not plan["standard_met"] for plan in plans)
    if len(plans) > 1:
        meaning += f" {len(plans) - missed} of {len(plans)} queues meet their standard."
    elif plans[0]["delayed_share_low"] is not None:
        ends = [plans[0]["delayed_share_low"], plans[0]["delayed_share_high"]]
        low, high = map(measure.share, sorted(ends, reverse=measure.counts_good))
        meaning += f" Likely {low} to {high}."
    is_staffed = any(plan["plan"] == AS_STAFFED for plan in plans)
    title = "To expect, as staffed" if is_staffed else "To expect, if the plan is worked"
    return Card(title, measure.share(_late_share(plans)), meaning, _TAB, missed > 0)


def _late_share(plans: Sequence[Row]) -> float:
    """The predicted share of late calls over these rows of plan_summary, weighted by calls."""
    late = sum(plan["calls"] * plan["predicted_delayed_share"] for plan in plans)
    return float(late / (sum(plan["calls"] for plan in plans) or 1))


def _shared_measure(measures: Sequence[MeasureWords]) -> MeasureWords:
    """The one measure of some queues, or words that hold for all where their measures differ."""
    if len(set(measures)) == 1:
        return measures[0]
    return MeasureWords("Outside the standard", "of calls outside their own queue's standard")


def _shared_target(measure: MeasureWords, rows: Sequence[Row]) -> str:
    """A sentence that gives the limit of these rows, if they all have the same."""
    limits = {row["allowed"] for row in rows}
    if len(limits) > 1 or None in limits:
        return ""
    return f" Target: {measure.target(limits.pop())}."


def _part_of(some: Sequence[object], queues: Sequence[ShownWeek]) -> str:
    return "" if len(some) == len(queues) else f", in {len(some)} of {len(queues)} queues"


def _is_over_limit(observed: Row) -> bool:
    return observed["allowed"] is not None and observed["late_share"] > observed["allowed"]


def service_table(weeks: Sequence[ShownWeek]) -> Block:
    """Every measure of a lone queue, or a row for each of several. `weeks` has the groups too."""
    queues = [week for week in weeks if week.has_calls]
    table = _table_of_measures(queues[0]) if len(queues) == 1 else _table_of_queues(queues)
    notes = [table.note]
    groups = [week for week in weeks if not week.has_calls]
    if busy := sorted(share for week in groups for share in _occupancies(week)):
        ends = dict.fromkeys(f"{share:.0%}" for share in (busy[0], busy[-1]))
        notes.append(f"The groups' predicted occupancy is {' to '.join(ends)}.")
    if (left_out := len(table.rows) - _MOST_ROWS) > 0:
        more = counted(left_out, "more measure" if len(queues) == 1 else "more queue")
        notes.append(f'Not shown: {more}, under "{Topic.SERVICE.value}"')
    shown = replace(table, note=" ".join(notes), rows=table.rows[:_MOST_ROWS])
    return shown.without_empty_columns()


def _occupancies(week: ShownWeek) -> list[float]:
    rows = week.plan("plan_service", expected_plan(week)).filter(measure="occupancy")
    return rows["predicted"].drop_nulls().to_list()


def _table_of_measures(week: ShownWeek) -> Block:
    note = "The log's figure is for its last finished week. The others are predictions."
    if week["forecast"]["calls"].sum() > week.summary()["calls"] + 1:
        note += " They leave out the calls that come while you are closed."
    return Block("Service", note, header=["Measure", *_HEADER], rows=_rows_of_measures(week))


def _table_of_queues(queues: Sequence[ShownWeek]) -> Block:
    """Each queue's main measure, the worst first. A measure that all share goes in the title."""
    words = vocabulary_of(queues[0])
    header = [
        "Queue",
        "Measure",
        *_HEADER,
        "Abandonment",
        words.occupancy,
        "Calls",
        words.handle_time,
    ]
    rows = [_row_of_queue(week) for week in sorted(queues, key=_worst_first)]
    title = "Service"
    if len({row[1] for row in rows}) == 1:
        title = rows[0][1]
        rows = [[name, "", *figures] for name, _, *figures in rows]
    note = "The log's figure is for each queue's last finished week. The worst queue is first."
    return Block(title, note, header=header, rows=rows)


def _worst_first(week: ShownWeek) -> tuple[bool, float]:
    """A sort key: queues that miss their standard, then by how much of their limit they use."""
    plan = week.summary(expected_plan(week))
    allowed = delay_standard(week)["allowed"] or 1
    return plan["standard_met"], -plan["predicted_delayed_share"] / allowed


def _row_of_queue(week: ShownWeek) -> list[str]:
    plan = expected_plan(week)
    shares = {
        row["measure"]: _marked(f"{row['predicted']:.1%}", row)
        for row in week.plan("plan_service", plan).to_dicts()
        if row["measure"] in _side_measures(week)
    }
    return [
        clipped(week.name),
        *_row_of_measure(week, delay_standard(week)),
        shares.get("abandoned", ""),
        shares.get("occupancy", ""),
        f"{week.summary(plan)['calls']:,.0f}",
        _duration(handle_time_s(week)),
    ]


def _side_measures(week: ShownWeek) -> tuple[str, ...]:
    """The measures to show even where they have no limit.

    Without a patience nobody is taken to hang up, and 0% abandoned would look like a prediction.
    """
    has_patience = week["demand_summary"]["mean_patience_s"].count()
    return ("occupancy", "abandoned") if has_patience else ("occupancy",)


def _rows_of_measures(week: ShownWeek) -> list[list[str]]:
    """A queue's main measure and its other standards, then occupancy, calls and handle time."""
    main = delay_standard(week)
    others = [
        service
        for service in sorted(week.plan("plan_service").to_dicts(), key=most_urgent_first)
        if service != main
        and (service["allowed"] is not None or service["measure"] in _side_measures(week))
    ]
    rows = [_row_of_measure(week, service) for service in (main, *others)]
    observed = _observed(week)
    logged_calls = f"{observed['calls']:,.0f}" if observed else ""
    rows.append(["Calls", "", logged_calls, f"{week.summary()['calls']:,.0f}", ""])
    if seconds := handle_time_s(week):
        rows.append([f"{vocabulary_of(week).handle_time}, mean", "", "", _duration(seconds), ""])
    return rows


def _row_of_measure(week: ShownWeek, service: Row) -> list[str]:
    """A row of plan_service as its name, target, last week, and two plans' predictions."""
    plans = [_service_under(week, plan, service) for plan in (expected_plan(week), CURRENT)]
    if service["measure"] == "mean_wait_s":
        waits = [_marked(_wait(row["predicted"]), row) if row else "" for row in plans]
        return ["Mean wait", f"at most {service['allowed']:g} s", "", *waits]
    measure, last_week = measure_of(week, service), ""
    observed = _observed(week, service["priority"])
    # The log's share can stand beside the prediction only if both count the same thing.
    if observed.get("late_share") is not None and measure_of(week, observed) == measure:
        last_week = measure.share(observed["late_share"])
        if _is_over_limit(observed):
            last_week = Missed(last_week)
    elif service["measure"] == "abandoned" and observed.get("abandoned_calls") is not None:
        last_week = measure.share(observed["abandoned_calls"] / max(observed["calls"], 1))
    name = (
        f"{clipped(service['priority'])}: {measure.name}" if service["priority"] else measure.name
    )
    shares = [_marked(measure.share(row["predicted"]), row) if row else "" for row in plans]
    return [name, measure.target(service["allowed"]), last_week, *shares]


def _service_under(week: ShownWeek, plan: str, service: Row) -> Row:
    """The row of plan_service that measures the same as `service` under `plan`, or an empty row."""
    measure = "delayed" if service["measure"] == "busy" else service["measure"]
    for row in week.plan("plan_service", plan).filter(measure=measure).to_dicts():
        if row["priority"] == service["priority"]:
            return row
    return {}


def _marked(text: str, service: Row) -> str:
    return Missed(text) if service["met"] is False else text


def _wait(seconds: float | None) -> str:
    return "without end" if seconds is None else f"{seconds:,.0f} s"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds:.0f} s" if seconds < 1000 else f"{seconds / 60:,.0f} min"
