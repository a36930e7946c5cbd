"""Finds when a call arrived, and when its service began and ended."""

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, follows, gaps, median, named, share, spoken
from tasks.setup.draft import Draft, quoted
from watchbill.errors import InputError

_NEARLY_ALL = 0.9
_PROMPT_S = 90  # no unit drives anywhere sooner


def timeline(draft: Draft) -> list[Column]:
    """The columns with a time of day, in the order in which their times usually come."""
    found = [c for c in draft.of_kind("stamp", "clock") if not c.says(vocabulary.NOT_A_STEP)]
    return sorted(found, key=lambda own: sum(follows(other, own) for other in found))


def moments(draft: Draft, time: Column) -> pl.Series:
    """Its seconds, with the row's date where it has none of its own."""
    dates = [draft.column("date"), *draft.of_kind("date")] if time.kind == "clock" else []
    return next((time.seconds + date.seconds for date in dates if date), time.seconds)


def choose_arrival(draft: Draft) -> Column:
    steps = timeline(draft)
    if not steps and "arrived" not in draft.chosen:
        raise InputError(
            "No column holds a time of day, which a log of calls needs. Export the time of each "
            "call; for a log of failures, add --kind failures."
        )
    fullest = max((step.filled for step in steps), default=0)
    full = [step for step in steps if step.filled >= _NEARLY_ALL * fullest]
    early = [
        step
        for step in full
        if not step.says("|".join((*vocabulary.ENDED, vocabulary.ON_SCENE[0], vocabulary.DEPARTED)))
    ]
    first = [step for step in early if not any(follows(other, step) for other in early)]
    # "Arrival" after another time is the unit's arrival on scene.
    by_name = named(early, vocabulary.ARRIVED[:-1])
    if menu := [step for step in full if step.says(vocabulary.MENU)][1:]:
        found, why = (
            menu[-1:],
            "The caller leaves the voice menu then, and needs a person.",
        )
    elif by_name and first and by_name[0] not in first and not _just_before(first[0], by_name[0]):
        found, why = [by_name[0], first[0]], ""  # the names and the values disagree
    elif by_name:
        found, why = by_name[:1], "Its name says so."
        why = "Its name says so, and it comes first." if found[0] in first else why
    else:
        same = all(share(gaps(first[0], other) == 0) >= _NEARLY_ALL for other in first[1:])
        found, why = first[:1] if first and same else first or steps, "It is a row's first time."
    arrived = draft.pick("arrived", found, why, "Which column says when a call came in?")
    if arrived.kind == "clock":
        _choose_date(draft, arrived)
    if (
        arrived.says(vocabulary.UTC)
        and not arrived.cells.str.contains(r"(Z|[+-]\d\d:?\d\d)$").any()
    ):
        draft.choose("times_in_utc", True, f'The name "{arrived.name}" says so.')
    return arrived


def _just_before(first: Column, then: Column) -> bool:
    return not first.says(vocabulary.STARTED[0]) and median(gaps(first, then)) <= 120


def _choose_date(draft: Draft, arrived: Column) -> None:
    dates = [c for c in draft.of_kind("date") if not c.says(vocabulary.NOT_A_STEP)]
    dates = [c for c in dates if c.filled >= _NEARLY_ALL * arrived.filled] or dates
    if not dates and "date" not in draft.chosen:
        raise InputError(
            f'"{arrived.name}" holds times of day, and no column holds their dates. Export one '
            "too, or name its column with --set date=COLUMN and --set date_format=FORMAT."
        )
    own = [word for word in vocabulary.words(arrived.name).split() if word not in ("time", "of")]
    twin = rf"\b({'|'.join(own)})\b" if own else r"^date$"
    dates = named(dates, (twin, *vocabulary.ARRIVED, r"^(call |incident )?date$", "start")) or dates
    if all(other.cells.equals(dates[0].cells) for other in dates):
        dates = dates[:1]
    why = f'"{arrived.name}" has no date of its own. Later times roll over midnight.'
    draft.pick("date", dates, why, f'Which column holds the date of "{arrived.name}"?')
    if arrived.time_format:
        example = arrived.cells.drop_nulls()[0]
        draft.choose(
            "time_format", arrived.time_format, f"Times are bare digits, such as {example}."
        )


def later_steps(draft: Draft, arrived: Column) -> list[Column]:
    return [
        step
        for step in timeline(draft)
        if step is not arrived
        and not step.says(vocabulary.MENU)
        and (0 <= median(gaps(arrived, step)) <= 7 * DAY_S or step.says(vocabulary.STARTED[1]))
    ]


def choose_start(draft: Draft, arrived: Column, later: list[Column]) -> Column | None:
    """A unit is busy from being sent, and so from before it moves or arrives."""
    steps = [step for step in later if not step.says("|".join(vocabulary.ENDED))]
    known = "|".join((*vocabulary.ON_SCENE, *vocabulary.ARRIVED, vocabulary.OTHER_STEP))
    on_scene = draft.column("on_scene")
    before = [step for step in steps if not on_scene or follows(step, on_scene)]
    if on_scene and arrived.says("|".join(vocabulary.STARTED[:2])):
        return draft.column("started")
    found, unknown = named(before, vocabulary.STARTED), [s for s in before if not s.says(known)]
    is_moving = bool(found) and not found[0].says("|".join(vocabulary.STARTED[:-1]))
    if found and not (is_moving and unknown and follows(unknown[0], found[0])):
        why, caution = "Its name says so", ""
    elif (
        unknown
        and unknown[0] is not later[-1]
        and (on_scene or (unknown[0] is steps[0] and _is_prompt(draft, arrived, later)))
    ):
        found, why = unknown, "Its name is not known, but it is the next time in nearly every row"
        caution = f'"{found[0].name}" is taken as the start of service by its place alone.'
    else:
        return draft.column("started")
    wait = spoken(max(0, median(gaps(arrived, found[0]))))
    why += f": typically {wait} after arrival. Waiting is not work."
    draft.choose("started", found[0].name, why, caution)
    return draft.column("started")


def _is_prompt(draft: Draft, arrived: Column, steps: list[Column]) -> bool:
    """Of only two later times, the first is the start if a column of numbers runs from it."""
    wait, whole = (median(gaps(arrived, step)) for step in (steps[0], steps[-1]))
    if len(steps) >= 3:
        return steps[0].filled >= _NEARLY_ALL and wait <= whole / 4
    served = gaps(steps[0], steps[-1])
    is_measured = any(
        share((own.amounts - served).abs() <= 1) > _NEARLY_ALL
        for own in draft.of_kind("number", "length")
    )
    return is_measured or wait <= min(_PROMPT_S, whole / 3)


def choose_on_scene(draft: Draft, arrived: Column, steps: list[Column]) -> None:
    if found := named(
        [own for own in steps if not own.says(vocabulary.DEPARTED)], vocabulary.ON_SCENE
    ):
        after = spoken(median(gaps(arrived, found[0])))
        why = f"Typically {after} after the call, so it is the unit's arrival, not the call's."
        draft.choose("on_scene", found[0].name, why)


def end_candidates(draft: Draft, began: Column, steps: list[Column]) -> list[Column]:
    """Not a step on the way, even if the log has nothing later."""
    last_known = draft.column("on_scene") or began
    on_the_way = "|".join((*vocabulary.STARTED, *vocabulary.ON_SCENE))
    later = [step for step in steps if step is not began and follows(last_known, step)]
    return [
        step
        for step in later
        if step.says("|".join((*vocabulary.ENDED, vocabulary.DEPARTED)))
        or not step.says(on_the_way)
    ]


def choose_end(draft: Draft, began: Column, steps: list[Column]) -> None:
    ends = [step for step in steps if step.says("|".join(vocabulary.ENDED))]
    free = [step for step in ends if not step.says(vocabulary.CLOSING)]
    of_the_unit = [step for step in steps if not step.says(vocabulary.CLOSING)]
    if found := named(free, vocabulary.ENDED):
        end, why = found[-1], "Its name says so"
    elif (
        of_the_unit and of_the_unit[-1].says(vocabulary.DEPARTED) and of_the_unit[-1].filled >= 0.7
    ):
        end, why = of_the_unit[-1], "It is the last time of the work itself"
    elif release := _before_the_closing(draft, began, steps):
        end, ends, why = (
            release,
            steps[-1:],
            f'"{steps[-1].name}" seems to close the record, and this to free the unit',
        )
        later = spoken(median(gaps(end, steps[-1])))
        draft.cautions.append(
            f'"{end.name}" is taken as the end of service. If the unit is busy until '
            f'"{steps[-1].name}", '
            f"{later} later, correct ended."
        )
    elif ends:
        end, why = ends[-1], "Its name says so"
    else:
        usable = [s for s in steps if s.filled >= 0.7 and not s.says(vocabulary.OTHER_STEP)]
        last = usable[-1:] if usable and usable[-1] is steps[-1] else steps
        if len(steps) > 1 and (len(last) != 1 or not usable):
            draft.settle(
                "ended", "Which column says when the server was free again?", _lengths(began, steps)
            )
            return
        end, why = last[0], "Its name is not known, but it is a call's last time"
        caution = f'"{end.name}" is taken as the end of service because it comes last.'
        for other in usable[-2:-1]:
            earlier = spoken(median(gaps(other, end)))
            caution += f' If the unit is free at "{other.name}", {earlier} earlier, correct ended.'
        draft.cautions.append(caution)
    why += f': typically {spoken(median(gaps(began, end)))} after "{began.name}".'
    spare = [
        s for s in ends if s is not end and (end.seconds.is_null() & s.seconds.is_not_null()).any()
    ]
    if spare:
        why += f" Where it is empty, {quoted(spare[:1])} stands in."
    draft.choose("ended", [end.name, spare[0].name] if spare else end.name, why)


def _before_the_closing(draft: Draft, began: Column, steps: list[Column]) -> Column | None:
    """A unit goes, arrives and is freed, and then the record is closed, whether a unit went or not.

    The last time but one frees it if it ends a stretch as long and as varied as a job is.
    """
    if len(steps) < 2 or steps[-2].says(f"{vocabulary.AFTER_THE_SCENE}|{vocabulary.DEPARTED}"):
        return None
    release, closing = steps[-2:]
    before = [
        own
        for own in timeline(draft)
        if follows(began, own) and follows(own, release) and own.filled > 0.5
    ]
    if not before or (len(before) < 2 and not draft.value("on_scene")) or release.filled < 0.7:
        return None
    job = gaps(before[-1], release)
    is_a_job = median(job) >= 0.2 * median(gaps(began, closing)) and (
        job.quantile(0.9) or 0
    ) > 2 * median(job)
    is_always_there = closing.says(vocabulary.CLOSING) or closing.filled >= release.filled
    return release if is_a_job and is_always_there else None


def _lengths(began: Column, steps: list[Column]) -> dict[str, str]:
    return {
        step.name: f'typically {spoken(median(gaps(began, step)))} after "{began.name}", in '
        f"{step.filled:.0%} of rows: {gaps(began, step).clip(0).sum() / 3600:,.0f} busy hours"
        for step in steps
    }
