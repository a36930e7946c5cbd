"""Says in one line what a row of a log is, with the totals that it gives."""

from collections.abc import Sequence

from warehouse.connection import Row
from watchbill.settings import CallSource, Fleet
from watchbill.settings.values import minutes

_INTERVALS = {15: "a quarter of an hour's", 30: "half an hour's", 60: "an hour's"}
_PARTS = {
    "events": "a step of a call",
    "updates": "a change to a call",
    "legs": "a phone that rang for a call",
}


def rows_in_words(source: CallSource | Fleet, checked: Sequence[Row], is_timed: bool = True) -> str:
    """`checked` are the source's rows of `watchbill check`."""

    def total(column: str) -> float:
        return sum(row[column] for row in checked)

    if isinstance(source, Fleet):
        what = _row_of_failures(source, is_filtered=bool(total("filtered")))
        totals = [f"{total('failures'):,.0f} failures"]
        if total("repaired"):
            totals.append(f"{total('repaired'):,} with their repair")
        for row in checked:
            if row["mean_hours_down"]:
                totals.append(f"down for {row['mean_hours_down']:,.2f} hours on average")
            elif row["mean_age_down"]:
                totals.append(f"down for {row['mean_age_down']:,.2f} on average, in units of age")
        others = [(total("filtered"), "Rows left out")]
    else:
        totals = [f"{total('calls'):,.0f} {'units sent' if source.units else 'calls'}"]
        if total("abandoned"):
            totals.append(
                f"{total('abandoned'):,} hung up ({total('abandoned') / total('calls'):.1%})"
            )
        if is_timed:
            hours = total("busy_hours")
            totals.append(f"{hours:,.{0 if hours >= 100 else 1}f} busy hours")
        if (queues := sum(row["calls"] > 0 for row in checked)) > 1:
            totals.append(f"{queues:,} queues")
        what = _row_of_calls(source)
        others = [
            (total("outbound"), "Outbound rows left out"),
            (total("filtered") - total("outbound"), "Other rows left out"),
        ]
    others.append((total("set_aside"), "Rows that cannot be used"))
    more = "".join(f" {said}: {count:,}." for count, said in others if count)
    return f"Each row is {what}: {', '.join(totals)}.{more}"


def _row_of_failures(fleet: Fleet, is_filtered: bool) -> str:
    if fleet.all_clear:
        return "a change of an asset's state"
    if fleet.window_end:
        return "a failure, or the end of watching an asset"
    return "a work order or event" if is_filtered else "a failure"


def _row_of_calls(source: CallSource) -> str:
    if source.interval:
        length = minutes(source.interval)
        return _INTERVALS.get(length, f"{length} minutes'") + " totals"
    if source.folds:
        return _PARTS[str(source.fold)]
    if source.units:
        return "a call, with the units sent to it"
    return "a unit sent to a call" if len(source.id) > 1 and source.on_scene else "a call"
