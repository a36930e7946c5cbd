"""A release's code, to run beside today's."""

import subprocess
import sys
from pathlib import Path

from benchmarks.measure import Measured, command

RELEASE, SECOND_RELEASE = "c2fe746", "a5be687"
TODAY = Path(__file__).resolve().parent.parent


def unpacked(scratch: Path, release: str = RELEASE) -> Path:
    """Unpack a release's source under `scratch`, and give its folder."""
    (code := scratch / release).mkdir()
    tree = subprocess.check_output(["git", "archive", release], cwd=TODAY)
    subprocess.run(["tar", "-x"], input=tree, cwd=code, check=True)
    return code


def python(code: Path, program: str) -> list[str]:
    """The command line that runs `program` with the source in the folder `code`."""
    return ["env", f"PYTHONPATH={code}", sys.executable, "-P", "-c", program]


def watchbill(code: Path, *args: object, cwd: Path) -> Measured:
    return command(*python(code, "from flows.cli import main; main()"), *args, cwd=cwd)
