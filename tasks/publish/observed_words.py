"""The service that the log shows, as sentences. They come before any replay or prediction."""

from tasks.publish.sentences import counted, missed, replay_in_words
from warehouse.connection import Row

_FAR_APART = 0.05  # of the calls, and half of the replay's share: a judgement
_MOST_NAMED = 5  # misses, in one alert


def late_in_words(observed: Row) -> str:
    """What the late calls of a row of observed_service did, such as "waited over 20s"."""
    does = missed({"measure": "delayed", **observed}).removesuffix(" for a free unit")
    return does.replace("take", "took", 1).replace("wait", "waited", 1)


def _share_late(observed: Row) -> str:
    calls = " ".join(filter(None, [f"{observed['timed_calls']:,}", observed["priority"], "calls"]))
    said = f"{observed['late_share']:.1%} of {calls} {late_in_words(observed)}"
    if observed["allowed"] is not None:
        said += f" (allowed: {100 * observed['allowed']:g}%)"
    return said


def past_in_words(observed: list[Row], replay: Row | None) -> list[str]:
    """What the log shows of a week, then its row of backtest, then why the two are far apart."""
    said = observed_in_words(observed)
    if replay and replay["calls"]:
        said.append(replay_in_words(replay))
        if observed:
            said += _why_it_differs(observed[0], replay)
    return said


def observed_in_words(week: list[Row]) -> list[str]:
    """One queue's rows of observed_service for one week, with all calls first."""
    if not week:
        return []
    timed = [row for row in week if row["late_share"] is not None]
    if not timed:
        times = "times to the scene" if week[0]["to_scene"] else "waits"
        return [f"Observed: not known, as the log has no {times} in its last finished week."]
    held = [row for row in timed if row["allowed"] is not None] or timed
    shares = "; ".join(_share_late(row) for row in held)
    said = [f"Observed in the log, week of {week[0]['week_start']}: {shares}."]
    if any(row["clearly_missed"] for row in week):
        said[0] += " That clearly misses the standard."
    return said


def _why_it_differs(observed: Row, replay: Row) -> list[str]:
    """Nothing, unless the row for all calls is far from the same week's row of backtest."""
    if observed["late_share"] is None or observed["week_start"] != replay["week_start"]:
        return []
    gap = observed["late_share"] - replay["actual_delayed_share"]
    if abs(gap) <= max(_FAR_APART, replay["actual_delayed_share"] / 2):
        return []
    said = [
        f"The log is far {'worse' if gap > 0 else 'better'} than the replay. The replay takes our "
        "plan to have been worked, and the log shows those who were really on duty."
    ]
    if gap > 0 and not observed["to_scene"]:
        said.append(
            "A logged wait may also hold the time to take and dispatch a call, which no staffing "
            "removes. If so, allow for it in within under [service]."
        )
    return said


def misses_in_words(source: str, misses: list[Row]) -> str:
    """For an alert. A queue of split_by is named after a cell of the log, so it is not named."""
    queues = {row["queue"] for row in misses}
    who = source if queues == {source} else f"{counted(len(queues), 'queue')} of {source}"
    worst = sorted(misses, key=lambda row: row["allowed"] - row["late_share"])[:_MOST_NAMED]
    weeks = [f"In the week of {row['week_start']}, {_share_late(row)}." for row in worst]
    more = " See observed_service for the rest." if len(misses) > len(worst) else ""
    return f"By the log, {who} clearly missed the standard. {' '.join(weeks)}{more}"
