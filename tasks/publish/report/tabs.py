"""Sorts each queue's, the rota's and each fleet's sentences, charts and tables into tabs."""

from dataclasses import dataclass

from tasks.publish.marts import Marts, ShownWeek
from tasks.publish.report import plan_blocks
from tasks.publish.report.answer import Answer, fleet_answer, queue_answer
from tasks.publish.report.budget_blocks import (
    headcount_blocks,
    month_blocks,
    plan_cost_blocks,
    rota_cost_blocks,
)
from tasks.publish.report.centre_blocks import (
    backlog_blocks,
    centre_answer,
    centre_blocks,
    centre_of,
)
from tasks.publish.report.chart import Block
from tasks.publish.report.demand_blocks import demand_blocks
from tasks.publish.report.fleet_blocks import fleet_blocks
from tasks.publish.report.fleet_record import fleet_record_blocks
from tasks.publish.report.forecast_record import forecast_record_block
from tasks.publish.report.outlook_blocks import (
    outlook_calls_blocks,
    outlook_people_blocks,
    outlook_record_blocks,
)
from tasks.publish.report.questions import Topic
from tasks.publish.report.rota_blocks import rota_answer, rota_blocks
from tasks.publish.report.scene_blocks import scene_blocks
from tasks.publish.report.station_blocks import station_blocks
from tasks.publish.report.track_record import budget_blocks, track_record_blocks

_MOST_IN_DETAIL = 12  # so that the file can still be mailed

Blocks = dict[Topic, list[Block]]


@dataclass(frozen=True)
class TabSection:
    """A queue, a group, a whole centre, the rota or a fleet, with all that is shown of it.

    `home` is the tab that has its headline figures and its alarms.
    """

    answer: Answer
    home: Topic
    blocks: Blocks
    has_charts: bool = True

    def answers(self, question: Topic) -> bool:
        """Whether it has anything to show under this question."""
        has_sentences = bool(self.answer.by_question.get(question))
        return question is self.home or has_sentences or bool(self.blocks.get(question))


def subjects_of(marts: Marts) -> list[TabSection]:
    """All that the report is about. Only the first few queues and fleets have charts."""
    subjects = []
    if centre := centre_of(marts.queues):
        tables = {Topic.SERVICE: centre_blocks(centre)}
        has_cost = all(len(week["plan_cost"]) for week in centre if week.has_shifts)
        tables[Topic.COST if has_cost else Topic.PEOPLE] = month_blocks(*centre)
        subjects.append(TabSection(centre_answer(centre), Topic.SERVICE, tables))
    for index, week in enumerate(marts.queues):
        has_charts = index < _MOST_IN_DETAIL
        blocks = _queue_blocks(week) if has_charts else {}
        subjects.append(TabSection(queue_answer(week), Topic.SERVICE, blocks, has_charts))
    if marts.rota:
        tables = {
            Topic.SHIFTS: rota_blocks(marts.rota),
            Topic.COST: rota_cost_blocks(marts.rota),
        }
        subjects.append(TabSection(rota_answer(marts.rota), Topic.SHIFTS, tables))
    for index, week in enumerate(marts.fleets):
        has_charts = index < _MOST_IN_DETAIL
        blocks = _fleet_blocks(week) if has_charts else {}
        subjects.append(TabSection(fleet_answer(week), Topic.DEPOT, blocks, has_charts))
    return subjects


def tabs_of(subjects: list[TabSection]) -> dict[Topic, list[TabSection]]:
    """The subjects under each question. A question with no answer has no tab."""
    tabs = {
        question: [subject for subject in subjects if subject.answers(question)]
        for question in Topic
    }
    return {question: shown for question, shown in tabs.items() if shown}


def _queue_blocks(week: ShownWeek) -> Blocks:
    has_calls, has_cost = week.has_calls, len(week["plan_cost"]) > 0
    return {
        Topic.SERVICE: [
            *(scene_blocks(week) if has_calls else []),
            *station_blocks(week),
            *([plan_blocks.delay_block(week)] if has_calls else []),
            *backlog_blocks(week),
            *budget_blocks(week),
        ],
        Topic.SHIFTS: [
            *plan_blocks.standing_blocks(week),
            *([plan_blocks.cover_block(week)] if week.has_shifts else []),
            *plan_blocks.shift_blocks(week),
        ],
        Topic.PEOPLE: [
            *headcount_blocks(week),
            *outlook_people_blocks(week),
            *([] if has_cost else month_blocks(week)),
            *plan_blocks.roster_blocks(week),
        ],
        Topic.COST: [*plan_cost_blocks(week), *month_blocks(week)] if has_cost else [],
        Topic.DEMAND: [*demand_blocks(week), *outlook_calls_blocks(week)] if has_calls else [],
        Topic.RECORD: [
            *track_record_blocks(week),
            *([forecast_record_block(week)] if has_calls else []),
            *outlook_record_blocks(week),
        ],
    }


def _fleet_blocks(week: ShownWeek) -> Blocks:
    return {Topic.DEPOT: fleet_blocks(week), Topic.RECORD: fleet_record_blocks(week)}
