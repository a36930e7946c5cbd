"""The `watchbill` command. Its modules import their heavy libraries only when a command runs."""

import atexit
import gc
import io
import sys

import click

from flows.cli import (
    calc,
    calc_stock,  # noqa: F401  (adds its commands to calc)
    check,
    demo,
    forecast,
    init,
    outlook,
    query,
    report,
    roster,
    rota,
    runs,
    schedule,
    serve,
    standing,
    stations,
    superset,
    today,
    whatif,
)
from flows.cli.options import debugging, refuse_repeats
from flows.runtime.guard import guarded
from watchbill.errors import InputError, describe


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="watchbill")
@click.pass_context
def cli(context: click.Context) -> None:
    """Turn raw logs into staffing plans. Start with `watchbill demo`, or `init` on a log."""
    context.with_resource(guarded())


for command in (
    demo.demo,
    init.init,
    check.check,
    runs.refresh,
    forecast.forecast,
    runs.backfill,
    runs.backtest,
    runs.compare,
    whatif.whatif,
    today.today,
    outlook.outlook,
    stations.stations,
    standing.standing,
    rota.rota,
    roster.roster,
    schedule.schedule,
    schedule.evaluate,
    calc.calc,
    report.report,
    superset.superset,
    serve.serve,
    runs.forget,
    query.sql,
    query.status,
):
    cli.add_command(command)


def main() -> None:
    """Run the command. An error is printed, and exits with 2 for bad input, or else with 1."""
    # The libraries' imports make millions of objects and no garbage. So collect seldom, and skip
    # the collection at exit, which would take a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="watchbill")
    except Exception as error:
        if debugging():
            raise
        click.echo(f"Error: {describe(error)}", err=True)
        bad_input = isinstance(error, InputError) or getattr(error, "bad_input", False)
        sys.exit(2 if bad_input else 1)
