"""What the report opens with: the answer for each queue and fleet, in plain words."""

from dataclasses import dataclass
from typing import NamedTuple

from expectations.scenes import allowance_in_words
from tasks.failures.support import is_far_too_small
from tasks.publish import sentences
from tasks.publish.fleet_words import advice_in_words, record_in_words
from tasks.publish.marts import ShownWeek
from tasks.publish.observed_words import late_in_words, past_in_words
from tasks.publish.outlook_words import outlook_in_words
from tasks.publish.report.plan_blocks import delay_standard
from tasks.publish.report.scene_blocks import cure_in_words
from tasks.publish.report.track_record import track_record
from tasks.publish.standing_words import standing_in_words
from tasks.publish.yardsticks import plan_against_log
from warehouse.connection import Row
from watchbill.plans.names import CURRENT
from watchbill.week import long_date


class Figure(NamedTuple):
    column: str  # of the marts
    value: str
    label: str


@dataclass(frozen=True)
class Answer:
    name: str
    when: str
    figures: list[Figure]
    sentences: list[str]
    alarm: str | None = None


def queue_answer(week: ShownWeek) -> Answer:
    plan, standard = week.summary(), delay_standard(week)
    hours, shifts = sentences.amount(plan["paid_hours"]), sentences.counted(plan["shifts"], "shift")
    missed, share = sentences.missed(standard), f"{plan['predicted_delayed_share']:.1%}"
    likely = f"of calls are predicted to {missed}; likely {sentences.likely_range(plan)}"
    observed, sticks = week["observed"].to_dicts(), week["yardsticks"].row(0, named=True)
    figures = [
        *_observed_figure(observed),
        Figure("paid_hours", hours, f"paid hours, in {shifts}"),
        Figure("predicted_delayed_share", share, likely),
        Figure("calls", f"{plan['calls']:,.0f}", "calls expected"),
    ]
    held = week.plan("plan_service").drop_nulls("allowed").to_dicts()
    held.sort(key=sentences.most_urgent_first)
    said = [sentences.promise(service, plan) for service in held if service != standard]
    said += filter(None, [cure_in_words(week)])
    if standard["allowed"]:
        meets, limit = "meets" if standard["met"] else "misses", f"{100 * standard['allowed']:g}%"
        said.insert(0, f"The plan {meets} the standard: at most {limit} of calls {missed}.")
    said += map(sentences.limit_in_words, week["plan_limit"].to_dicts())
    for kept in week["standing_summary"].to_dicts():
        said = standing_in_words(kept) + said
    for before in week["week_before"].to_dicts():
        change = plan["paid_hours"] - before["paid_hours"]
        more = f"{sentences.amount(abs(change))} hours {'more' if change > 0 else 'fewer'} than"
        said.append(
            f"It has {more if change else 'as many hours as'} the plan for the week before."
        )
    if current := week.summary(CURRENT):
        share = f"{current['predicted_delayed_share']:.1%}"
        delayed = f"Under today's roster {share} of calls would {missed}."
        said.append(f"{sentences.against_roster(current)} {delayed}")
    said += plan_against_log(plan, sticks)
    said += filter(None, [track_record(week)])
    for outlook in week["outlook_summary"].to_dicts():
        said += outlook_in_words(outlook, week["outlook_week"].to_dicts(), sticks)
    replays = {row["week_start"]: row for row in week.plan("track_record").to_dicts()}
    past = past_in_words(observed, replays.get(observed[0]["week_start"])) if observed else []
    was_missed = any(row["clearly_missed"] for row in observed)
    faults = [
        past.pop(0) if was_missed else None,
        "This plan misses the standard." * (not plan["standard_met"]),
        f"It is {plan['shortfall_hours']:g} hours short of what its slots need."
        * bool(plan["shortfall_hours"]),
        plan["note"],
        *map(allowance_in_words, week["driving_time"].to_dicts()),
    ]
    alarm = " ".join(filter(None, faults)) or None
    when = f"Week of {week.start:%A} {long_date(week.start)}"
    return Answer(week.name, when, figures, [*past, *said], alarm)


def _observed_figure(observed: list[Row]) -> list[Figure]:
    if not observed or observed[0]["late_share"] is None:
        return []
    row = observed[0]
    label = f"of calls {late_in_words(row)} in the log, week of {long_date(row['week_start'])}"
    return [Figure("late_share", f"{row['late_share']:.1%}", label)]


def fleet_answer(week: ShownWeek) -> Answer:
    fleet, figures = week["summary"].row(0, named=True), []
    if fleet["most_repairers"]:
        noun = "repairer" + "s" * (fleet["most_repairers"] > 1)
        figures.append(Figure("repairers", sentences.span(fleet, "repairers"), noun))
        figures.append(
            Figure("spares", sentences.span(fleet, "spares"), "spares, depot and sites together")
        )
    if fleet["months"]:
        ahead = f"failures expected in {sentences.counted(fleet['months'], 'month')}"
        figures.append(Figure("failures", sentences.rough(fleet["forecast_failures"]), ahead))
    start = fleet["month_start"] or week.start
    on_target = week["depot_month"]["on_target"].all()
    alarms = [] if on_target else ["In some months the depot misses its target."]
    said = []
    for advice in week["fleet_advice"].to_dicts():
        said = [
            *advice_in_words(advice),
            record_in_words(next(week["record"].iter_rows(named=True), None)),
        ]
        if is_far_too_small(advice):
            alarms.append(said.pop(0))
    if yardstick := sentences.against_recent_failures(fleet):
        (alarms if fleet["far_from_recent"] else said).append(yardstick)
    when, alarm = f"From {long_date(start)}", " ".join(alarms) or None
    return Answer(week.name, when, figures, [*said, fleet["verdict"]], alarm)
