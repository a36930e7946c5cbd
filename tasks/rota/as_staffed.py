"""Judges the whole units that the rota really mans, and the teams' cycle, as plans of the week."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from tasks.history import QueueHistory
from tasks.project import Project, source_of
from tasks.rota.cure import cure_in_words
from tasks.rota.judge import Judge, judge_of
from tasks.rota.repair import FURTHEST_BACK
from tasks.rota.roles import crews_of
from tasks.store.fingerprint import fingerprint
from tasks.store.results import Results, VersionPart, store_together
from warehouse.connection import Connection, Row, connect, frame
from warehouse.versions import Tables, current_versions
from watchbill.plans.names import AS_STAFFED, CYCLE, RECOMMENDED
from watchbill.plans.vocabulary import Vocabulary
from watchbill.settings import ShiftRules
from watchbill.settings.values import minutes
from watchbill.shifts.schedule import Break, Joined, Posting, Schedule, Shift
from watchbill.week import DAY_MINUTES, Flags

_WEEK = timedelta(weeks=1)
_WORSE_BY = 0.001  # of the share delayed: less would not show in a figure such as 9.6%
_PLANNED_WEEKS = """
SELECT queue, week_start, week_start >= first_day OR week_start = ?,
    version_id IN (SELECT version_id FROM stored_group_queue)
FROM current_version, stored_rota_summary
WHERE part = ? AND version_id IN (SELECT version_id FROM stored_slot_need)
    AND week_start >= first_day - ?
    AND week_start IN (SELECT week_start FROM stored_rota_week)
ORDER BY ALL
"""
_CYCLE_SHIFTS = """
SELECT shift_start, shift_end, units FROM rota_cycle_shift
WHERE queue = ? AND shift_start >= ? AND shift_start < ? ORDER BY ALL
"""


@dataclass(frozen=True)
class _Manned:
    """The shifts of a week, and those of the week before if the rota had begun by then."""

    shifts: tuple[Shift, ...]
    before: tuple[Shift, ...] | None
    postings: tuple[Posting, ...] = ()  # with [stations]

    def schedule(self, rules: ShiftRules, week: date) -> Schedule:
        if self.before is None:
            return Schedule(self.shifts, rules)
        return Joined(self.shifts, rules, week.weekday() * DAY_MINUTES, self.before)


@dataclass(frozen=True)
class StaffedWeek:
    """What the rota gives a queue, or a group, in a planned week."""

    queue: str
    week: date
    is_coming: bool  # or now being worked
    parts: dict[str, str]  # the fingerprint of each; empty text withdraws it
    changed: set[str]  # the parts that are not stored with that fingerprint
    units: _Manned
    cover: dict[str, _Manned]  # by role
    cure: str
    cycle: _Manned | None  # the units that the teams make with nobody away


def weeks_to_judge(project: Project) -> list[list[StaffedWeek]]:
    """The rota's planned weeks whose shifts or plan have changed since they were last judged.

    Each is in a list of its own, except that the groups of a centre are judged together.
    """
    together: dict[tuple[str, date], list[StaffedWeek]] = {}
    with connect(project.warehouse) as db:
        this_week = project.week_of(project.today())
        weeks = db.execute(_PLANNED_WEEKS, [this_week, RECOMMENDED, FURTHEST_BACK.days]).fetchall()
        for queue, week, is_coming, is_group in weeks:
            if source_of(queue) in project.staffed and (is_coming or project.settings.staff):
                key = project.source_for(queue) if is_group else queue
                staffed = _staffed_week(db, project, queue, week, is_coming)
                together.setdefault((key, week), []).append(staffed)
    return [batch for batch in together.values() if any(staffed.changed for staffed in batch)]


def _staffed_week(
    db: Connection, project: Project, queue: str, week: date, is_coming: bool
) -> StaffedWeek:
    """Reads a queue's week from the stored rota."""

    def rows(table: str, first: date) -> list[Row]:
        query = f"FROM stored_{table} WHERE queue = ? AND day >= ? AND day < ? ORDER BY ALL"
        return frame(db, query, [queue, first, first + _WEEK]).to_dicts()

    shifts, earlier = rows("rota_shift", week), rows("rota_shift", week - _WEEK)
    breaks = rows("rota_break", week) + rows("rota_break", week - _WEEK)
    open_shifts, crews = rows("rota_open_shift", week), crews_of(project, [queue])
    had_begun = bool(earlier or rows("rota_open_shift", week - _WEEK))

    def manned(seat: str | None, pauses: Sequence[Row] = ()) -> _Manned:
        before = _as_shifts(earlier, seat, pauses) if had_begun else None
        return _Manned(_as_shifts(shifts, seat, pauses), before)

    # Whoever gives cover stays on call through their breaks.
    units, cover = (
        manned(None, breaks),
        {role: manned(role) for role in _cover_roles(project, queue)},
    )
    units = replace(units, postings=_postings(shifts))
    if not is_coming:  # a role may have been added since
        seats = {row["seat"] for row in shifts + open_shifts}
        cover = {role: given for role, given in cover.items() if role in seats}
    cure = ""
    if is_coming and open_shifts:
        people = frame(db, "FROM stored_rota_week WHERE week_start = ?", [week]).to_dicts()
        cure = cure_in_words(open_shifts, shifts, people, crews)
    stored = current_versions(db, queue, week)
    plan_id, parts = stored[RECOMMENDED].version_id, {AS_STAFFED: "", CYCLE: ""}
    cycle = None
    if project.settings.staff and (shifts or open_shifts):
        of_cover = [
            (role, given, _cover_roles(project, queue)[role]) for role, given in cover.items()
        ]
        parts[AS_STAFFED] = fingerprint(plan_id, units, of_cover, cure)
        if cycle := _cycle_units(db, queue, week):
            parts[CYCLE] = fingerprint(plan_id, cycle)
    changed = {
        part
        for part, inputs in parts.items()
        if inputs != (stored[part].fingerprint if part in stored else "")
    }
    return StaffedWeek(queue, week, is_coming, parts, changed, units, cover, cure, cycle)


def _cover_roles(project: Project, queue: str) -> dict[str, int]:
    crew = project.settings.calls[project.source_for(queue)].crew
    return crew.cover if crew else {}


def _cycle_units(db: Connection, queue: str, week: date) -> _Manned | None:
    """The units that the teams' cycle gives a queue in a week, if it gives any."""

    def shifts(first: date) -> tuple[Shift, ...]:
        rows = db.execute(_CYCLE_SHIFTS, [queue, first, first + _WEEK]).fetchall()
        return tuple(replace(_shift(start, end), staff=units) for start, end, units in rows)

    return _Manned(this_week, shifts(week - _WEEK)) if (this_week := shifts(week)) else None


def _shift(start: datetime, end: datetime, breaks: Iterable[Row] = ()) -> Shift:
    """One unit's shift of the week, from its times on the wall clock and its rows of rota_break."""
    monday = datetime.combine(start.date() - timedelta(start.weekday()), time())
    taken = sorted(
        Break(
            minutes(row["break_start"] - start),
            minutes(row["break_end"] - row["break_start"]),
            row["paid"],
        )
        for row in breaks
    )
    return Shift(minutes(start - monday), minutes(end - start), tuple(taken))


def _as_shifts(rows: Iterable[Row], role: str | None, breaks: Iterable[Row]) -> tuple[Shift, ...]:
    """The shifts of a cover role in rows of rota_shift; or with no role, the whole units'."""
    breaks_of = defaultdict(list)
    for pause in breaks:
        breaks_of[pause["person"], pause["day"]].append(pause)
    by_unit = {
        (row["day"], row["unit"] or row["person"]): _shift(
            row["shift_start"], row["shift_end"], breaks_of[row["person"], row["day"]]
        )
        for row in rows
        if row["seat"] == role or (row["unit"] and not role)
    }
    return tuple(replace(shift, staff=n) for shift, n in sorted(Counter(by_unit.values()).items()))


def _postings(rows: Iterable[Row]) -> tuple[Posting, ...]:
    """Where the units are, by rows of rota_shift."""
    by_unit = {
        (row["day"], row["unit"] or row["person"]): (
            _shift(row["shift_start"], row["shift_end"]),
            row["station"],
        )
        for row in rows
        if row["station"]
    }
    return tuple(
        Posting(shift.start_minute, shift.length_minutes, station, units)
        for (shift, station), units in sorted(Counter(by_unit.values()).items())
    )


def judge_week(project: Project, run_id: str, batch: list[StaffedWeek]) -> dict[str, str]:
    """Predicts and stores a week's service. Gives the headline of each whose plan is better."""
    week, changed = batch[0].week, sorted(set().union(*(staffed.changed for staffed in batch)))
    judge = judge_of(project, batch[0].queue, week)
    results: dict[str, list[VersionPart]] = defaultdict(list)
    headlines = {}
    for part in changed:
        given = [staffed for staffed in batch if staffed.parts[part]]
        tables = _judged(project, judge, part, given) if judge and given else {}
        # A queue that groups take follows the parts of them all.
        inputs = dict.fromkeys(
            judge.owners if judge else (), fingerprint([one.parts for one in batch])
        )
        for owner, digest in (inputs | {one.queue: one.parts[part] for one in batch}).items():
            results[owner].append(VersionPart(part, digest, tables.get(owner, {})))
        if part == AS_STAFFED:
            notes = {
                one.queue: tables[one.queue]["plan_summary"]["note"][0] for one in given if tables
            }
            headlines = {queue: note for queue, note in notes.items() if note}
    store_together(
        project, run_id, week, {name: Results(tuple(parts)) for name, parts in results.items()}
    )
    return headlines


def _judged(
    project: Project, judge: Judge, part: str, given: list[StaffedWeek]
) -> dict[str, Tables]:
    """The tables of the rota as staffed, or of the teams' cycle, by queue and group."""
    if part == CYCLE:
        cycles = {
            one.queue: _with_breaks(judge, one.queue, one.cycle) for one in given if one.cycle
        }
        return judge.tables(
            CYCLE, {name: _schedule(judge, name, cycle) for name, cycle in cycles.items()}
        )
    by_name = {}
    for staffed in given:
        first_slot = judge.baselines[staffed.queue].on_duty.reshape(7, -1)[
            staffed.week.weekday(), 0
        ]
        by_name[staffed.queue] = _after_the_cycle(project, staffed, first_slot)
    judged = judge.tables(
        AS_STAFFED,
        {name: _schedule(judge, name, one.units) for name, one in by_name.items()},
        {name: one.units.postings for name, one in by_name.items()},
    )
    words = next(iter(judge.histories.values())).vocabulary(has_groups=bool(judge.centre))
    for owner, tables in judged.items():
        [summary], plan = tables["plan_summary"].to_dicts(), judge.summaries[owner]
        is_worse = _is_worse(summary, plan)
        sentences = list(_service_against_plan(summary, plan, words, owner in project.groups))
        if one := by_name.get(owner):
            slots = tables["schedule_slot"]
            gaps = _hours_without_cover(
                project, judge.histories[owner], one, slots["is_open"].to_numpy()
            )
            missing = -slots["vs_recommended"].to_numpy().clip(max=0).sum() * 168 / len(slots)
            is_worse |= bool(gaps)
            sentences += _cause_and_cure(
                missing, gaps, one, words, is_alone=len(judge.baselines) == 1
            )
        headline = pl.lit(" ".join(sentences) if is_worse else None, pl.String)
        summaries = tables["plan_summary"].with_columns(worse_than_plan=is_worse, note=headline)
        judged[owner] = dict(tables) | {"plan_summary": summaries}
    return judged


def _schedule(judge: Judge, queue: str, manned: _Manned) -> Schedule:
    history = judge.histories[queue]
    return manned.schedule(history.source.shifts, history.week)


def _with_breaks(judge: Judge, queue: str, cycle: _Manned) -> _Manned:
    before = judge.with_breaks(queue, cycle.before) if cycle.before else None
    return _Manned(judge.with_breaks(queue, cycle.shifts), before)


def _after_the_cycle(project: Project, staffed: StaffedWeek, planned: int) -> StaffedWeek:
    """A rota's first week, whose first morning is worked by the team that the cycle has then.

    That team is taken to have had its cover, and relief up to the `planned` units. Without a cycle
    the week's own last night stands in, as it does in a plan.
    """
    if staffed.units.before is not None or not (staffed.cycle and staffed.cycle.before):
        return staffed
    teams = staffed.cycle.before
    units = tuple(replace(shift, staff=max(shift.staff, int(planned))) for shift in teams)
    cover = {
        role: _Manned(
            staffed.cover[role].shifts, tuple(replace(shift, staff=people) for shift in teams)
        )
        for role, people in _cover_roles(project, staffed.queue).items()
        if role in staffed.cover
    }
    return replace(staffed, units=replace(staffed.units, before=units), cover=cover)


def _hours_without_cover(
    project: Project, history: QueueHistory, staffed: StaffedWeek, is_open: Flags
) -> dict[str, float]:
    """For each cover role that is ever short, the open hours in which it is."""
    rules, hours = history.source.shifts, {}
    for role, given in staffed.cover.items():
        wanted = _cover_roles(project, staffed.queue)[role]
        on_duty = given.schedule(rules, staffed.week).scheduled
        if slots := np.count_nonzero(is_open & (on_duty < wanted)):
            hours[role] = int(slots) * minutes(rules.slot) / 60
    return hours


def _is_worse(staffed: Row, plan: Row) -> bool:
    """Whether one row of plan_summary has poorer service than another, or more hours too thin."""
    return (
        staffed["predicted_delayed_share"] >= plan["predicted_delayed_share"] + _WORSE_BY
        or (plan["standard_met"] and not staffed["standard_met"])
        or staffed["hours_under_minimum"] > (plan["hours_under_minimum"] or 0)
    )


def _service_against_plan(
    summary: Row, plan: Row, words: Vocabulary, is_group: bool
) -> Iterator[str]:
    """Sentences on how a row of plan_summary for the week as staffed falls short of its `plan`."""
    staffed, planned = summary["predicted_delayed_share"], plan["predicted_delayed_share"]
    yield f"As staffed, {words.prediction(staffed)}, against {words.share(planned)} under the plan."
    if not summary["standard_met"]:
        who = "It, or a queue that it takes," if is_group else "That"
        yield f"{who} misses the standard."
    if hours := summary["hours_under_minimum"]:
        yield f"Hours under min_on_duty: {hours:g}."


def _cause_and_cure(
    missing: float, gaps: dict[str, float], staffed: StaffedWeek, words: Vocabulary, is_alone: bool
) -> Iterator[str]:
    """Sentences on what the week as staffed lacks, and on the cure.

    `missing` are the plan's hours on duty that it lacks, and `gaps` those of each cover role.
    `is_alone` says that no other group takes its calls.
    """
    if missing:
        yield f"Its {words.servers} are on duty for {missing:,g} hours less than planned."
    for role, hours in gaps.items():
        yield f"Hours short of cover ({role}): {hours:g}."
    if staffed.cure:
        yield staffed.cure
    elif not (missing or gaps or is_alone):
        yield "This group has all its planned people. The shortage is in another."
    elif staffed.is_coming:
        yield (
            "No shift of the week is open. If the plan or [crew] has changed inside the notice, "
            "`watchbill rota --restart` applies the change at once."
        )
