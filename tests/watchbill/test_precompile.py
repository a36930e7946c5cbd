import json
import subprocess
import sys

import numpy as np

from watchbill.queues import periodic_queue
from watchbill.threads import side_by_side, using_cores

PROGRAM = """
import json
from watchbill.precompile import STAGES
for stage in STAGES.values():
    stage()
from watchbill.queues import periodic_queue, replay_kernel, uniformization
from watchbill.roster import preferences
from watchbill.rota import best_line, mix
from watchbill.shifts import anneal
kernels = (
    uniformization.advance, replay_kernel.serve, anneal._search, preferences._anneal,
    best_line.best_line, mix.rebalance,
)
periodic_queue([[1, 2, 3], [1, 1, 1]], [1, 2, 1], [5, 6, 7], patience=2, thresholds=[(0, 1)])
print(json.dumps([len(kernel.signatures) for kernel in kernels]))
"""


def test_each_kernel_is_compiled_in_the_form_that_a_plan_calls():
    assert json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM])) == [1] * 6


def test_kernels_side_by_side_give_the_same_bits_in_the_same_order():
    def delay(servers):
        return periodic_queue(1 + np.sin(np.arange(5000) / 200), 3, servers).p_delay.tobytes()

    alone = side_by_side(delay, range(4, 10))
    with using_cores(3):
        assert side_by_side(delay, range(4, 10)) == alone and len(set(alone)) == 6
