"""The rows of rota_cost. Each person's pay is worked out here, and only sums leave this file."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

from tasks import clock
from tasks.project import Project, wages_of
from tasks.rota.cure import hours_to_fill, more_people, usual_contract
from tasks.rota.roles import crews_of
from warehouse.connection import Connection, Row, frame
from watchbill.plans.wages import Wages, to_cents
from watchbill.settings.money import OvertimePay
from watchbill.shifts.schedule import pay_rates

_SUMMED = ("paid_hours", "overtime_hours", "pay", "overtime_pay")
_Wages = Callable[[str], Wages | None]  # by queue


def rota_cost_rows(db: Connection, project: Project) -> Iterator[Row]:
    """The cost of each week of the rota, past or to come, at today's rates of pay."""
    if not (project.settings.staff and any(one.money for one in project.settings.calls.values())):
        return
    summaries = frame(db, "SELECT first_day FROM stored_rota_summary").to_dicts()
    wages: _Wages = cache(lambda queue: wages_of(project, queue))
    weeks = frame(db, "FROM stored_rota_week").to_dicts()
    unpaid = frame(db, "FROM stored_rota_break WHERE NOT paid")
    stored = frame(db, "FROM stored_rota_shift")
    shifts = _with_rates(stored, unpaid, project, wages)
    # A total that left out some shifts would look right, and be too low.
    worked = stored.select("queue", "day").unique().rows()
    partly_priced = {project.week_of(day) for queue, day in worked if not wages(queue)}
    if not (summaries and shifts):
        return
    roles = {(row["person"], row["week_start"]): row["roles"] for row in weeks}
    for shift in shifts:
        shift["pay"] *= _hourly(shift, roles.get((shift["person"], shift["week_start"])))
    _add_overtime(shifts, min(row["week_start"] for row in shifts))

    first_day = summaries[0]["first_day"]
    open_shifts = _with_rates(
        frame(db, "FROM stored_rota_open_shift"), unpaid.clear(), project, wages
    )
    to_come = [row for row in open_shifts if row["day"] >= first_day]
    hires = _pay_of_hires(
        project, to_come, [row for row in weeks if row["week_start"] >= first_day]
    )
    open_by_week = _grouped(open_shifts, lambda row: row["week_start"])
    for week, own in _grouped(shifts, lambda row: row["week_start"]).items():
        if week in partly_priced or len({row["person"] for row in own}) < 2:
            continue
        row = {"week_start": week, **_amounts(own)}
        row["open_hours"] = sum(one["staff"] * one["paid_hours"] for one in open_by_week[week])
        if week >= first_day and to_come:
            row |= _cures(open_by_week[week], own, hires)
        yield row


def _with_rates(
    shifts: pl.DataFrame, unpaid: pl.DataFrame, project: Project, wages: _Wages
) -> list[Row]:
    """The shifts that have wages, each with its week, and under "pay" its hours at their rates.

    Minutes count as they really pass, each at the rate of its time on the wall clock.
    """
    rows = []
    for (queue,), own in shifts.sort("shift_start_utc").group_by("queue", maintain_order=True):
        if not (of_queue := wages(str(queue))):
            continue
        first, last = own["shift_start_utc"].min(), own["shift_end_utc"].max()
        utc = pl.select(pl.datetime_range(pl.lit(first), pl.lit(last), "1m")).to_series()
        local = pl.select(clock.minute_of_week(pl.lit(clock.to_local(utc, project.timezone))))
        so_far = np.r_[0, pay_rates(of_queue.source.shifts)[local.to_series().to_numpy()].cumsum()]
        totals = pl.Series(so_far)
        unpaid_minutes: dict[tuple, float] = defaultdict(float)
        unpaid_weighted: dict[tuple, float] = defaultdict(float)
        for row in _with_minutes(unpaid.filter(queue=queue), "break", utc, totals):
            unpaid_minutes[row["person"], row["day"]] += row["minutes"]
            unpaid_weighted[row["person"], row["day"]] += row["weighted"]
        for row in _with_minutes(own, "shift", utc, totals):
            whose = row.get("person"), row["day"]  # an open shift has no person
            # By the mean rate, which also serves a shift whose unpaid breaks have no times.
            minutes = max(row["minutes"] - unpaid_minutes[whose], 1)
            rate = (row["weighted"] - unpaid_weighted[whose]) / minutes
            more = {"wages": of_queue, "week_start": project.week_of(row["day"])}
            rows.append(row | more | {"pay": float(rate * row["paid_hours"])})
    return rows


def _with_minutes(rows: pl.DataFrame, kind: str, utc: pl.Series, totals: pl.Series) -> list[Row]:
    """Rows of the `kind` "shift" or "break", with their minutes, plain and weighted by rate of pay.

    `utc` lists every minute, and `totals` has the sum of the rates of all minutes before each.
    """
    start, end = (utc.search_sorted(rows[f"{kind}_{edge}_utc"]) for edge in ("start", "end"))
    minutes, weighted = (end - start).cast(pl.Float64), totals[end] - totals[start]
    return rows.with_columns(minutes=minutes, weighted=weighted).to_dicts()


def _hourly(shift: Row, roles: str | None) -> float:
    """The plain pay of a person's best paid role, whatever their seat. With none, the seat's."""
    wages: Wages = shift["wages"]
    return max(map(wages.of_role, roles.split("; "))) if roles else wages.of_seat(shift["seat"])


def _add_overtime(shifts: list[Row], first_day: date) -> None:
    """Gives each shift its overtime_hours and overtime_pay.

    A shift belongs to the period in which it starts, and the period's last hours are the overtime.
    They earn the extra on the person's mean hourly pay in that period, as 29 CFR 778.115 has it.
    """

    def period_of(shift: Row) -> tuple:
        rule: OvertimePay | None = shift["wages"].money.overtime
        period = (shift["day"] - (rule.first or first_day)) // rule.per if rule else None
        return shift["person"], rule, period

    for (_, rule, _), own in _grouped(shifts, period_of).items():
        hours = sum(shift["paid_hours"] for shift in own)
        mean_pay = sum(shift["pay"] for shift in own) / hours if hours else 0.0
        left = rule.after / timedelta(hours=1) if rule else np.inf
        for shift in sorted(own, key=lambda shift: shift["shift_start_utc"]):
            shift["overtime_hours"] = over = max(0.0, shift["paid_hours"] - max(left, 0))
            shift["overtime_pay"] = over * mean_pay * (rule.rate - 1) if rule else 0.0
            left -= shift["paid_hours"]


def _amounts(shifts: list[Row]) -> Row:
    """The sums of a week's shifts. The on-costs take up any cent of rounding."""
    sums = {name: to_cents(sum(shift[name] for shift in shifts)) for name in _SUMMED}
    cost = to_cents(sum(_with_on_costs(row, row["pay"] + row["overtime_pay"]) for row in shifts))
    on_costs = to_cents(cost - sums["pay"] - sums["overtime_pay"])
    currency = shifts[0]["wages"].money.currency
    return sums | {"currency": currency, "on_costs": on_costs, "cost": cost}


def _with_on_costs(shift: Row, pay: float) -> float:
    return pay * (1 + shift["wages"].money.on_costs)


def _at_seats_pay(shift: Row) -> float:
    """The cost of one person in an open shift, without overtime."""
    return _with_on_costs(shift, shift["pay"] * shift["wages"].of_seat(shift["seat"]))


def _pay_of_hires(project: Project, open_shifts: list[Row], weeks: list[Row]) -> float | None:
    """A week's cost of the people who would fill what the staff list cannot; None if none would.

    They are paid their whole contract, at the mean pay of the open shifts.
    """
    crews = crews_of(project, {row["queue"] for row in open_shifts})
    people = more_people(open_shifts, weeks, crews).total()
    hours = sum((row["beyond_staff"] or 0) * row["paid_hours"] for row in open_shifts)
    if not (people and hours):
        return None
    cost = sum((row["beyond_staff"] or 0) * _at_seats_pay(row) for row in open_shifts)
    return people * usual_contract(weeks) * cost / hours


def _cures(open_shifts: list[Row], shifts: list[Row], hires: float | None) -> Row:
    """What it costs to fill a week's open shifts by overtime alone, and with the `hires`."""
    worked = defaultdict[str, float](float)
    for shift in shifts:
        worked[shift["person"]] += shift["paid_hours"]
    beyond_staff = by_staff = 0.0
    for row in open_shifts:
        beyond = row["beyond_staff"] or 0
        beyond_staff += beyond * _cost_to_add(row, hours_before=math.inf)
        free = sorted(filter(None, (row["could_cover"] or "").split("; ")), key=worked.__getitem__)
        for person in free[: row["staff"] - beyond]:
            by_staff += _cost_to_add(row, worked[person])
            worked[person] += row["paid_hours"]
        by_staff += max(row["staff"] - beyond - len(free), 0) * _cost_to_add(row, math.inf)
    hours = sum(row["staff"] * row["paid_hours"] for row in open_shifts)
    share = hours_to_fill(open_shifts, shifts) / hours if hours else 0.0
    overtime = share * (beyond_staff + by_staff)
    if hires is None:
        return {"cost_by_overtime": to_cents(overtime)}
    return {
        "cost_by_overtime": to_cents(overtime),
        "cost_by_hiring": to_cents(hires + max(0.0, overtime - beyond_staff)),
    }


def _cost_to_add(shift: Row, hours_before: float) -> float:
    """The cost of an open shift, if it goes to someone who has so many hours in its week.

    Their hours are overtime beyond a week's share of the threshold.
    """
    rule: OvertimePay | None = shift["wages"].money.overtime
    if not (rule and shift["paid_hours"]):
        return _at_seats_pay(shift)
    plain_hours = max(7 * 24 * (rule.after / rule.per) - hours_before, 0.0)
    over = max(1 - plain_hours / shift["paid_hours"], 0.0)
    return _at_seats_pay(shift) * (1 + over * (rule.rate - 1))


def _grouped(rows: list[Row], key: Callable[[Row], object]) -> dict:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups
