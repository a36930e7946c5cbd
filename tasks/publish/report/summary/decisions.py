"""The things that a manager has to decide, the most pressing first."""

from collections.abc import Iterator, Sequence

from tasks.failures.support import is_far_too_small
from tasks.publish.fleet_words import advice_in_words
from tasks.publish.marts import Marts, ShownWeek
from tasks.publish.money_words import money_label, rota_cost_in_words
from tasks.publish.report.plan_blocks import delay_standard
from tasks.publish.report.questions import Topic
from tasks.publish.report.summary.parts import Item
from tasks.publish.report.summary.people import is_short
from tasks.publish.report.summary.service import measure_of
from tasks.publish.rota_words import RotaTables
from tasks.publish.sentences import amount, counted
from watchbill.plans.names import CURRENT
from watchbill.week import long_date


def decisions_of(marts: Marts) -> list[Item]:
    """Everything that the published plans ask someone to do or to choose."""
    teams = [week for week in marts.queues if week.has_shifts]
    return [
        *_open_shifts(marts.rota),
        *_extra_shifts(teams),
        *_rota_changes(marts.rota),
        *(item for week in teams for item in _shortage(week)),
        *(item for week in teams for item in _recruiting(week)),
        *(item for week in teams for item in _todays_roster(week)),
        *([] if marts.rota else _first_plan(teams)),
        *(item for week in teams for item in _next_schedule(week)),
        *(item for week in marts.fleets for item in _depot(week)),
    ]


def _open_shifts(rota: RotaTables) -> Iterator[Item]:
    for summary in rota.get("rota_summary", ()):
        if summary["open_shifts"]:
            first = min(row["day"] for row in rota["rota_open_shift"])
            text = (
                f"Find cover for {counted(summary['open_shifts'], 'open shift')} up to "
                f"{long_date(summary['last_day'])}. The first is on {long_date(first)}."
            )
            yield Item("Rota", text, Topic.SHIFTS.anchor)
            for overtime_or_hiring in rota_cost_in_words(rota["rota_cost"])[1:]:
                yield Item("Rota", overtime_or_hiring, Topic.COST.anchor)


def _rota_changes(rota: RotaTables) -> Iterator[Item]:
    if people := {row["person"] for row in rota.get("rota_change", ())}:
        who = "1 person" if len(people) == 1 else f"{len(people):,} people"
        yield Item("Rota", f"Tell {who} that their rota has changed.", Topic.SHIFTS.anchor)


def _extra_shifts(teams: Sequence[ShownWeek]) -> Iterator[Item]:
    rows = [row for week in teams for row in week["standing_summary"].to_dicts()]
    if rows := [row for row in rows if row["extra_shifts"]]:
        shifts = counted(sum(row["extra_shifts"] for row in rows), "extra shift")
        hours = amount(sum(row["extra_hours"] for row in rows))
        about = rows[0]["queue"] if len(rows) == 1 else f"{len(rows)} schedules"
        text = f"Approve {shifts} ({hours} hours) on top of the standing schedule."
        yield Item(about, f"{text} The plan includes them.", Topic.SHIFTS.anchor)


def _shortage(week: ShownWeek) -> Iterator[Item]:
    """The people to employ and those in post, if these are too few in all or in any role."""
    if is_short(week):
        counts = {row["step"]: row for row in week["headcount"].to_dicts()}
        who = "part-time" if "full_time" in counts else "full-time"
        text = (
            f"Decide whether to hire. The plan takes {amount(counts['to_employ']['people'])} "
            f"{who} people, and {amount(counts['in_post']['people'])} are in post."
        )
        if "filled" in counts:
            text += f" {counts['filled']['note']}"
        yield Item(week.name, text, Topic.PEOPLE.anchor)


def _recruiting(week: ShownWeek) -> Iterator[Item]:
    """The first week of the outlook in which recruiting has to start."""
    if first := next((row for row in week["outlook_week"].to_dicts() if row["hire"]), None):
        roles = f" ({first['hire_by_role']})" if first["hire_by_role"] else ""
        text = (
            f"Start recruiting {first['hire']:,}{roles} in the week of "
            f"{long_date(first['target_week'])}, to keep up with the outlook."
        )
        yield Item(week.name, text, Topic.PEOPLE.anchor)


def _todays_roster(week: ShownWeek) -> Iterator[Item]:
    """Whether to move from today's roster to the plan, with the hours and service of each."""
    today, plan = week.summary(CURRENT), week.summary()
    if not today:
        return
    saved, gains = today["hours_over_recommended"], []
    costs = week.plan("plan_cost", CURRENT).to_dicts()
    if costs and (money := costs[0]["cost_over_recommended"]):
        label = money_label(abs(money), costs[0]["currency"])
        gains.append(f"costs {label} {'less' if money > 0 else 'more'} a week")
    elif saved:
        gains.append(f"takes {amount(abs(saved))} {'fewer' if saved > 0 else 'more'} paid hours")
    if week.has_calls:
        measure = measure_of(week, delay_standard(week))
        before, after = (measure.share(row["predicted_delayed_share"]) for row in (today, plan))
        if before != after:
            gains.append(f'moves "{measure.name}" from {before} to {after}')
    if gains:
        text = f"Choose between today's roster and the plan. The plan {' and '.join(gains)}."
        yield Item(week.name, text, Topic.SHIFTS.anchor)


def _first_plan(teams: Sequence[ShownWeek]) -> Iterator[Item]:
    """Whether to work the plan, where Watchbill knows of no schedule that is worked now."""
    teams = [week for week in teams if not (week.summary(CURRENT) or len(week["standing_summary"]))]
    if teams:
        hours = amount(sum(week.summary()["paid_hours"] for week in teams))
        shifts = counted(sum(week.summary()["shifts"] for week in teams), "shift")
        text = (
            f"Decide whether to work the plan: {hours} paid hours in {shifts}. To see how it "
            "differs from the roster that you work today, run `watchbill compare`."
        )
        about = teams[0].name if len(teams) == 1 else f"{len(teams)} schedules"
        yield Item(about, text, Topic.SHIFTS.anchor)


def _next_schedule(week: ShownWeek) -> Iterator[Item]:
    for standing in week["standing_summary"].to_dicts():
        if standing["next_from"] and standing["next_changes"]:
            text = (
                f"Announce the next standing schedule. It starts on "
                f"{long_date(standing['next_from'])}, with "
                f"{counted(standing['next_changes'], 'change')}."
            )
            yield Item(week.name, text, Topic.SHIFTS.anchor)


def _depot(week: ShownWeek) -> Iterator[Item]:
    for advice in week["fleet_advice"].to_dicts():
        on_spares, on_repairers, *_ = advice_in_words(advice, week["depot_capacity"].to_dicts())
        if not is_far_too_small(advice):  # which is a warning
            yield Item(week.name, on_spares, Topic.DEPOT.anchor)
        yield Item(week.name, on_repairers, Topic.DEPOT.anchor)
