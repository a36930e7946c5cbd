"""The answer for each queue and fleet in plain words, for the report and the workbook."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from expectations.scenes import allowance_in_words
from tasks.failures.support import is_far_too_small
from tasks.publish import sentences
from tasks.publish.centre_words import backlog_in_words, group_in_words
from tasks.publish.crew_words import lines_in_words, units_in_words
from tasks.publish.fleet_words import (
    COST_TABLES,
    advice_in_words,
    fleet_cost_in_words,
    record_in_words,
)
from tasks.publish.headcount_words import headcount_in_words
from tasks.publish.marts import ShownWeek
from tasks.publish.money_words import plan_cost_in_words
from tasks.publish.observed_words import late_in_words, past_in_words
from tasks.publish.outlook_words import outlook_in_words
from tasks.publish.report.plan_blocks import delay_standard, what_late_calls_do
from tasks.publish.report.questions import Topic
from tasks.publish.report.scene_blocks import cure_in_words
from tasks.publish.report.station_blocks import worst_area_in_words
from tasks.publish.report.track_record import track_record_in_words
from tasks.publish.report.vocabulary import vocabulary_of
from tasks.publish.staffed_words import cycle_in_words, staffed_in_words, staffed_replay_in_words
from tasks.publish.standing_words import standing_in_words
from tasks.publish.yardsticks import plan_against_log
from warehouse.connection import Row
from watchbill.plans.names import AS_STAFFED, CURRENT, CYCLE
from watchbill.plans.vocabulary import CENTRE, Vocabulary
from watchbill.week import long_date


class Figure(NamedTuple):
    """A headline number with its label. `column` names the published column that it comes from."""

    column: str
    value: str
    label: str


@dataclass(frozen=True)
class Answer:
    """What the report says first about a queue, a fleet or the rota.

    `when` names the period that it covers, and `alarms` are what the reader must not miss.
    """

    name: str
    when: str
    figures: list[Figure]
    by_question: dict[Topic, list[str]]
    alarms: list[str]

    @property
    def sentences(self) -> list[str]:
        """The sentences under every question."""
        return [sentence for sentences in self.by_question.values() for sentence in sentences]

    @property
    def alarm(self) -> str | None:
        """The alarms as one text, if there are any."""
        return " ".join(self.alarms) or None


def queue_answer(week: ShownWeek) -> Answer:
    """A queue's headline figures, and sentences on its last finished week, plan and outlook."""
    observed, words = week["observed"].to_dicts(), vocabulary_of(week)
    past = []
    if observed:
        replays = {row["week_start"]: row for row in week.plan("track_record").to_dicts()}
        past = past_in_words(observed, replays.get(observed[0]["week_start"]), words)
        staffed_record = week.plan("track_record", AS_STAFFED)
        for replay in staffed_record.filter(week_start=observed[0]["week_start"]).to_dicts():
            past += staffed_replay_in_words(replay, words)
    alarms = _plan_alarms(week)
    if any(row["clearly_missed"] for row in observed):
        # The first sentence is the one on the observed service, and it becomes the first alarm.
        observed_service, *past = past
        alarms.insert(0, observed_service)
    if (staffed := week.summary(AS_STAFFED)).get("worse_than_plan"):
        alarms.insert(0, staffed_in_words(staffed, words))
    return Answer(
        name=week.name,
        when=f"Week of {week.start:%A} {long_date(week.start)}",
        figures=[*_observed_figure(observed, words), *_plan_figures(week)],
        by_question={
            Topic.SERVICE: [*past, *_service_sentences(week), *_comparisons(week)],
            Topic.SHIFTS: list(_shift_sentences(week)),
            Topic.PEOPLE: list(_people_sentences(week)),
            Topic.COST: plan_cost_in_words(week["plan_cost"].to_dicts()),
            Topic.RECORD: list(_record_sentences(week)),
        },
        alarms=alarms,
    )


def _observed_figure(observed: list[Row], words: Vocabulary) -> list[Figure]:
    """The late share of all calls in a week's rows of observed_service, if it is known."""
    if not observed or observed[0]["late_share"] is None:
        return []
    row = observed[0]
    label = f"of calls {late_in_words(row)} in the log, week of {long_date(row['week_start'])}"
    if words is CENTRE:
        label += f". Service level: {words.share(row['late_share'])}"
    return [Figure("late_share", f"{row['late_share']:.1%}", label)]


def _plan_figures(week: ShownWeek) -> list[Figure]:
    """The recommended plan's paid hours, predicted share of delayed calls, and calls.

    A group has only the first, and a queue that groups take only the others.
    """
    plan, figures = week.summary(), []
    if week.has_shifts:
        hours = "paid hours of units" if week.crew and week.crew.seats else "paid hours"
        label = f"{hours}, in {sentences.counted(plan['shifts'], 'shift')}"
        figures.append(Figure("paid_hours", sentences.amount(plan["paid_hours"]), label))
    if not week.has_calls:
        return figures
    staffed = week.summary(AS_STAFFED)
    shown = staffed if staffed.get("worse_than_plan") else plan
    prediction = f"of calls are predicted to {what_late_calls_do(week)}"
    if shown is staffed:
        prediction += " as staffed"
    if shown["delayed_share_low"] is not None:
        prediction += f"; likely {sentences.likely_range(shown)}"
    if shown is staffed:
        prediction += f". The plan has {plan['predicted_delayed_share']:.1%}"
    standard = delay_standard(week)
    if vocabulary_of(week) is CENTRE and standard["measure"] == "delayed":
        prediction += f". Service level{' as staffed' if shown is staffed else ''}: "
        prediction += f"{1 - shown['predicted_delayed_share']:.1%}"
    return [
        *figures,
        Figure("predicted_delayed_share", f"{shown['predicted_delayed_share']:.1%}", prediction),
        Figure("calls", f"{plan['calls']:,.0f}", "calls expected"),
    ]


def _shift_sentences(week: ShownWeek) -> Iterator[str]:
    """Describes the standing schedule, the change from last week, and settings that add hours."""
    plan = week.summary()
    if week.has_shifts:
        yield from units_in_words(plan, week.crew)
        for hours_before in week["week_before"]["paid_hours"].drop_nulls():
            if change := plan["paid_hours"] - hours_before:
                hours = f"{sentences.amount(abs(change))} hours {'more' if change > 0 else 'fewer'}"
                yield f"The plan has {hours} than the plan for the week before."
            else:
                yield "The plan has as many hours as the plan for the week before."
    for standing in week["standing_summary"].to_dicts():
        yield from standing_in_words(standing)
    for limit in week["plan_limit"].to_dicts():
        yield sentences.limit_in_words(limit, vocabulary_of(week))


def _service_sentences(week: ShownWeek) -> Iterator[str]:
    """Describes the predicted service against each standard, and what makes calls late."""
    yield from group_in_words(week["group_queue"].to_dicts(), week.plan("plan_service").to_dicts())
    standard = delay_standard(week) if week.has_calls else {}
    staffed = week.summary(AS_STAFFED)
    if standard.get("allowed"):
        plan = "Fully staffed, the plan" if staffed.get("worse_than_plan") else "The plan"
        yield (
            f"{plan} {'meets' if standard['met'] else 'misses'} the standard: at most "
            f"{100 * standard['allowed']:g}% of calls {what_late_calls_do(week)}."
        )
    if staffed and not staffed["worse_than_plan"]:
        yield staffed_in_words(staffed, vocabulary_of(week))
    with_limit = week.plan("plan_service").drop_nulls("allowed").to_dicts()
    for service in sorted(with_limit, key=sentences.most_urgent_first):
        if service != standard:
            yield sentences.prediction_in_words(service, week.summary(), vocabulary_of(week))
    yield from backlog_in_words(week.plan("queue_slot").to_dicts())
    if week.has_calls and (cure := cure_in_words(week)):
        yield cure
    if by_area := worst_area_in_words(week):
        yield by_area


def _comparisons(week: ShownWeek) -> Iterator[str]:
    """Sets the plan beside today's roster and the teams' cycle."""
    if current := week.summary(CURRENT):
        size = [sentences.against_roster(current)] if current["paid_hours"] is not None else []
        wait = what_late_calls_do(week) if week.has_calls else "be late"
        service = (
            f"Under today's roster {current['predicted_delayed_share']:.1%} of calls would {wait}."
        )
        yield " ".join([*size, service, *([current["note"]] if current["note"] else [])])
    if (cycle := week.summary(CYCLE)) and cycle["paid_hours"] is not None:
        yield from cycle_in_words(cycle, week.plan("schedule_slot", CYCLE).to_dicts())


def _record_sentences(week: ShownWeek) -> Iterator[str]:
    """Sets the plan beside the log, and past plans beside their replays."""
    for yardsticks in week["yardsticks"].to_dicts():
        yield from plan_against_log(week.summary(), yardsticks)
    if record := track_record_in_words(week):
        yield record


def _people_sentences(week: ShownWeek) -> Iterator[str]:
    """Gives the people to employ with their steps, then the outlook or the lines of work."""
    yield from headcount_in_words(week["headcount"].to_dicts())
    if week["outlook_summary"].is_empty():  # which names the role that binds too
        yield from lines_in_words(week["roster_summary"].to_dicts())
    for summary in week["outlook_summary"].to_dicts():
        yardsticks = next(week["yardsticks"].iter_rows(named=True), None)
        yield from outlook_in_words(summary, week["outlook_week"].to_dicts(), yardsticks)


def _plan_alarms(week: ShownWeek) -> list[str]:
    """A sentence for each thing that is wrong with the recommended plan or with its prediction."""
    plan = week.summary()
    alarms = []
    if not plan["standard_met"]:
        alarms.append("This plan misses the standard.")
    if plan["shortfall_hours"]:
        alarms.append(f"It is {plan['shortfall_hours']:g} hours short of what its slots need.")
    if plan["note"]:
        alarms.append(plan["note"])
    for driving_time in week["driving_time"].to_dicts():
        if contradiction := allowance_in_words(driving_time):
            alarms.append(contradiction)
    return alarms


def fleet_answer(week: ShownWeek) -> Answer:
    """A fleet's headline figures, and sentences on what to buy, whom to hire and its trend."""
    fleet = week["fleet_summary"].row(0, named=True)
    alarms, lines = [], []
    if not week["depot_month"]["on_target"].all():
        alarms.append("In some months the depot misses its target.")
    for advice in week["fleet_advice"].to_dicts():
        on_spares, *other_advice = advice_in_words(advice, week["depot_capacity"].to_dicts())
        if is_far_too_small(advice):
            alarms.append(on_spares)
        else:
            lines.append(on_spares)
        record = next(week["fleet_record"].iter_rows(named=True), None)
        lines += [*other_advice, record_in_words(record)]
    if yardstick := sentences.against_recent_failures(fleet):
        if fleet["far_from_recent"]:
            alarms.append(yardstick)
        else:
            lines.append(yardstick)
    return Answer(
        name=week.name,
        when=f"From {long_date(fleet['month_start'] or week.start)}",
        figures=_fleet_figures(fleet),
        by_question={
            Topic.DEPOT: [*lines, fleet["verdict"]],
            Topic.COST: fleet_cost_in_words({name: week[name].to_dicts() for name in COST_TABLES}),
        },
        alarms=alarms,
    )


def _fleet_figures(fleet: Row) -> list[Figure]:
    """The repairers, spares and failures in a row of the query fleet_summary, where it has them."""
    figures = []
    if fleet["most_repairers"]:
        repairers = sentences.count_range(fleet["fewest_repairers"], fleet["most_repairers"])
        spares = sentences.count_range(fleet["fewest_spares"], fleet["most_spares"])
        noun = "repairers" if fleet["most_repairers"] > 1 else "repairer"
        figures.append(Figure("repairers", repairers, noun))
        figures.append(Figure("spares", spares, "spares, depot and sites together"))
    if fleet["months"]:
        label = f"failures expected in {sentences.counted(fleet['months'], 'month')}"
        figures.append(Figure("failures", sentences.rough(fleet["forecast_failures"]), label))
    return figures
