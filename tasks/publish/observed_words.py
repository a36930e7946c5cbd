"""The service that the log shows, as sentences. They come before any replay or prediction."""

from collections import defaultdict

from tasks.publish.sentences import (
    counted,
    late_to_scene,
    replay_in_words,
    service_level,
    time_limit,
)
from warehouse.connection import Row
from watchbill.plans.vocabulary import CENTRE, Vocabulary

_FAR_APART = 0.05  # a share of the calls, by judgement
_MOST_NAMED = 5  # misses, in one alert


def late_in_words(observed: Row) -> str:
    """What the late calls of a row of observed_service did, such as "waited over 20s"."""
    limit = time_limit(observed)
    if observed["to_scene"]:
        return f"took {late_to_scene(limit)}"
    return f"waited over {limit}" if limit else "waited"


def _late_share_in_words(observed: Row, words: Vocabulary) -> str:
    """A row of observed_service as a phrase, such as "4.0% of 500 calls waited (allowed: 10%)"."""
    noun = f"{observed['priority']} calls" if observed["priority"] else "calls"
    calls = f"{observed['timed_calls']:,} {noun}"
    if words is CENTRE:
        return service_level(observed, observed["late_share"], calls)
    text = f"{observed['late_share']:.1%} of {calls} {late_in_words(observed)}"
    if observed["allowed"] is not None:
        text += f" (allowed: {100 * observed['allowed']:g}%)"
    return text


def past_in_words(observed: list[Row], replay: Row | None, words: Vocabulary) -> list[str]:
    """Sentences on a finished week: what the log shows, what its replay gave, and why they differ.

    `observed` holds its rows of observed_service, with all calls first. `replay` is from backtest.
    """
    lines = observed_in_words(observed, words)
    if replay and replay["calls"]:
        lines.append(replay_in_words(replay, words))
        if observed:
            lines += _why_replay_differs(observed[0], replay, words)
    return lines


def observed_in_words(observed: list[Row], words: Vocabulary) -> list[str]:
    """A line on one queue's rows of observed_service for one week, or no line if there are none."""
    if not observed:
        return []
    all_calls = observed[0]
    timed = [row for row in observed if row["late_share"] is not None]
    if not timed:
        times = "times to the scene" if all_calls["to_scene"] else "waits"
        return [f"Observed: not known, as the log has no {times} in its last finished week."]
    with_limit = [row for row in timed if row["allowed"] is not None]
    shares = "; ".join(_late_share_in_words(row, words) for row in with_limit or timed)
    text = f"Observed in the log, week of {all_calls['week_start']}: {shares}."
    if any(row["clearly_missed"] for row in observed):
        text += " That clearly misses the standard."
    return [text]


def _why_replay_differs(observed: Row, replay: Row, words: Vocabulary) -> list[str]:
    """Explains a wide gap between a week's late share in the log and in its row of backtest.

    A gap is wide if it is above both `_FAR_APART` and half of the replay's share.
    """
    if observed["late_share"] is None or observed["week_start"] != replay["week_start"]:
        return []
    gap = observed["late_share"] - replay["actual_delayed_share"]
    if abs(gap) <= max(_FAR_APART, replay["actual_delayed_share"] / 2):
        return []
    lines = [
        f"The log is far {'worse' if gap > 0 else 'better'} than the replay. The replay takes our "
        "plan to have been worked, and the log shows those who were really on duty."
    ]
    if gap > 0 and words is not CENTRE and not observed["to_scene"]:
        lines.append(
            "A logged wait may also hold the time to take and dispatch a call, which no staffing "
            "removes. If so, allow for it in within under [service]."
        )
    return lines


def misses_in_words(source: str, misses: list[Row], words: Vocabulary) -> str:
    """The text of an alert on a source's rows of observed_service that clearly miss the standard.

    A queue of split_by is not named, as its name is a value from the log.
    """
    queues = {row["queue"] for row in misses}
    who = source if queues == {source} else f"{counted(len(queues), 'queue')} of {source}"
    worst = sorted(misses, key=lambda row: row["allowed"] - row["late_share"])[:_MOST_NAMED]
    by_week = defaultdict(list)
    for row in worst:
        by_week[row["week_start"]].append(_late_share_in_words(row, words))
    verb = "there was " if words is CENTRE else ""
    weeks = [
        f"In the week of {week}, {verb}{'; '.join(shares)}." for week, shares in by_week.items()
    ]
    more = " See observed_service for the rest." if len(misses) > len(worst) else ""
    return f"By the log, {who} clearly missed the standard. {' '.join(weeks)}{more}"
