"""Sets up Prefect for a command: quiet, on loopback, and with its state inside the project."""

import getpass
import os
import secrets
import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from flows.runtime.compiling import cache_compiled_code
from tasks.project import Project
from watchbill.errors import MachineError

_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}
SERVER_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
_STATE, _MIGRATING = "database_version", "migrating"
_OWN_SERVER = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_API_REQUEST_TIMEOUT": "300",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    # By default it commits each event of each task by itself.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


@contextmanager
def prefect_engine(project: Project, port: int | None = None) -> Iterator[Callable[[], None]]:
    """Point Prefect at the user's server, or else start one for the block.

    Enter before Prefect is imported. It yields a function that waits until the server is up. With a
    `port` (0 for any), a server of our own also has the scheduler and the UI.
    """
    home = project.data / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    cache_compiled_code(project)
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    os.environ.setdefault("PREFECT_PROFILES_PATH", str(_profiles_file()))
    os.environ["PREFECT_HOME"] = str(home)
    if configured_api():
        yield _check_api
        return
    os.environ.update(_OWN_SERVER)
    # The server needs a password, as other users and any page in a browser can reach loopback.
    password = f"watchbill:{secrets.token_urlsafe()}"
    if port is not None:
        os.environ["PREFECT_SERVER_UI_STATIC_DIRECTORY"] = str(home / "ui")
        password = os.environ.get(SERVER_PASSWORD) or _stored_password(
            password_file(project), password
        )
    os.environ.update({SERVER_PASSWORD: password, "PREFECT_API_AUTH_STRING": password})
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))
    with _own_server(home, port, has_started_before(project)) as wait:
        yield wait


def has_started_before(project: Project) -> bool:
    """Whether this version of Prefect has already set up its database in the project."""
    home = project.data / "prefect"
    try:
        is_this_version = (home / _STATE).read_text() == version("prefect")
        return is_this_version and (home / "prefect.db").stat().st_size > 0
    except OSError:
        return False


def password_file(project: Project) -> Path:
    return project.data / "prefect" / "password"


def _stored_password(file: Path, password: str) -> str:
    """The password in `file`, which gets `password` if it has none. Only its owner can read it."""
    with os.fdopen(os.open(file, os.O_RDWR | os.O_CREAT, 0o600), "r+", encoding="utf-8") as opened:
        file.chmod(0o600)
        if sys.platform == "win32":  # where a mode says nothing of other users
            only_me = ["/inheritance:r", "/grant:r", f"{getpass.getuser()}:F"]
            subprocess.run(["icacls", file, *only_me], check=True, capture_output=True)
        if not (known := opened.read().strip()):
            opened.write(password)
    return known or password


@contextmanager
def _own_server(home: Path, port: int | None, is_set_up: bool) -> Iterator[Callable[[], None]]:
    """Run a server with its state in `home`, and yield a function that waits until it is up.

    Unless `is_set_up`, the server first creates or migrates its database.
    """
    # The file `state` holds the version of Prefect that set up the database, or _MIGRATING.
    log, state, prefect_version = home / "server.log", home / _STATE, version("prefect")
    found = state.read_text() if state.exists() else None
    if found == _MIGRATING:  # Prefect cannot resume a migration that was killed
        for file in home.glob("prefect.db*"):
            file.unlink()
    elif not is_set_up:
        state.write_text(_MIGRATING)
    # -P keeps a user's own flows/ or tasks.py off the path.
    program = [sys.executable, "-P", "-m", "flows.runtime.server"]
    if port is not None:
        program.append(str(port))
    with log.open("wb") as errors:
        server = subprocess.Popen(
            program,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            cwd=home,
            env=os.environ | {"PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not is_set_up)},
            start_new_session=True,  # Ctrl-C must leave it time to note the run's end
        )

    def next_line() -> str:
        assert server.stdout
        if not (line := server.stdout.readline().decode().strip()):
            raise MachineError(
                f"Prefect's local server did not start: see {log}, and check the disk. It is safe "
                f"to delete {home}, which holds no calls or plans."
            )
        return line

    def wait() -> None:
        while next_line() != "ready":
            pass
        if not is_set_up:
            state.write_text(prefect_version)

    with server:  # closes its input, and waits for it to end
        # The first line that the server prints is its port.
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{next_line()}/api"
        try:
            yield wait
        finally:
            _flush()


def _profiles_file() -> Path:
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    return Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))


def configured_api() -> str | None:
    """The address of the user's Prefect server, from the environment or the active profile."""
    if "PREFECT_API_URL" in os.environ:
        return os.environ["PREFECT_API_URL"]
    try:
        saved = tomllib.loads(_profiles_file().read_text("utf-8"))
    except (OSError, tomllib.TOMLDecodeError):
        return None
    active = os.environ.get("PREFECT_PROFILE", saved.get("active"))
    return saved.get("profiles", {}).get(active, {}).get("PREFECT_API_URL")


def _check_api() -> None:
    """Raise if the user's Prefect server does not answer, or refuses the password."""
    from prefect import get_client

    with get_client(sync_client=True) as client:
        try:
            client.hello()  # unlike the health check, this needs the password
        except Exception as error:
            if getattr(getattr(error, "response", None), "status_code", None) in (401, 403):
                raise MachineError(
                    "The Prefect server of PREFECT_API_URL refused the password. Set "
                    "PREFECT_API_AUTH_STRING to its user:password, or for Prefect Cloud set "
                    "PREFECT_API_KEY."
                ) from None
            raise MachineError(
                f"The Prefect server of PREFECT_API_URL does not answer ({type(error).__name__}). "
                "Start it, or unset PREFECT_API_URL to run without it."
            ) from None


def _flush() -> None:
    """Send Prefect's waiting logs and events now, or it would retry a server that is gone."""
    if "prefect.events.worker" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=10)
        EventsWorker.drain_all(timeout=10)
