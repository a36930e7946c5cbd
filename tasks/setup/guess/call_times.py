"""Finds when a call arrived, and when its service began and ended."""

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import (
    DAY_S,
    Column,
    follows,
    gaps,
    is_bunched,
    median,
    named,
    share,
    spoken,
)
from tasks.setup.draft import Draft, each_as
from watchbill.errors import InputError

_NEARLY_ALL = 0.9
_MOST = 0.7
_PROMPT_S = 90  # no unit drives anywhere sooner
_KNOWN_STEPS = (
    *(*vocabulary.ARRIVED, *vocabulary.STARTED, *vocabulary.ON_SCENE, *vocabulary.ENDED),
    *(vocabulary.OTHER_STEP, vocabulary.MENU),
)


def timeline(draft: Draft) -> list[Column]:
    """The columns with a time of day, in the order in which their times usually come."""
    times = [c for c in draft.of_kind("stamp", "clock") if not c.says(vocabulary.NOT_A_STEP)]
    spread = [time for time in times if not is_bunched(time.seconds)] or times
    spread = [time for time in spread if not any(_rounds_down(time, other) for other in spread)]
    steps: list[Column] = []
    for time in sorted(spread, key=is_unknown):
        if not any(_is_a_twin(step, time) for step in steps):
            steps.append(time)
    return sorted(steps, key=lambda step: sum(follows(other, step) for other in steps))


def _rounds_down(time: Column, other: Column) -> bool:
    """Whether `time` is only the hour or the quarter of an hour in which the other falls."""
    if share(time.seconds % 900 == 0) < 0.99 or share(other.seconds % 300 == 0) > 0.5:
        return False
    apart = gaps(time, other)
    return any(share(apart == other.seconds % step) > 0.99 for step in (900, 1800, 3600)) and not (
        other.says(*vocabulary.ENDED)
    )


def _is_a_twin(step: Column, time: Column) -> bool:
    """Whether `time` is the same moment once more, on the same clock or in another zone."""
    if step.kind != time.kind:
        return False
    apart = gaps(step, time).head(2000).drop_nulls()
    if apart.is_empty() or share((apart + 1) % 1800 <= 2) < 0.99 or apart.n_unique() > 6:
        return False
    if abs(median(apart)) <= 1:
        return is_unknown(time)
    names_a_zone = any(column.says(vocabulary.UTC, r"\blocal\b") for column in (step, time))
    return abs(median(apart)) <= DAY_S / 2 and (names_a_zone or is_unknown(step))


def is_unknown(step: Column) -> bool:
    """Whether its name is that of no step of a call that we know."""
    return not step.says(*_KNOWN_STEPS)


def moments(draft: Draft, time: Column) -> pl.Series:
    """Its seconds, with the row's date where it has none of its own."""
    if time.kind != "clock":
        return time.seconds
    dates = draft.columns_of("date") or draft.of_kind("date")
    return time.seconds + dates[0].seconds if dates else time.seconds


def choose_arrival(draft: Draft) -> Column:
    """Chooses `arrived`, with its date if it is a bare time of day, and gives its column."""
    steps = timeline(draft)
    if not steps and "arrived" not in draft.chosen:
        raise InputError(
            "No column holds a time of day, which a log of calls needs. Export the time of each "
            "call; for a log of failures, add --kind failures."
        )
    found, why = _arrival_candidates(steps)
    arrived = draft.pick("arrived", found, why, "Which column says when a call came in?")
    if arrived.kind == "clock":
        _choose_date(draft, arrived)
    has_offsets = arrived.cells.str.contains(r"(Z|[+-]\d\d:?\d\d)$").any()
    if arrived.says(vocabulary.UTC) and not has_offsets:
        draft.choose("times_in_utc", True, f'The name "{arrived.name}" says so.')
    return arrived


def _arrival_candidates(steps: list[Column]) -> tuple[list[Column], str]:
    """The columns most likely to be the arrival, and the reason to give if there is only one."""
    fullest = max((step.filled for step in steps), default=0)
    full = [step for step in steps if step.filled >= _NEARLY_ALL * fullest]
    if len(menu := [step for step in full if step.says(vocabulary.MENU)]) > 1:
        return menu[-1:], "The caller leaves the voice menu then, and needs a person."
    late = (*vocabulary.ENDED, vocabulary.AT_THE_SCENE, vocabulary.DEPARTED)
    if named(full, *vocabulary.CAME_IN):
        full = [step for step in full if not step.says(vocabulary.OCCURRED)] or full
    early = [step for step in full if not step.says(*late)]
    first = [step for step in early if not any(follows(other, step) for other in early)]
    by_name = named(early, *vocabulary.CAME_IN)
    if not by_name:
        return first or steps, "It is a row's first time."
    if by_name[0] in first:
        return by_name[:1], "Its name says so, and it comes first."
    if first and not _just_before(first[0], by_name[0]):
        return [by_name[0], first[0]], ""  # the names and the values disagree
    return by_name[:1], "Its name says so."


def _just_before(first: Column, then: Column) -> bool:
    """Whether `first` is typically within two minutes before `then`, and is no dispatch."""
    return not first.says(vocabulary.ASSIGNED) and median(gaps(first, then)) <= 120


def _choose_date(draft: Draft, arrived: Column) -> None:
    """Chooses the column that dates `arrived`, which holds bare times of day."""
    dates = [c for c in draft.of_kind("date") if not c.says(vocabulary.NOT_A_STEP)]
    dates = [c for c in dates if c.filled >= _NEARLY_ALL * arrived.filled] or dates
    if not dates and "date" not in draft.chosen:
        raise InputError(
            f'"{arrived.name}" holds times of day, and no column holds their dates. Export one '
            "too, or name its column with --set date=COLUMN and --set date_format=FORMAT."
        )
    words = [word for word in vocabulary.words(arrived.name).split() if word not in ("time", "of")]
    twin = rf"\b({'|'.join(words)})\b" if words else r"^date$"
    dates = named(dates, twin, *vocabulary.ARRIVED, r"^(call |incident )?date$", "start") or dates
    why = f'"{arrived.name}" has no date of its own. Later times roll over midnight.'
    draft.pick("date", dates, why, f'Which column holds the date of "{arrived.name}"?')
    if arrived.time_format:
        why = f"Times are bare digits, such as {arrived.cells.drop_nulls()[0]}."
        draft.choose("time_format", arrived.time_format, why)


def later_steps(draft: Draft, arrived: Column) -> list[Column]:
    """The columns of times that typically come within a week after the arrival, in order."""
    steps = [s for s in timeline(draft) if s is not arrived]
    steps = [step for step in steps if not step.says(vocabulary.MENU, vocabulary.OCCURRED)]
    return [
        step
        for step in steps
        if 0 <= median(gaps(arrived, step)) <= 7 * DAY_S or step.says(vocabulary.MOBILISED)
    ]


def choose_start(draft: Draft, arrived: Column, later: list[Column]) -> Column | None:
    """Chooses `started` from the `later` times, if one fits, and gives its column.

    A unit is busy from being sent, and so from before it moves or arrives.
    """
    on_scene = scene_moment(draft)
    is_sent_later = any(
        on_scene and follows(step, on_scene) for step in named(later, vocabulary.ASSIGNED)
    )
    if on_scene and arrived.says(*vocabulary.SENT) and not is_sent_later:
        return draft.column("started")
    taken = draft.columns_of("ended")
    steps = [step for step in later if not step.says(*vocabulary.ENDED) and step not in taken]
    before = [step for step in steps if not on_scene or follows(step, on_scene)]
    by_name = named(before, *vocabulary.STARTED)
    unknown = list(filter(is_unknown, before))
    says_sent = by_name and by_name[0].says(*vocabulary.SENT, vocabulary.BEGAN)
    if by_name and (says_sent or not (unknown and follows(unknown[0], by_name[0]))):
        start, why, caution = by_name[0], "Its name says so", ""
    elif (
        unknown
        and unknown[0] is not later[-1]
        and (on_scene or (unknown[0] is steps[0] and _is_prompt(draft, arrived, later)))
    ):
        start, why = (
            unknown[0],
            "Its name is not known, but it is the next time in nearly every row",
        )
        caution = (
            f'"{start.name}" is taken as the start of service only because of its order among the '
            "times."
        )
    else:
        return draft.column("started")
    wait = spoken(max(0, median(gaps(arrived, start))))
    why += f": typically {wait} after arrival. Waiting is not work."
    draft.choose("started", start.name, why, caution)
    return draft.column("started")


def _is_prompt(draft: Draft, arrived: Column, steps: list[Column]) -> bool:
    """Whether the first of the later `steps` comes soon enough to be the start of service.

    With only two steps, it also counts if a column of numbers measures the time between them.
    """
    wait, whole = (median(gaps(arrived, step)) for step in (steps[0], steps[-1]))
    if len(steps) >= 3:
        return steps[0].filled >= _NEARLY_ALL and wait <= whole / 4
    served = gaps(steps[0], steps[-1])
    is_measured = any(
        share((column.amounts - served).abs() <= 1) > _NEARLY_ALL
        for column in draft.of_kind("number", "length")
    )
    return is_measured or wait <= min(_PROMPT_S, whole / 3)


def scene_moment(draft: Draft) -> Column | None:
    """The column of arrivals on scene, unless it holds lengths of time."""
    column = draft.column("on_scene")
    return column if column and column.kind not in ("number", "length") else None


def choose_on_scene(draft: Draft, arrived: Column, steps: list[Column]) -> None:
    stays = [step for step in steps if not step.says(vocabulary.DEPARTED)]
    if found := named(stays, *vocabulary.ON_SCENE):
        after = spoken(median(gaps(arrived, found[0])))
        why = f"Typically {after} after the call, so it is the unit's arrival, not the call's."
        draft.choose("on_scene", found[0].name, why)


def end_candidates(draft: Draft, began: Column, steps: list[Column]) -> list[Column]:
    """The times after `began` and the scene that could end service. A step on the way cannot."""
    last_known = scene_moment(draft) or began
    later = [step for step in steps if step is not began and follows(last_known, step)]
    return [
        step
        for step in later
        if step.says(*vocabulary.ENDED, vocabulary.DEPARTED)
        or not step.says(*vocabulary.STARTED, *vocabulary.ON_SCENE)
    ]


def choose_end(draft: Draft, began: Column, steps: list[Column]) -> None:
    """Chooses `ended` from the `steps`, which are in order of time.

    The time that frees the server is preferred to the one that closes the record. Another end may
    be named too, to stand in where the first is empty.
    """
    ends = [step for step in steps if step.says(*vocabulary.ENDED)]
    of_the_unit = [step for step in steps if not step.says(vocabulary.CLOSING)]
    caution = ""
    if free := named(of_the_unit, *vocabulary.ENDED):
        end, why = free[-1], "Its name says so"
    elif (
        of_the_unit
        and of_the_unit[-1].says(vocabulary.DEPARTED)
        and of_the_unit[-1].filled >= _MOST
    ):
        end, why = of_the_unit[-1], "It is the last time of the work itself"
    elif release := _before_the_closing(draft, began, steps):
        end, ends = release, steps[-1:]
        why = (
            f'"{steps[-1].name}" seems to close the record, and this column seems to be when the '
            "unit was free"
        )
        caution = (
            f'"{end.name}" is taken as the end of service. If the unit is busy until '
            f'"{steps[-1].name}", {spoken(median(gaps(end, steps[-1])))} later, correct ended.'
        )
    elif ends:
        end, why = ends[-1], "Its name says so"
    else:
        if len(steps) > 1:
            question = "Which column says when the server was free again?"
            draft.leave_open("ended", question, each_as("ended", reversed(steps)))
        end, why = steps[-1], "Its name is not known, but it is a call's last time"
    why += f': typically {spoken(median(gaps(began, end)))} after "{began.name}".'
    is_missing = end.seconds.is_null()
    for spare in ends:
        if (is_missing & spare.seconds.is_not_null()).any():
            why += f' Where it is empty, "{spare.name}" stands in.'
            draft.choose("ended", [end.name, spare.name], why, caution)
            return
    draft.choose("ended", end.name, why, caution)


def _before_the_closing(draft: Draft, began: Column, steps: list[Column]) -> Column | None:
    """The last time but one, if that seems to free the unit and the last to close the record.

    It does if it ends a stretch as long and as varied as a job is.
    """
    if len(steps) < 2 or steps[-2].says(vocabulary.AFTER_THE_SCENE, vocabulary.DEPARTED):
        return None
    release, closing = steps[-2:]
    before = [
        step
        for step in timeline(draft)
        if follows(began, step) and follows(step, release) and step.filled > 0.5
    ]
    if not before or (len(before) < 2 and not draft.value("on_scene")) or release.filled < _MOST:
        return None
    job = gaps(before[-1], release)
    is_long = median(job) >= 0.2 * median(gaps(began, closing))
    is_varied = (job.quantile(0.9) or 0) > 2 * median(job)
    is_always_there = closing.says(vocabulary.CLOSING) or closing.filled >= release.filled
    return release if is_long and is_varied and is_always_there else None
