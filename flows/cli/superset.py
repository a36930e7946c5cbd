"""`watchbill superset`: a dashboard for Apache Superset."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import click

from flows.cli.options import FILE, common, debugging, log
from watchbill.errors import InputError, WatchbillError


@click.command()
@click.argument("address", metavar="[ADDRESS]", required=False)
@click.option("--schema", help="Of PostgreSQL. Default: postgres_schema of the project.")
@click.option("--out", type=FILE, help="Only write the bundle here, for Superset's own Import.")
@click.option("--program", default="superset", help="Superset's command. Default: on the path.")
@click.option("--owner", default="admin", help="A user of Superset. Default: admin.")
@common
def superset(
    folder: Path,
    form: str,
    address: str | None,
    schema: str | None,
    out: Path | None,
    program: str,
    owner: str,
) -> None:
    """Import a dashboard of the published tables into Apache Superset.

    ADDRESS is postgresql://USER:PASSWORD@HOST/DATABASE, or the path of marts.duckdb. The default is
    where the project publishes.
    """
    from tasks.project import load_project
    from tasks.publish.postgres import connection_string
    from tasks.publish.superset.bundle import read_address, unpack_connection, write_bundle

    project = load_project(folder, needs_source=not address)
    schema = schema or project.settings.publish.postgres_schema
    database = read_address(
        address or (connection_string() if schema else str(project.snapshot)), schema
    )
    title = f"Watchbill: {project.root.name}"
    if out:
        if out.suffix != ".zip" or not out.parent.is_dir():
            raise InputError(f"{out} cannot be written. Name a .zip file in a folder that exists.")
        write_bundle(out, database, title, with_password=False)
        return log.info(
            "Wrote %s. In Superset, choose Dashboards and then Import. An import keeps a password "
            "that Superset already has: change that under Settings, Database Connections.",
            out,
        )
    if not (found := shutil.which(program)):
        raise InputError(
            f'There is no program "{program}". Give the path to superset with --program. Or write '
            "the bundle with --out, and import that in Superset's pages."
        )

    def succeeds(*arguments: str | Path) -> bool:
        return not subprocess.run([found, *arguments], capture_output=not debugging()).returncode

    with tempfile.TemporaryDirectory() as private:  # only its owner can read the password there
        write_bundle(bundle := Path(private, "bundle.zip"), database, title, with_password=True)
        if not succeeds("import-dashboards", "--path", bundle, "--username", owner):
            raise WatchbillError(
                f'Superset refused the import. Check that "{owner}" is an admin there, and that it '
                "has the database's driver. --debug shows its own words."
            )
        # That import leaves a connection that Superset already has as it is, password and all.
        if not succeeds("import-directory", "--overwrite", unpack_connection(bundle)):
            raise WatchbillError(
                "The dashboard is in Superset, but its connection was not updated. If the password "
                "has changed, enter it in Superset under Settings, Database Connections."
            )
    return log.info('The dashboard "%s" is in Superset.', title)
