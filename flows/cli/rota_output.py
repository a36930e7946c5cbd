"""What `watchbill rota` prints."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.output import emit, emit_grid, say
from flows.cli.summary import show_outputs, show_shortfalls

if TYPE_CHECKING:
    from flows.rota import Revision
    from tasks.publish.rota_words import RotaTables
    from tasks.rota.repair import LostShift
    from tasks.rota.undo import UndoneChange
    from warehouse.connection import Row

_SHIFT_COLUMNS = ("person", "queue", "shift_start", "shift_end", "is_extra")
_SEAT_COLUMNS = ("seat", "unit", "team", "station")
_LOST_COLUMNS = (
    *("shift_start", "shift_end", "queue", "covered_by", "could_cover"),
    *("delayed_share", "open_delayed_share", "person", "seat", "spare"),
)
_CHANGE_COLUMNS = ("person", "day", "was", "becomes", "inside_notice", "reason")
_RECORD_COLUMNS = ("edition", "made_at", "made_by", "reason", "person", "day", "was", "becomes")
_MOST_NAMED = 8


def show_rota(tables: "RotaTables", form: str, with_totals: bool) -> None:
    """Prints the rota's weeks, and why any shift is open."""
    from tasks.publish.rota_words import open_grid, totals_grid

    _show_weeks(tables, form)
    if form == "table":
        if with_totals:
            emit_grid(totals_grid(tables))
        if rows := open_grid(tables).rows:
            say(["Open shifts.", *(_open_shift_in_words(*row) for row in rows)])


def show_past_rota(tables: "RotaTables", form: str) -> None:
    """Prints an earlier edition's weeks, under who made it and when."""
    [summary] = tables["rota_summary"]
    if form == "table":
        by = f" by {summary['made_by']} ({summary['reason']})" if summary["reason"] else ""
        say([f"Edition {summary['edition']}, made on {summary['made_at']:%Y-%m-%d at %H:%M}{by}."])
    _show_weeks(tables, form, is_published=False)


def _show_weeks(tables: "RotaTables", form: str, is_published: bool = True) -> None:
    """Prints the summary and a grid for each week; or as CSV or JSON, a row for each shift."""
    from tasks.publish.money_words import rota_cost_in_words
    from tasks.publish.rota_words import rota_in_words, week_grids

    if form != "table":
        return _emit_columns(tables["rota_shift"], form, (*_SHIFT_COLUMNS, *_SEAT_COLUMNS))
    costs = rota_cost_in_words(tables.get("rota_cost", []))
    say(rota_in_words(tables["rota_summary"][0], is_published) + costs)
    for _, grid in week_grids(tables):
        emit_grid(grid)
    return None


def show_day(tables: "RotaTables", day: date, form: str) -> None:
    """Prints who works on a day, with their breaks."""
    from tasks.publish.rota_words import daily_grid, daily_rows

    rows = [row for row in daily_rows(tables) if row["day"] == day]
    if form != "table":
        return _emit_columns(rows, form, (*_SHIFT_COLUMNS, "breaks", *_SEAT_COLUMNS))
    return emit_grid(daily_grid(rows))


def show_changes(changes: list["Row"], form: str) -> None:
    """Prints rows of rota_change, with who made each, when and why."""
    if form != "table":
        return _emit_columns(changes, form, (*_RECORD_COLUMNS, "inside_notice"))
    if not changes:
        return say(["No published day has been changed."])
    to_the_minute = [
        row | {"made_at": row["made_at"] and f"{row['made_at']:%Y-%m-%d %H:%M}"} for row in changes
    ]
    return emit(to_the_minute, form, _RECORD_COLUMNS, across=True)


def show_repair(root: Path, revision: "Revision", days: str, is_over: bool, form: str) -> None:
    """Prints what becomes of each shift that an absence takes away, and then the changes."""
    if form != "table":
        return emit([lost.row for lost in revision.lost], form, _LOST_COLUMNS)
    for name in revision.names:
        theirs = [lost for lost in revision.lost if lost.person == name]
        heading = f"{name} {'can work' if is_over else 'is away'}: {days}."
        if not theirs and not is_over:
            heading += " No shift of theirs on the rota falls then."
        say([heading, *(line for lost in theirs for line in _lost_shift_in_words(lost))])
    if len({lost.person for lost in revision.lost}) > 1:
        say(["The figures for each open shift assume that all of these shifts are left open."])
    return show_revision(root, revision, form)


def show_revision(root: Path, revision: "Revision", form: str) -> None:
    """Prints an edition's changes and its summary, and whether it has been published."""
    from tasks.publish.rota_words import change_grid, rota_in_words

    changes = revision.edition.changes
    if form != "table":
        return _emit_columns(changes, form, _CHANGE_COLUMNS)
    if revision.undone:
        say(list(_undone_in_words(revision.undone)))
    if changes:
        grid = change_grid(changes)
        emit_grid(grid if revision.is_kept else grid._replace(note="These would be the changes."))
    sentences = rota_in_words(revision.edition.summary, revision.is_kept)
    if not revision.is_kept:
        return say([*sentences, "The published rota is as it was."])
    say(sentences)
    show_shortfalls(root)
    return show_outputs(root)


def _undone_in_words(undone: "UndoneChange") -> Iterator[str]:
    """Lines on which change an undo takes back, and on whose days of absence that alters."""
    from tasks.roster.words import first_few

    edition = undone.edition
    what = "return to work" if undone.absent_again else edition["reason"]
    when = f"{edition['made_at']:%Y-%m-%d at %H:%M}"
    yield f"This takes back the {what} that {edition['made_by']} entered on {when}."
    for words, days_by_name in (
        ("is no longer absent", undone.no_longer_absent),
        ("is absent again", undone.absent_again),
    ):
        for name, days in sorted(days_by_name.items()):
            yield f"{name} {words}: {first_few([str(day) for day in sorted(days)], ', ')}."


def _lost_shift_in_words(lost: "LostShift") -> Iterator[str]:
    """Lines on who gets a lost shift, who else could, and what leaving it open does to service."""
    from tasks.publish.rota_words import shift_and_seat

    if lost.covered_by:
        outcome = f"goes to {lost.covered_by}."
    elif lost.why_open:
        outcome = f"stays open. {lost.why_open}"
    else:
        outcome = "is not needed."
    yield f"{shift_and_seat(lost.row)}, {lost.post.queue}: {outcome}"
    if lost.spare:
        yield f"  Spare on that shift, with no unit: {'; '.join(lost.spare)}."
    if lost.is_past:
        return
    others = [name for name in lost.could_cover if name != lost.covered_by]
    names = "; ".join(others[:_MOST_NAMED]) or "nobody"
    if len(others) > _MOST_NAMED:
        names += f", and {len(others) - _MOST_NAMED} more"
    yield f"  {'Who else' if lost.covered_by else 'Who'} could lawfully cover it: {names}."
    if shares := lost.delayed_shares:
        yield (
            f"  Left open, {shares.if_open:.1%} of calls in its hours are delayed, against "
            f"{shares.if_covered:.1%} if covered."
        )


def _emit_columns(rows: Sequence["Row"], form: str, columns: tuple[str, ...]) -> None:
    emit([{column: row[column] for column in columns} for row in rows], form, columns)


def _open_shift_in_words(
    when: str, queue: str, people: int, why: str, cure: str, could_cover: str | None
) -> str:
    text = f"{when}, {queue}, {people} short. {why} {cure}"
    return f"{text} Could cover: {could_cover}." if could_cover else text
