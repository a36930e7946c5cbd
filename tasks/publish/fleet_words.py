"""A fleet's plan in words: what to buy, whom to hire, and how sure that is."""

from tasks.failures.support import is_enough, is_far_too_small
from tasks.publish.sentences import counted, rough
from warehouse.connection import Row

_WEEK_OF_WORK = 40  # hours, to turn posts that are staffed round the clock into people


def advice_in_words(advice: Row) -> list[str]:
    """A row of fleet_advice."""
    if advice["stock_is_given"]:
        return [_given_stock(advice), _repairers(advice)]
    return [_spares(advice), _repairers(advice), _promise(advice)]


def _given_stock(advice: Row) -> str:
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


def _spares(advice: Row) -> str:
    need, owned, at_sites = advice["spares"], advice["owned"], advice["spares"] - advice["at_depot"]
    where = "at the depot" if not at_sites else "at the sites" if at_sites == need else ""
    where = f", all {where}" if where else f", {advice['at_depot']:,} of them at the depot"
    held = counted(need, "spare") + where * (need > 1)
    if owned is None:
        said = f"Hold {held}: buy those that you lack." if need else "No spares are needed now."
    elif owned < need:
        said = f"Buy {counted(need - owned, 'spare')}, to hold {held}."
    else:
        said = f"Buy no spares: you have {owned:,}, and need {need:,}."
    later = advice["most_spares"]
    return said + f" A later month needs {later:,}." * (later > max(need, owned or 0))


def _repairers(advice: Row) -> str:
    need, have, hours = advice["repairers"], advice["employed"], advice["hours_per_week"]
    staff = f"{counted(need, 'repairer')} at {hours:g} hours a week"
    if hours == 168:
        people = rough(need * hours / _WEEK_OF_WORK)
        staff = (
            f"{counted(need, 'repairer')} at work round the clock, which is about {people} people "
            f"at {_WEEK_OF_WORK} hours a week"
        )
    if have is None:
        said = f"Have {staff}."
    elif have < need:
        said = f"Hire {need - have:,}, to have {staff}."
    else:
        said = f"Hire nobody: you have {have:,}, and need {staff}."
    said += f" A later month needs {advice['most_repairers']:,}." * (
        advice["most_repairers"] > max(need, have or 0)
    )
    return (
        said
        + " That is an upper limit, as it counts all downtime as work." * advice["from_downtime"]
    )


def _promise(advice: Row) -> str:
    if advice["least_fill_rate"] is not None:
        return (
            f"At least {advice['least_fill_rate']:.1%} of each site's failures then get a spare at "
            "once."
        )
    return f"A site then waits for a spare at most {advice['worst_risk']:.1%} of the time."


def record_in_words(record: Row | None) -> str:
    """A row of the query fleet_record."""
    if not record:
        return (
            "No past plan has tested this yet. With a dated log, `watchbill backfill FROM TO` does."
        )
    return (
        f"In the first month of {counted(record['plans'], 'past plan')}, the real failures would "
        f"have left the worst site waiting {record['actual_risk']:.1%} of the time, against "
        f"{record['predicted_risk']:.1%} promised. Those plans held {rough(record['spares'])} "
        "spares "
        f"on average, where hindsight needed {rough(record['hindsight_spares'])}."
    )
