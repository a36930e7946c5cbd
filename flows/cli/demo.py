"""`watchbill demo`: a project with generated logs."""

from datetime import date
from pathlib import Path

import click

from flows.cli.options import common, log
from flows.cli.runs import run_flow


@click.command()
@click.argument("target", metavar="[DIR]", type=click.Path(path_type=Path), required=False)
@common
def demo(folder: Path, form: str, target: Path | None) -> None:
    """Write a project with generated logs, and refresh it. Default: ./watchbill-demo."""
    from tasks.demo import write_demo

    target = target or (folder if folder != Path() else Path("watchbill-demo"))
    write_demo(target, date.today())
    log.info("The logs in %s are generated, not real.", target / "logs")
    run_flow("refresh", target, form)
