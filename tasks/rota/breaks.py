"""Gives each person on a shift their own breaks, from those that its plan has."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from tasks.clock import with_utc
from tasks.rota.inputs import RotaInputs
from tasks.rota.local_posts import shift_rules_of
from tasks.schedule.stored_shifts import break_rules_for
from warehouse.connection import Row
from watchbill.rota.breaks import Breaks, CrewBreak
from watchbill.rota.instance import Lines
from watchbill.rota.people import Post
from watchbill.settings import ShiftRules
from watchbill.settings.values import minutes

_COLUMNS = ("person", "queue", "day", "break_start", "break_end", "paid")


def break_rows(inputs: RotaInputs, lines: Lines) -> list[Row]:
    """Rows of rota_break: a set of breaks for each unit on each shift in `lines`, by person.

    The sets come from the shift's plan. A unit that had one of them in the last edition keeps it.
    """
    last_edition = inputs.replaced or inputs.stored
    published: dict[tuple, dict[str, Breaks]] = defaultdict(dict)  # by shift, and then by unit
    for (name, day), breaks in last_edition.breaks.items():
        if post := last_edition.line_of(name).get(day):
            published[_shift_of(post)][_unit_of(name, post)] = breaks
    planned = {
        (*times, plan.queue, ""): turns
        for plan in inputs.planned
        for times, turns in plan.turns.items()
    }
    holders: dict[tuple, dict[str, Post]] = defaultdict(dict)  # by shift, and then by name
    for name, line in sorted(lines.items()):
        for post in line.values():
            holders[_shift_of(post)][name] = post

    rows = []
    for shift, posts in holders.items():
        post = next(iter(posts.values()))
        units = defaultdict(list)
        for name, held in posts.items():
            units[_unit_of(name, held)].append(name)
        # A day that is over keeps its breaks, and so does a shift that no plan has any more.
        in_plan = _that_fit(planned.get(shift, []), post)[: len(units)]
        before = _that_fit(list(published[shift].values()), post)
        turns = (before or in_plan) if post.day < inputs.present else (in_plan or before)
        rules = shift_rules_of(inputs.project, post.queue)
        chosen = {
            unit: breaks
            for unit, names in units.items()
            if (breaks := _chosen_by_hand(inputs, names[0], posts[names[0]]))
        }
        left = list(turns)
        for breaks in chosen.values():
            if breaks in left:
                left.remove(breaks)
        others = [unit for unit in units if unit not in chosen]
        for unit, breaks in [*chosen.items(), *_deal(left, others, published[shift], post, rules)]:
            rows += [
                (name, post.queue, post.day, *pause) for name in units[unit] for pause in breaks
            ]
    if not rows:
        return []
    return with_utc(pl.DataFrame(rows, _COLUMNS, orient="row"), inputs.project.timezone).to_dicts()


def _chosen_by_hand(inputs: RotaInputs, name: str, post: Post) -> Breaks:
    """The breaks that someone keeps on an edited day: those just chosen, or else their old ones.

    So a break that was moved stays there, and overtime does not move one that has been taken.
    """
    last_edition = inputs.replaced or inputs.stored
    had = last_edition.line_of(name).get(post.day)
    breaks = inputs.stored.breaks.get((name, post.day), ())
    is_edited = post.day in inputs.stored.pins.get(name, ())
    are_chosen = breaks != last_edition.breaks.get((name, post.day), ())
    starts_as_it_did = had and had.start == post.start
    if is_edited and (are_chosen or starts_as_it_did) and _that_fit([breaks], post):
        return breaks if all(pause.end <= post.end for pause in breaks) else ()
    return ()


def _shift_of(post: Post) -> tuple:
    """A key that the posts share whose breaks are dealt together. Cover and spares are apart."""
    return *post.shift, "" if post.unit else post.seat


def _unit_of(name: str, post: Post) -> str:
    """A key that those share who ride together. Someone in no unit is one by themselves."""
    return f"unit {post.unit}" if post.unit else f"person {name}"


def _that_fit(turns: list[Breaks], post: Post) -> list[Breaks]:
    """Those sets of breaks that add up to the post's break minutes, and so keep its paid hours."""
    return [
        breaks
        for breaks in turns
        if sum(minutes(pause.end - pause.start) for pause in breaks) == post.break_minutes
    ]


def _deal(
    turns: list[Breaks], names: list[str], had: dict[str, Breaks], post: Post, rules: ShiftRules
) -> Iterator[tuple[str, Breaks]]:
    """Deals `turns`, which are sets of breaks for one shift, to the units that work it, by `names`.

    Each keeps the set that they `had` if it is still among them, and the rest go in order. Someone
    for whom none is left keeps what they had, or else gets the breaks of [shifts].
    """
    left, waiting = Counter(turns), []
    for name in names:
        if name in had and left[had[name]] > 0:
            left[had[name]] -= 1
            yield name, had[name]
        else:
            waiting.append(name)
    free = sorted(left.elements())
    for number, name in enumerate(waiting):
        if number < len(free):
            yield name, free[number]
        elif name in had and _that_fit([had[name]], post):
            yield name, had[name]
        else:
            yield name, _unplanned_breaks(post, rules, turn=number)


def _unplanned_breaks(post: Post, rules: ShiftRules, turn: int) -> Breaks:
    """Breaks for someone whom the plan gives none, placed by the rules of [shifts].

    Each `turn` starts one break's length later, so that colleagues are not all away at once. If
    those breaks do not add up to the post's break minutes, there is one break in its middle.
    """
    breaks, free_from = [], post.start
    for rule in sorted(break_rules_for(rules, post.span), key=lambda rule: rule.earliest):
        latest = min(rule.latest, post.end - post.start - rule.length)
        choices = (latest - rule.earliest) // rule.length + 1
        start = max(free_from, post.start + rule.earliest + turn % choices * rule.length)
        free_from = start + rule.length
        breaks.append(CrewBreak(start, free_from, rule.paid))
    if _that_fit([tuple(breaks)], post):
        return tuple(breaks)
    if not post.break_minutes:
        return ()
    start = post.start + timedelta(minutes=(post.span - post.break_minutes) // 2)
    return (
        CrewBreak(start, start + timedelta(minutes=post.break_minutes), not post.unpaid_minutes),
    )
