"""Lays out a queue's outlook as rows to publish."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.demand.curves import Curves
from tasks.history import QueueHistory
from tasks.history.reasons import reasons
from tasks.outlook.hours import hours_curve
from tasks.outlook.months import day_weights, month_rows, most_by_month, summed_by_month
from tasks.outlook.notes import YEAR, limits, years_of_season
from tasks.outlook.people import people_columns
from tasks.project import source_of
from tasks.schedule.ordinary import OrdinaryWeek
from tasks.schedule.pending import PendingWeek
from tasks.schedule.shifts import Plans
from tasks.schedule.stored_shifts import usual_breaks
from tasks.store.results import VersionPart
from warehouse.versions import Tables, united
from watchbill.demand.expected import Expected
from watchbill.demand.ranges import Z_80
from watchbill.plans.names import OUTLOOK
from watchbill.plans.predictor import Predictor
from watchbill.plans.wages import Wages
from watchbill.roster.headcount import employment_of, hours_a_line
from watchbill.settings import ShiftRules
from watchbill.settings.outlook import Outlook
from watchbill.settings.standing import narrowed
from watchbill.settings.values import whole_weeks
from watchbill.shifts import Schedule, Shift
from watchbill.shifts.menu import limits_of
from watchbill.standing.options import at_times_of
from watchbill.standing.starts import with_start_times
from watchbill.week import WEEKDAYS, Floats


def build_outlook(
    week: PendingWeek, curves: Curves, predictor: Predictor, plans: Plans
) -> VersionPart:
    """The outlook's tables: each week and month to come, each past week, and a summary."""
    history = week.history
    reach = reach_of(predictor.expected.first(weeks_of(history)))
    rules, planned = _first_week(history, plans)
    ordinary = OrdinaryWeek(history, curves, predictor)
    curve = hours_curve(history, ordinary, predictor, rules, reach, planned)
    hours = curve.at().round()
    if planned is not None:
        hours[0] = planned
    low = np.minimum(curve.at(1 / reach).round(), hours)
    high = np.maximum(curve.at(reach).round(), hours)
    shifts = plans.standing.term.shifts if plans.standing else plans.baseline.shifts
    parts = call_tables(history, predictor), people_tables(history, (hours, low, high), shifts)
    return VersionPart(OUTLOOK, week.wanted[OUTLOOK], united(parts))


def weeks_of(history: QueueHistory) -> int:
    """How many weeks the outlook has."""
    return (history.source.outlook or Outlook()).weeks


def reach_of(expected: Expected) -> Floats:
    """By week, the factor by which the 80 % range of its calls reaches above and below them.

    It allows for doubt about the level, and for Poisson chance.
    """
    return np.exp(Z_80 * np.sqrt(expected.spread**2 + 1 / (expected.calls.sum(axis=1) + 1)))


def call_tables(history: QueueHistory, predictor: Predictor) -> Tables:
    """The outlook's tables, with only the columns that are about calls."""
    expected = predictor.expected.first(weeks_of(history))
    calls, reach = expected.calls.sum(axis=1), reach_of(expected)
    rows = _coming_weeks(history).with_columns(
        calls=calls.round(1),
        calls_low=(calls / reach).round(1),
        calls_high=(calls * reach).round(1),
        model_calls=expected.from_logs.sum(axis=1).round(1),
        given_calls=expected.given.sum(axis=1).round(1),
    )
    by_month = summed_by_month(history.week, calls.round(1), 1, expected.calls)
    return {
        "outlook_week": rows,
        "outlook_month": month_rows(history.week, len(rows)).with_columns(calls=by_month),
        "outlook_past": _past(history, predictor),
        "outlook_summary": _summary(history, predictor),
    }


def people_tables(
    history: QueueHistory,
    hours: tuple[Floats, Floats, Floats],
    shifts: Sequence[Shift],
    note: str | None = None,
    group_rate: float = 1.0,
) -> Tables:
    """The outlook's columns on hours, people and cost, from the expected, low and high `hours`.

    The first week's `shifts` show what the working rules add, the mix of rates of pay, and how
    a week's hours fall on its days.
    """
    source, rows, headcount = history.source, _coming_weeks(history), history.told.headcount
    shifts = sorted(
        replace(one, breaks=usual_breaks(source.shifts, one.length_minutes)) for one in shifts
    )
    week_starts = WEEKDAYS[history.week.weekday()]
    of_line = hours_a_line(shifts, source.roster, week_starts) if source.roster else None
    first_week = Schedule(tuple(shifts), source.shifts)
    terms = employment_of(source, of_line, week_starts).with_busiest_day(
        first_week.paid_hours, first_week.most_shifts_in_a_day
    )
    people = people_columns(source, terms, rows["target_week"].to_list(), hours, headcount)
    by_week = dict(zip(("paid_hours", "paid_hours_low", "paid_hours_high"), hours, strict=True))
    if isinstance(headcount, dict):
        headcount = sum(headcount.values())
    summary = {
        "weekly_hours": round(float(terms.hours_each), 1),
        "headcount": pl.Series([headcount], dtype=pl.Float64),
        "lead_weeks": whole_weeks((source.outlook or Outlook()).lead_time),
        "note": pl.Series([note], dtype=pl.String),
        **people.summary,
    }
    hours_by_day, cost_by_day = (
        day_weights(history.week, len(rows), amounts, history.closed)
        for amounts in first_week.by_weekday()
    )
    months = month_rows(history.week, len(rows)).with_columns(
        paid_hours=summed_by_month(history.week, hours[0], 1, hours_by_day),
        people=most_by_month(history.week, terms.people(hours[0])),
    )
    if wages := Wages.of(source, source_of(history.queue), group_rate):
        mean_rate = first_week.cost / first_week.paid_hours if first_week.paid_hours else 1.0
        by_week["cost"] = np.array(
            [wages.with_on_costs(wages.pay(mean_rate * paid)) for paid in hours[0]]
        )
        months = months.with_columns(
            cost=summed_by_month(history.week, by_week["cost"], 2, cost_by_day),
            currency=pl.lit(wages.money.currency),
        )
    return {
        "outlook_week": pl.DataFrame({**rows.to_dict(), **by_week, **people.weeks}),
        "outlook_month": months,
        "outlook_summary": pl.DataFrame(summary),
    }


def _coming_weeks(history: QueueHistory) -> pl.DataFrame:
    """A row for each week of the outlook, with how far ahead it is, and what is special in it."""
    weeks = _weeks(history.week, weeks_of(history))
    return pl.DataFrame(
        {
            "target_week": weeks,
            "weeks_ahead": [(day - history.days["day"][-1]).days // 7 + 1 for day in weeks],
            "note": pl.Series([reasons(history, day) for day in weeks], dtype=pl.String),
        }
    )


def _first_week(history: QueueHistory, plans: Plans) -> tuple[ShiftRules, float | None]:
    """The shift rules for the outlook's weeks, and the paid hours that its first week needs.

    The hours come from that week's plan. They are None where the plan does not show the need.
    """
    rules, standing = history.source.shifts, plans.standing
    if standing and history.source.standing:
        in_force = with_start_times(history.source.standing, standing.term.starts)
        rules = at_times_of(standing.term.shifts, narrowed(rules, in_force))
    # A limit on people or hours may hold the plan below the need. One on distinct shifts does not.
    if min(limits_of(rules)._replace(distinct=np.inf)) < np.inf:
        return rules, None
    # A schedule that the user gave may have hours to spare at times when they are of no use.
    if standing and standing.term.origin == "adopted":
        return rules, None
    return rules, standing.hours_needed if standing else plans.baseline.paid_hours


def _weeks(first: date, count: int) -> list[date]:
    return [first + timedelta(weeks=n) for n in range(count)]


def _past(history: QueueHistory, predictor: Predictor) -> pl.DataFrame:
    """A row for each past week: its days with data, its calls, and any one-off or new level."""
    daily, course = history.long.daily.reshape(-1, 7), predictor.horizon.course
    found = dict.fromkeys(course.spikes, "one-off") | dict.fromkeys(course.breaks, "new level")
    return pl.DataFrame(
        {
            "past_week": _weeks(history.long.first, len(daily)),
            "days": (~np.isnan(daily)).sum(axis=1),
            "days_from_totals": (~np.isnan(history.long.from_totals)).reshape(-1, 7).sum(axis=1),
            "calls": np.nansum(daily, axis=1),
            "note": pl.Series([found.get(n) for n in range(len(daily))], dtype=pl.String),
        }
    ).filter(pl.col("days").cum_sum() > 0)


def _summary(history: QueueHistory, predictor: Predictor) -> pl.DataFrame:
    """One row: the trend and season that were learnt, and the caveats."""
    course, past = predictor.horizon.course, len(history.long.daily) // 7
    trend = np.nan
    # `steady` and `season` are logarithms, by week: the `past` weeks, then those to come.
    if past + YEAR <= len(course.steady):
        trend = float(np.expm1(course.steady[past + YEAR - 1] - course.steady[past - 1]))
    years = years_of_season(history)
    return pl.DataFrame(
        {
            "weeks_of_logs": [round(predictor.past.daily.weeks_seen)],
            "years_of_season": years,
            "trend_per_year": trend,
            "season_high": float(np.expm1(course.season[-YEAR:].max())) if years else np.nan,
            "season_low": float(np.expm1(course.season[-YEAR:].min())) if years else np.nan,
            "note": pl.Series(
                [" ".join(limits(history, predictor, weeks_of(history))) or None], dtype=pl.String
            ),
        }
    )
