"""The people that an outlook's hours take, and when to hire them. With [crew], that is by role."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from tasks.history.headcount import Headcount
from watchbill.plans.hiring import Hiring, hiring_by_role, plan_hiring
from watchbill.plans.role_words import binding_in_words, labels_by_week, roles_label
from watchbill.plans.roles import ByRole, RoleNeed, total_of
from watchbill.roster.headcount import Employment
from watchbill.settings import CallSource
from watchbill.settings.outlook import Outlook
from watchbill.settings.values import whole_weeks
from watchbill.week import Floats, Ints, long_date

_PEOPLE = ("people", "people_low", "people_high")
_HIRING = ("in_post", "in_post_without_hiring", "spare_people", "hire", "joining")
_BY_ROLE = ("people_by_role", "short_by_role", "hire_by_role")
_OF_SUMMARY = ("hire_by_role", "binding_role", "role_note")


class PeopleColumns(NamedTuple):
    """The columns on people and hiring, by name."""

    weeks: dict[str, object]  # of outlook_week
    summary: dict[str, object]  # of outlook_summary


def people_columns(
    source: CallSource,
    terms: Employment,
    weeks: list[date],
    hours: tuple[Floats, Floats, Floats],
    headcount: Headcount | None,
) -> PeopleColumns:
    """Count the people for the `hours` of each of `weeks`: expected, low and high.

    Those are the plan's paid hours, which under [crew] are those of one seat.
    """
    settings, people = source.outlook or Outlook(), [terms.people(paid) for paid in hours]
    columns: dict[str, object] = dict.fromkeys([*_HIRING, *_BY_ROLE])
    summary: dict[str, object] = dict.fromkeys(_OF_SUMMARY)
    if need := terms.by_role(terms.at_work(hours[0])):
        by_role = _role_columns(need, weeks, headcount, settings)
        columns |= by_role.weeks
        summary |= by_role.summary
    if isinstance(headcount, int | float):
        lead_weeks = whole_weeks(settings.lead_time)
        plan = plan_hiring(people[0], headcount, settings.attrition, lead_weeks)
        columns |= _hiring_columns([plan], plan.in_post - people[0])
    return PeopleColumns(dict(zip(_PEOPLE, people, strict=True)) | columns, summary)


def _role_columns(
    need: RoleNeed, weeks: list[date], headcount: Headcount | None, settings: Outlook
) -> PeopleColumns:
    """The columns on roles, and with a headcount by role those on hiring too."""
    columns: dict[str, object] = {"people_by_role": _text(labels_by_week(need.people))}
    summary: dict[str, object] = {}
    if isinstance(headcount, dict):
        plans = hiring_by_role(need, headcount, settings.attrition, whole_weeks(settings.lead_time))
        in_post = {role: plan.in_post for role, plan in plans.items()}
        hire = {role: plan.hire for role, plan in plans.items()}
        short = need.short(in_post)
        # People to spare in one role do not make up for a seat that they may not fill.
        spare = np.where(total_of(short) > 0, -total_of(short), total_of(in_post) - need.total)
        columns |= _hiring_columns(list(plans.values()), spare)
        columns["short_by_role"] = _text(labels_by_week(short))
        columns["hire_by_role"] = _text(labels_by_week(hire))
        summary["hire_by_role"] = roles_label({role: hire[role].sum() for role in hire})
        staying: ByRole = {role: plan.without_hiring for role, plan in plans.items()}
        first_short = weeks[int((total_of(need.short(staying)) > 0).argmax())]
        when = f" in the week of {long_date(first_short)}, if nobody is hired"
        role, note = need.binding(staying), binding_in_words(need, staying, when)
    else:
        role, note = need.binding(), binding_in_words(need, None)
        if headcount is not None:
            note = (
                f"The headcount of {headcount:g} is taken to be people, not crews, in just the mix "
                f"of roles that is needed. {note}"
            )
    summary |= {"binding_role": role, "role_note": note}
    return PeopleColumns(columns, summary)


def _hiring_columns(plans: list[Hiring], spare: Ints) -> dict[str, object]:
    """The columns on hiring, for the people of all the `plans` together."""
    in_post, staying, hire, joining = np.sum(
        [(plan.in_post, plan.without_hiring, plan.hire, plan.joining) for plan in plans], axis=0
    )
    return dict(zip(_HIRING, (in_post, staying, spare, hire, joining), strict=True))


def _text(cells: list[str | None]) -> pl.Series:
    return pl.Series(cells, dtype=pl.String)
