"""The rota as staffed, and the teams' cycle, as sentences for the terminal and the report."""

from collections import Counter
from collections.abc import Sequence

from tasks.publish.sentences import amount
from warehouse.connection import Row
from watchbill.plans.vocabulary import Vocabulary

_PARTS_OF_DAY = ("00:00-06:00", "06:00-12:00", "12:00-18:00", "18:00-24:00")
_STANDS_OUT = 1 / 3  # of the hours, in one of those parts


def staffed_in_words(staffed: Row, words: Vocabulary) -> str:
    """Describes the row of plan_summary for the rota as staffed."""
    if staffed["worse_than_plan"]:
        return str(staffed["note"])
    prediction = words.prediction(staffed["predicted_delayed_share"])
    return f"As the rota staffs it, {prediction}, which is no worse than the plan."


def shortfall_in_words(row: Row) -> str:
    """Describes a row of the query shortfalls."""
    return f"{row['queue']}, week of {row['week_start']}: {row['note']}"


def staffed_replay_in_words(replay: Row, words: Vocabulary) -> list[str]:
    """A sentence on a finished week's row of backtest for the rota, unless it had no calls."""
    if not replay["calls"]:
        return []
    actual, predicted = replay["actual_delayed_share"], replay["predicted_delayed_share"]
    return [
        f"Against the rota as staffed, that week gave {words.service(actual)}, where "
        f"{words.share(predicted)} was predicted."
    ]


def cycle_in_words(cycle: Row, slots: Sequence[Row]) -> list[str]:
    """Sets the teams' cycle beside the need and the plan, from its summary and its slots."""
    # By slot, as a long shift's paid hours all count in the week in which it starts.
    saved = sum(slot["vs_recommended"] for slot in slots) * 168 / len(slots)
    change = f"saves {amount(saved)} hours" if saved >= 0 else f"needs {amount(-saved)} hours more"
    lines = [
        "Under the teams' cycle, with nobody away and no relief, "
        f"{cycle['predicted_delayed_share']:.1%} of calls would be delayed. The plan, which is "
        f"free of the cycle, {change} on duty."
    ]
    for column, hours, side in (
        ("deficit", cycle["shortfall_hours"], "under"),
        ("surplus", cycle["surplus_hours"], "over"),
    ):
        by_part = Counter[str]()
        for slot in slots:
            by_part[_PARTS_OF_DAY[slot["slot_start"].hour // 6]] += slot[column]
        if hours:
            [(part, most)] = by_part.most_common(1)
            share = most / by_part.total()
            when = f"{share:.0%} of them in {part}" if share >= _STANDS_OUT else "at all hours"
            lines.append(f"The cycle is {amount(hours)} hours {side} the need, {when}.")
    return lines
