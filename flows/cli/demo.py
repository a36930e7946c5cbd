"""`watchbill demo`: a project with generated logs."""

from datetime import timedelta
from pathlib import Path

import click

from flows.cli.options import common, log
from flows.cli.output import say
from flows.cli.runs import call_flow, ready_for
from flows.cli.summary import summarise
from watchbill.plans.names import CURRENT, RECOMMENDED


@click.command()
@click.argument("target", metavar="[DIR]", type=click.Path(path_type=Path), required=False)
@common
def demo(folder: Path, form: str, target: Path | None) -> None:
    """Write a project with generated logs, and plan from them. Default: ./watchbill-demo."""
    from tasks.setup.demo import complete_settings, start_demo, write_logs

    target = target or (folder if folder != Path() else Path("watchbill-demo"))
    # `monday` begins the week to plan. The three weeks before it make the track record.
    monday = start_demo(target)
    log.info("The logs in %s are generated, not real.", target / "logs")
    past = {"first": monday - timedelta(weeks=3), "last": monday - timedelta(1)}
    with ready_for("backfill", target, lambda: write_logs(target, monday)) as project:
        _keep_todays_roster(target)
        call_flow("backfill", project, target, form, lambda *_: None, **past)
        complete_settings(target)
        call_flow("refresh", project, target, form, summarise)
    if form == "table":
        _say_what_to_open(target)


def _keep_todays_roster(target: Path) -> None:
    """Store the demo's roster as `watchbill compare` does, so that each week is set beside it."""
    from tasks.project import choose_source, load_project
    from tasks.schedule.pending import keep_current_roster
    from tasks.setup.demo import ROSTER
    from warehouse.connection import write_lock
    from warehouse.migrate import migrate

    project = load_project(target)
    with write_lock(project.warehouse):
        migrate(project.warehouse)
        keep_current_roster(project, choose_source(project, None), str(target / ROSTER))


def _replayed(record: dict) -> str:
    """A row of the track record in words: the share of calls delayed, and the paid hours."""
    return f"{record['actual_delayed_share']:.1%}, on {record['paid_hours']:,.0f} paid hours a week"


def _say_what_to_open(target: Path) -> None:
    """Print what the replays of the demo in the folder `target` found, and what to open next."""
    from tasks.publish.read import query
    from warehouse.folder import Folder

    record = {row["plan"]: row for row in query(target, "track_record")}
    today, plans = record[CURRENT], record[RECOMMENDED]
    observed = today["observed_late_share"]
    published = Folder(target.resolve()).published
    say(
        [
            "What the demo found in the last three weeks:",
            f"  Observed in the log: {observed:.1%} of calls were reached late.",
            f"  Replayed against today's roster: {_replayed(today)}.",
            f"  Replayed against the plans: {_replayed(plans)}. They had predicted "
            f"{plans['predicted_delayed_share']:.1%}.",
            "",
            f"Open {published / 'report.html'} in a browser.",
            "The shifts and the rota are in plan.xlsx, beside it.",
            f"To replay Erlang C's plans too, run `watchbill backtest --project {target}`.",
            "For your own log, run `watchbill init FILE --timezone ZONE` in a new folder.",
        ]
    )
