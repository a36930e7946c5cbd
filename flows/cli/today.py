"""`watchbill today`."""

from datetime import datetime, time
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.cli.options import MOMENT, common, start_quickly
from flows.cli.output import emit_figures, say
from watchbill.errors import InputError, printable

if TYPE_CHECKING:
    from tasks.today.answer import Today


@click.command()
@click.option("--at", type=MOMENT, help='As of this past "DATE TIME", from the calls before it.')
@click.option("--queue", help="Only this queue, or its centre.")
@click.option(
    "--show",
    type=click.Choice(["slots", "day", "remedies"]),
    help="Only these rows. Default: all as a table, and the slots as CSV or JSON.",
)
@click.option(
    "--publish", is_flag=True, help="Also publish it for the dashboard, and send any alert."
)
@common
def today(
    folder: Path, form: str, at: datetime | None, queue: str | None, show: str | None, publish: bool
) -> None:
    """Forecast the rest of the day from the calls so far, and list the best remedies."""
    if at and at.time() == time.max:  # a date alone
        raise InputError(f'--at needs a time of day too, such as "{at:%Y-%m-%d} 11:00".')
    start_quickly()
    from flows.runtime.compiling import cache_compiled_code
    from tasks.project import load_project

    project = load_project(folder)
    cache_compiled_code(project)
    from flows.today import look_at_today, publish_today

    answer = look_at_today(project, at, queue)
    if show or form != "table":
        _show_rows(answer, show or "slots", form)
    else:
        _show_all(answer, has_rota=bool(project.settings.staff))
    if publish:
        publish_today(project, answer)


def _show_rows(answer: "Today", show: str, form: str) -> None:
    from flows.cli.options import log
    from tasks.publish.today_words import day_in_words

    rows = {"slots": answer.slots, "day": answer.days, "remedies": answer.remedies}[show]
    if show == "remedies" and form != "json":
        as_text = ("changes", "more_on_duty")
        rows = [row | {name: "; ".join(map(str, row[name])) for name in as_text} for row in rows]
    emit_figures(rows, form)
    for day in answer.days:  # how fresh the calls are must never go unsaid
        log.info("%s", printable(day_in_words(day, answer.words[day["queue"]])[0]))


def _show_all(answer: "Today", has_rota: bool) -> None:
    """Print the open slots, each queue's day, and the remedies."""
    from tasks.publish.today_words import day_in_words, remedy_lines

    in_use = [row for row in answer.slots if row["is_open"]]
    if in_use:
        shown = [
            row
            | {"slot_start": f"{row['slot_start']:%H:%M}"}
            | {n: row[n] and Decimal(f"{row[n]:.1f}") for n in ("calls", "weekly_calls")}
            for row in in_use
        ]
        emit_figures(shown, "table", [name for name in shown[0] if name != "is_open"])
    for day in answer.days:
        first, *more = day_in_words(day, answer.words[day["queue"]])
        say([first, *(f"  {line}" for line in more)])
    if answer.remedies:
        say(["Remedies. Each is judged by itself, and nothing has been changed:"])
        for remedy in answer.remedies:
            say(remedy_lines(remedy))
        if not any(remedy["command"] for remedy in answer.remedies):
            why = "The rota cannot change that day" if has_rota else "There is no rota"
            say([f"{why}, so there is no command to run, and people's rest was not checked."])
    elif any(day["rest_delayed_share"] is not None for day in answer.days):
        is_short = any(day["likely_to_miss"] for day in answer.days)
        say(
            [
                "No change that keeps the rules would help much."
                if is_short
                else "No change to the shifts is called for."
            ]
        )
