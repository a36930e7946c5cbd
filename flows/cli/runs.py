"""The commands that run a flow."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.cli.bar import progress_bar
from flows.cli.options import DATE, common, log, queue_option, week_option
from flows.cli.output import emit_figures
from flows.cli.summary import show_outputs, show_warnings, summarise
from flows.runtime.guard import note_stage
from watchbill.errors import InputError, RunFailed, RunResult

if TYPE_CHECKING:
    from tasks.project import Project

Show = Callable[[Path, RunResult, str], None]

_workers = click.option(
    "--workers", type=click.IntRange(1, 61), help="Processes to plan in. Default: one a core."
)
_dask = click.option("--dask", metavar="ADDRESS", help="Plan on this Dask cluster instead.")


def run_flow(name: str, folder: Path, form: str, show: Show = summarise, **given: Any) -> None:
    """Start Prefect, run the flow `name` with the arguments `given`, and `show` its result."""
    with ready_for(name, folder) as project:
        call_flow(name, project, folder, form, show, **given)


@contextmanager
def ready_for(
    name: str, folder: Path, write_logs: Callable[[], None] | None = None
) -> Iterator[str]:
    """Check the project in `folder` for the flow `name`, and keep Prefect up during the block.

    Yields the project's full path. `write_logs` makes the project's logs while Prefect starts.
    """
    from expectations.quick_import import import_library
    from flows.runtime.compiling import compiling_ahead
    from flows.runtime.engine import has_started_before, prefect_engine
    from flows.runtime.watch import watched_run
    from tasks.project import load_project
    from warehouse.connection import write_lock

    with watched_run(name, folder, prefect_is_set_up=False), ExitStack() as stack:
        project = load_project(folder)
        # A new project is checked first, before Prefect sets up its database there. Any other is
        # checked while the server starts, which saves time.
        checks_first = not (has_started_before(project) or write_logs)
        if checks_first:
            _check(name, project)
        with write_lock(project.warehouse), progress_bar():  # a second run stops at once
            log.info("Starting Prefect")
            wait_for_server = stack.enter_context(prefect_engine(project))
            stack.enter_context(compiling_ahead(project))
            if write_logs:
                write_logs()
            if not checks_first:
                _check(name, project)
            # These slow imports also overlap with the server's start.
            import_module(f"flows.{name}")
            import_library()
            wait_for_server()
        yield str(project.root)


def _check(name: str, project: "Project") -> None:
    """Refuse the command `name` early, if the logs' columns or PostgreSQL's address are wrong."""
    from tasks.ingest.survey import check_mapping
    from tasks.publish.postgres import connection_string

    if name != "forget":
        check_mapping(project)
    if project.settings.publish.postgres_schema:
        connection_string()  # raises if it is missing or malformed


def call_flow(name: str, project: str, folder: Path, form: str, show: Show, **given: Any) -> None:
    """Run the flow `name` inside `ready_for`, and `show` what it planned, even if part failed."""
    from flows.runtime.workers import cores
    from warehouse.connection import read_snapshot
    from warehouse.folder import Folder
    from watchbill.threads import using_cores

    def shown(result: RunResult) -> None:
        note_stage(None)  # so that the watchdog does not take a wait in a pager for a hang
        # All the queries of `show` share this one opening.
        with read_snapshot(Folder(folder).snapshot):
            show(folder, result, form)

    flow = getattr(import_module(f"flows.{name}"), name)
    try:
        with progress_bar(), using_cores(given.get("workers") or cores()):
            result = flow(project=project, **given)
        shown(result)
    except RunFailed as failure:
        if failure.result and failure.result.weeks:
            shown(failure.result)
        raise


@click.command()
@week_option
@click.option(
    "--reread",
    is_flag=True,
    help="Read all of each database and bucket again, not only what is new.",
)
@_workers
@_dask
@common
def refresh(folder: Path, form: str, week: date | None, **pool: Any) -> None:
    """Ingest what is new, plan a week, and publish.

    The default is the week after the newest complete week of data.
    """
    run_flow("refresh", folder, form, week=week, **pool)


@click.command()
@click.argument("first", metavar="FROM", type=DATE)
@click.argument("last", metavar="TO", type=DATE)
@_workers
@_dask
@common
def backfill(folder: Path, form: str, first: date, last: date, **pool: Any) -> None:
    """Plan every week of a range, each from the data before it."""
    from tasks.project import load_project

    load_project(folder).weeks_between(first, last)  # refuses a bad range before Prefect starts
    run_flow("backfill", folder, form, _show_weeks, first=first, last=last, **pool)


@click.command()
@_workers
@_dask
@common
def backtest(folder: Path, form: str, **pool: Any) -> None:
    """Replay the calls and failures that came against each published plan.

    The plans of erlang_c, square_root, p90 and ode, and today's roster, are replayed too.
    """
    run_flow("backtest", folder, form, _show_track_record, **pool)


@click.command()
@click.argument("roster", type=click.Path(path_type=Path), required=False)
@click.option("--forget", is_flag=True, help="Stop publishing the roster that was given earlier.")
@queue_option
@week_option
@common
def compare(folder: Path, form: str, roster: Path | None, forget: bool, **which: Any) -> None:
    """Judge today's roster, and publish it as plan `current`."""
    from tasks.project import choose_source, load_project
    from tasks.schedule.current_roster import read_roster

    if forget == bool(roster):
        raise InputError("Give either the roster's file or --forget.")
    # Check the options before the flow starts, so that a slip is not recorded as a failed run.
    project, queue = load_project(folder), which["queue"]
    name = choose_source(project, queue)
    if roster:
        read_roster(roster, project.settings.calls[name].shifts, queue or name)
    run_flow("compare", folder, form, roster=roster and str(roster.resolve()), **which)


@click.command()
@click.argument("file")
@common
def forget(folder: Path, form: str, file: str) -> None:
    """Remove a deleted log file's rows from the warehouse. Plans made from it stay."""
    from tasks.ingest.forget import find_loaded
    from tasks.project import load_project
    from warehouse.connection import write_lock

    project = load_project(folder)
    with write_lock(project.warehouse):
        # This raises for a wrong name before the flow starts, so no failed run is recorded.
        ids, copies = find_loaded(project, file)
    run_flow("forget", folder, form, lambda *_: None, file=file)
    if ids:
        log.info("%s is forgotten. Run `watchbill refresh` to plan without it.", file)
    if copies:
        log.warning("What %s held is also in %s, and still counts.", file, " and ".join(copies))


def _show_weeks(folder: Path, result: RunResult, form: str) -> None:
    """Print a backfill's result: a row for each week of each queue or fleet."""
    from tasks.publish.read import query

    show_warnings(folder, weeks="all")
    rows = query(folder, "backfilled", *result.columns)
    fleets = query(folder, "fleet_summary", *result.columns)
    columns = ("fleet", "week_start", "beta", "forecast_failures", "most_repairers", "most_spares")
    fleets = [{name: fleet[name] for name in columns} for fleet in fleets]
    _show_apart(rows, fleets, form)
    _explain_shares(rows, form)
    # With empty lists, the query covers every fleet and week.
    if form == "table" and fleets and (record := query(folder, "fleet_record", [], [])):
        click.echo("\nThe first month of each plan, replayed:")
        emit_figures(record, form)
    show_outputs(folder)


def _show_track_record(folder: Path, result: RunResult, form: str) -> None:
    """Print a backtest's result: how each plan did over all the weeks that were replayed."""
    from tasks.publish.read import query

    # With empty lists, fleet_record covers every fleet and week.
    rows, fleets = query(folder, "track_record"), query(folder, "fleet_record", [], [])
    if not (rows or fleets):
        log.warning(
            "There is nothing to replay. That needs a log with a row a call and a planned week "
            "that it covers, or a fleet's planned month: run `watchbill backfill FROM TO`."
        )
    _show_apart(rows, fleets, form)
    _explain_shares(rows, form)


def _explain_shares(rows: list[dict], form: str) -> None:
    """Under a table, say how the observed and the replayed share differ."""
    if rows and form == "table":
        click.echo(
            "\nobserved_late_share is what the log shows. actual_delayed_share is the same calls "
            "replayed against the plan, which nobody need have worked.",
            err=True,
        )


def _show_apart(queues: list[dict], fleets: list[dict], form: str) -> None:
    """Print the rows of queues and of fleets: as two tables, or as one CSV or JSON."""
    if form == "table" and queues and fleets:
        # They share hardly a column, so one table would be wide and half empty.
        emit_figures(queues, form)
        click.echo()
        emit_figures(fleets, form)
    else:
        emit_figures(queues + fleets, form)
