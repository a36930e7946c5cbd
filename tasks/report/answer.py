"""What the report opens with: the answer for each queue and fleet, in plain words."""

from dataclasses import dataclass
from typing import NamedTuple

from tasks import words
from tasks.report.marts import Week
from tasks.report.plan_blocks import delay_standard
from tasks.report.record_blocks import track_record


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


def queue_answer(week: Week) -> Answer:
    plan, standard = week.summary(), delay_standard(week)
    figures = [
        Figure(
            "paid_hours",
            words.amount(plan["paid_hours"]),
            f"paid hours, in {words.counted(plan['shifts'], 'shift')}",
        ),
        Figure(
            "predicted_delayed_share",
            f"{plan['predicted_delayed_share']:.1%}",
            f"of calls {words.missed(standard)}; likely {words.likely_range(plan)}",
        ),
        Figure("calls", f"{plan['calls']:,.0f}", "calls expected"),
    ]
    held = week.plan("plan_service").drop_nulls("allowed").to_dicts()
    sentences = [words.promise(service, plan) for service in held if service != standard]
    if standard["allowed"]:
        meets, limit = "meets" if standard["met"] else "misses", f"{100 * standard['allowed']:g}%"
        sentences.insert(
            0, f"The plan {meets} the standard: at most {limit} of calls {words.missed(standard)}."
        )
    for before in week["week_before"].to_dicts():
        change = plan["paid_hours"] - before["paid_hours"]
        more = f"{words.amount(abs(change))} hours {'more' if change > 0 else 'fewer'} than"
        sentences.append(
            f"It has {more if change else 'as many hours as'} the plan for the week before."
        )
    if current := week.summary("current"):
        delayed = (
            f"Under today's roster {current['predicted_delayed_share']:.1%} of calls would "
            f"{words.missed(standard)}."
        )
        sentences.append(f"{words.against_roster(current)} {delayed}")
    sentences += filter(None, [track_record(week)])
    faults = [
        "This plan misses the standard." * (not plan["standard_met"]),
        f"It is {plan['shortfall_hours']:g} hours short of what its slots need."
        * bool(plan["shortfall_hours"]),
        plan["note"],
    ]
    alarm = " ".join(filter(None, faults)) or None
    return Answer(
        week.name,
        f"Week of {week.start:%A} {week.start.day} {week.start:%B %Y}",
        figures,
        sentences,
        alarm,
    )


def fleet_answer(week: Week) -> Answer:
    fleet, figures = week["summary"].row(0, named=True), []
    if fleet["most_repairers"]:
        noun = "repairer" + "s" * (fleet["most_repairers"] > 1)
        figures.append(Figure("repairers", words.span(fleet, "repairers"), noun))
        figures.append(
            Figure("spares", words.span(fleet, "spares"), "spares, depot and sites together")
        )
    if fleet["months"]:
        ahead = f"failures expected in {words.counted(fleet['months'], 'month')}"
        figures.append(Figure("failures", words.rough(fleet["forecast_failures"]), ahead))
    start = fleet["month_start"] or week.start
    behind = (
        "In some months the depot misses its target."
        if not week["depot_month"]["on_target"].all()
        else None
    )
    return Answer(week.name, f"From {start.day} {start:%B %Y}", figures, [fleet["verdict"]], behind)
