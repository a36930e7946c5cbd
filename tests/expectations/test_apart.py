"""Gates in a second process give the verdicts that they give in this one."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys, pandas, psutil
from expectations.apart import gates_apart
from expectations.gate import Gate, Inspection

rows = pandas.DataFrame({"line": [2, 3, 4], "seconds": [5, -1, 70]})
with gates_apart():
    if sys.argv[1] == "killed":
        psutil.Process().children()[0].kill()
    gates = {Gate("short", "seconds", 0, 60): "{examples}"}
    [verdict] = Inspection(gates, "line").add(rows).verdicts()
print(verdict.message, "great_expectations" in sys.modules, psutil.Process().children())
"""


@pytest.mark.parametrize(("process", "is_run_here"), [("alive", False), ("killed", True)])
def test_the_verdict_comes_though_the_process_ends_and_none_is_left(process, is_run_here):
    said = subprocess.check_output([sys.executable, "-c", PROGRAM, process], text=True)
    assert said.strip() == f"3, 4 {is_run_here} []"
