"""A kept build of a kernel is reused only while all its sources are as they were."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import watchbill

KERNEL = """
from watchbill.compiled import compiled
from watchbill.part import scaled

@compiled
def kernel(x):
    return scaled(x)
"""
PART = """
from watchbill.compiled import inlined
from watchbill.constant import FACTOR

@inlined
def scaled(x):
    return FACTOR * x
"""
PROGRAM = "from watchbill.kernel import kernel; print(kernel(1), len(kernel.stats.cache_hits))"


def test_an_upgrade_of_a_file_that_a_kernel_inlines_has_it_compiled_again(tmp_path):
    package = tmp_path / "watchbill"
    package.mkdir()
    shutil.copy(Path(watchbill.__file__).with_name("compiled.py"), package)
    for name, text in (("__init__", ""), ("kernel", KERNEL), ("part", PART)):
        (package / f"{name}.py").write_text(text)

    def answer_and_builds_reused(factor):
        (package / "constant.py").write_text(f"FACTOR = {factor}")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert answer_and_builds_reused(2) == ["2", "0"]
    assert answer_and_builds_reused(2) == ["2", "1"]
    assert answer_and_builds_reused(3) == ["3", "0"]
