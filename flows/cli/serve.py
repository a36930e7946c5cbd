"""`watchbill serve`: the weekly schedule."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from flows.cli.options import common, log
from watchbill.errors import InputError

_PREFECT_PORT = 4200


@click.command()
@click.option(
    "--port", type=click.IntRange(1, 65_535), help="The local server's port. Default: 4200."
)
@click.option("--work-pool", metavar="NAME", help="Only register, for this pool's Prefect workers.")
@common
def serve(folder: Path, form: str, port: int | None, work_pool: str | None) -> None:
    """Register the weekly refresh and the backfill with Prefect, and run them until stopped.

    Uses PREFECT_API_URL where that is set, and otherwise starts a server on this machine.
    """
    from flows.runtime.engine import SERVER_PASSWORD, configured_api, password_file, prefect_engine
    from flows.runtime.through_the_day import looking_through_the_day
    from flows.runtime.watch import keeping_watch
    from tasks.project import load_project

    project, api = load_project(folder), configured_api()
    if work_pool and not api:
        raise InputError("--work-pool needs PREFECT_API_URL, the server that has the pool.")
    # The scheduled runs inherit these. They show Watchbill's messages, but not each task's state.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "INFO")
    os.environ.setdefault("PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL", "CRITICAL")
    os.environ["PYTHONSAFEPATH"] = "1"  # keeps a user's own flows/ or tasks.py off their path
    password_place = SERVER_PASSWORD if os.environ.get(SERVER_PASSWORD) else password_file(project)
    with (
        _alerting_on_failure(project.root),
        prefect_engine(project, 0 if api else _free_port(port)) as wait_for_server,
    ):
        import prefect

        from flows.serve import deployments

        os.chdir(project.data / "prefect")
        ours = deployments(project.root, work_pool)
        wait_for_server()
        when = f'"{project.settings.refresh.cron}" in {project.timezone}'
        if work_pool:
            if project.settings.refresh.today:
                log.warning(
                    "today under [refresh] is not registered. Schedule `watchbill today --publish` "
                    "yourself, or run `watchbill serve` with no --work-pool."
                )
            for deployment in ours:
                deployment.apply()
            return log.info("Registered refresh/%s for %s, on %s.", ours[0].name, work_pool, when)
        if not api:
            click.echo(f"Prefect's UI: {os.environ['PREFECT_API_URL'].removesuffix('/api')}")
            click.echo(f"Its password is the text of {password_place}")
        log.info("Serving refresh/%s on %s. Stop with Ctrl-C.", ours[0].name, when)
        with keeping_watch(project), looking_through_the_day(project):
            return prefect.serve(*ours, limit=1, print_starting_message=False)


@contextmanager
def _alerting_on_failure(folder: Path) -> Iterator[None]:
    """Alert the webhook if the block fails: when `serve` stops, so do the weekly runs."""
    from flows.runtime.alert_text import alert_text
    from flows.runtime.webhook import tell_of_failure

    try:
        yield
    except Exception as error:
        tell_of_failure(folder, "serve", alert_text(error))
        raise


def _free_port(asked: int | None) -> int:
    """The port `asked` for, which must be free; or Prefect's usual one, or else 0 for any."""
    try:
        with socket.create_server(("127.0.0.1", asked or _PREFECT_PORT)) as probe:
            return probe.getsockname()[1]
    except OSError:
        if asked:
            raise InputError(f"Port {asked} is in use. Choose another with --port.") from None
        return 0
