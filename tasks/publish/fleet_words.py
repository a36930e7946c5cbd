"""A fleet's plan in words: what to buy, whom to hire, and how sure that is."""

from tasks.failures.support import is_enough, is_far_too_small
from tasks.publish.sentences import counted, rough
from warehouse.connection import Row

_WEEK_OF_WORK = 40  # hours, to turn posts that are staffed round the clock into people
_ROUND_THE_CLOCK = 168  # hours a week


def advice_in_words(advice: Row) -> list[str]:
    """Sentences for a row of fleet_advice: first on its spares, then on its repairers."""
    if advice["stock_is_given"]:
        return [_judge_given_stock(advice), _repairers_to_hire(advice)]
    return [_spares_to_buy(advice), _repairers_to_hire(advice), _predicted_service(advice)]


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


def _repairers_to_hire(advice: Row) -> str:
    """Says how many repairers to hire or have, for a row of fleet_advice."""
    needed, employed, hours = advice["repairers"], advice["employed"], advice["hours_per_week"]
    staff = f"{counted(needed, 'repairer')} at {hours:g} hours a week"
    if hours == _ROUND_THE_CLOCK:
        people = rough(needed * hours / _WEEK_OF_WORK)
        staff = (
            f"{counted(needed, 'repairer')} at work round the clock, which is about {people} "
            f"people at {_WEEK_OF_WORK} hours a week"
        )
    if employed is None:
        text = f"Have {staff}."
    elif employed < needed:
        text = f"Hire {needed - employed:,}, to have {staff}."
    else:
        text = f"Hire nobody: you have {employed:,}, and need {staff}."
    if advice["most_repairers"] > max(needed, employed or 0):
        text += f" A later month needs {advice['most_repairers']:,}."
    if advice["from_downtime"]:
        text += " That is an upper limit, as it counts all downtime as work."
    return text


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
