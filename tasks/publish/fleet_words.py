"""A fleet's plan in words: what to buy, whom to hire, and how sure that is."""

from collections.abc import Mapping, Sequence
from math import ceil

from tasks.failures.support import is_enough, is_far_too_small
from tasks.publish.money_words import money_label, plan_cost_in_words
from tasks.publish.sentences import counted, rough
from warehouse.connection import Row

_WEEK_OF_WORK = 40  # hours, to turn posts that are staffed round the clock into people
ROUND_THE_CLOCK = 168  # hours a week
COST_TABLES = ("plan_cost", "fleet_advice", "depot_capacity", "depot_month", "failure_forecast")


def advice_in_words(advice: Row, mix: Sequence[Row] = ()) -> list[str]:
    """Sentences for a row of fleet_advice: first on its spares, then on its repairers.

    `mix` is the plan's rows of depot_capacity in order, if it has any.
    """
    on_repairers = _repairers_to_hire(advice, mix)
    if advice["stock_is_given"]:
        return [_judge_given_stock(advice), on_repairers]
    return [_spares_to_buy(advice), on_repairers, _predicted_service(advice)]


def _judge_given_stock(advice: Row) -> str:
    """Says whether the stock that the user set meets the target, for a row of fleet_advice."""
    stock = f"The given stock of {counted(advice['spares'], 'spare')}"
    outcome = f"a site waits for one up to {advice['worst_risk']:.1%} of the time"
    if advice["least_fill_rate"] is not None:
        outcome = f"as few as {advice['least_fill_rate']:.1%} of a site's failures get one at once"
    if is_enough(advice):
        return f"{stock} is judged, not chosen: {outcome}."
    verdict = "far too small" if is_far_too_small(advice) else "too small"
    cure = "No stock meets the target while so many units wait at the depot."
    if advice["needed_spares"] is not None:
        cure = f"The target takes {advice['needed_spares']:,}."
    return f"{stock} is {verdict}: {outcome}. {cure}"


def _spares_to_buy(advice: Row) -> str:
    """Says how many spares to buy and where to hold them, for a row of fleet_advice."""
    needed, owned, at_depot = advice["spares"], advice["owned"], advice["at_depot"]
    stock = counted(needed, "spare")
    if needed > 1:
        if at_depot == needed:
            stock += ", all at the depot"
        elif at_depot == 0:
            stock += ", all at the sites"
        else:
            stock += f", {at_depot:,} of them at the depot"
    if owned is None:
        text = f"Hold {stock}: buy those that you lack." if needed else "No spares are needed now."
    elif owned < needed:
        text = f"Buy {counted(needed - owned, 'spare')}, to hold {stock}."
    else:
        text = f"Buy no spares: you have {owned:,}, and need {needed:,}."
    if advice["most_spares"] > max(needed, owned or 0):
        text += f" A later month needs {advice['most_spares']:,}."
    return text


def _repairers_to_hire(advice: Row, mix: Sequence[Row]) -> str:
    """Says how many repairers to hire or have, for a row of fleet_advice."""
    needed, employed, hours = advice["repairers"], advice["employed"], advice["hours_per_week"]
    staff = f"{counted(needed, 'repairer')} at {hours:g} hours a week"
    if hours == ROUND_THE_CLOCK:
        people = rough(needed * hours / _WEEK_OF_WORK)
        staff = (
            f"{counted(needed, 'repairer')} at work round the clock, which is about {people} "
            f"people at {_WEEK_OF_WORK} hours a week"
        )
    if employed is None:
        text = f"Have {staff}."
    elif employed < needed:
        text = f"Hire {needed - employed:,}, to have {staff}."
    elif mix:  # which keeps all who are employed, even if the work needs fewer
        text = f"Hire nobody: the plan keeps your {staff}."
    else:
        text = f"Hire nobody: you have {employed:,}, and need {staff}."
    if advice["most_repairers"] > max(needed, employed or 0):
        text += f" A later month needs {advice['most_repairers']:,}."
    if advice["from_downtime"]:
        text += " That is an upper limit, as it counts all downtime as work."
    if employed and hours == ROUND_THE_CLOCK:
        text += (
            f" This takes employed = {employed} as posts that are staffed round the clock. If it "
            "counts people, set hours_per_week under the fleet's [depot]."
        )
    if mix and (extras := _short_term_capacity(mix[0])):
        text += f" The first month also needs {extras}."
    elif busy_months := sum(bool(_short_term_capacity(month)) for month in mix):
        text += (
            " Overtime, an added shift or a subcontractor does part of the work in "
            f"{counted(busy_months, 'later month')}."
        )
    return text


def _short_term_capacity(month: Row) -> str:
    """Lists what a row of depot_capacity has beyond its permanent repairers; empty if nothing."""
    amounts = (
        (month["overtime_hours"], "hour", "of overtime"),
        (month["added_shift"], "repairer", "on an added shift"),
        (month["subcontracted"], "repair", "sent out"),
    )
    return " and ".join(
        f"{counted(ceil(amount), noun)} {what}" for amount, noun, what in amounts if amount
    )


def weekly_pay(costs: Sequence[Row], mix: Sequence[Row]) -> Sequence[Row]:
    """A fleet's rows of plan_cost, or none if its first month has more than permanent repairers.

    The cost of such a month is not the repairers' pay alone.
    """
    return [] if mix and _short_term_capacity(mix[0]) else costs


def fleet_cost_in_words(tables: Mapping[str, Sequence[Row]]) -> list[str]:
    """Says what a fleet's repairs cost, now and over the plan, from its rows of COST_TABLES."""
    costs, mix, months = tables["plan_cost"], tables["depot_capacity"], tables["depot_month"]
    lines = plan_cost_in_words(weekly_pay(costs, mix))
    currency = costs[0]["currency"] if costs else ""
    span = counted(len(months), "month")
    if mix:
        first = money_label(mix[0]["cost"], currency)
        total = money_label(sum(month["cost"] for month in mix), currency)
        lines.append(
            f"At the prices under [depot], the repairs cost {first} in the first month, and "
            f"{total} over the plan's {span}."
        )
    elif costs:
        days = {row["month"]: row["days"] for row in tables["failure_forecast"]}
        weeks = sum(month["repairers"] * days[month["month"]] / 7 for month in months)
        a_week_each = costs[0]["cost"] / months[0]["repairers"]
        total = money_label(weeks * a_week_each, currency)
        lines.append(f"Over the plan's {span} they cost {total}.")
    if lines and tables["fleet_advice"][0]["from_downtime"]:
        lines.append("Those costs are upper limits, as they count all downtime as work.")
    return lines


def _predicted_service(advice: Row) -> str:
    """Says how well the worst site is served if a row of fleet_advice is followed."""
    if advice["least_fill_rate"] is not None:
        return (
            f"At least {advice['least_fill_rate']:.1%} of each site's failures then get a spare at "
            "once."
        )
    return f"A site then waits for a spare at most {advice['worst_risk']:.1%} of the time."


def record_in_words(record: Row | None) -> str:
    """Says how a fleet's past plans did, from its row of the query fleet_record if it has one."""
    if not record:
        return (
            "No past plan has tested this yet. With a dated log, `watchbill backfill FROM TO` does."
        )
    return (
        f"In the first month of {counted(record['plans'], 'past plan')}, the real failures would "
        f"have left the worst site waiting {record['actual_risk']:.1%} of the time, against "
        f"{record['predicted_risk']:.1%} promised. Those plans held {rough(record['spares'])} "
        f"spares on average, where hindsight needed {rough(record['hindsight_spares'])}."
    )
