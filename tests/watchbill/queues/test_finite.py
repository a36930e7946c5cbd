import numpy as np
import pytest

from watchbill.queues import erlang_b, finite_population, finite_room, mms
from watchbill.reliability import run_depot


def test_one_server_with_two_places_has_the_geometric_law():
    queue = finite_room(1, 0.5, 1, 2)
    assert queue.states == pytest.approx(np.array([8, 4, 2, 1]) / 15)
    assert (queue.p_lost, queue.p_delay, queue.mean_wait) == pytest.approx((1 / 15, 6 / 15, 4 / 14))


def test_no_room_is_erlang_b_and_ample_room_is_erlang_c():
    assert finite_room(10, 1, 12, 0).p_lost == pytest.approx(erlang_b(12, 10))
    roomy, endless = finite_room(10, 1, 12, 500), mms(10, 1, 12)
    assert roomy.answered_within(0.3) == pytest.approx(endless.answered_within(0.3))
    assert finite_room(50, 1, 2, 3).throughput == pytest.approx(2, rel=1e-4)


def test_three_machines_and_one_repairer_on_paper():
    # The weights of 0 to 3 down are 1, 3/2, 3/2 and 3/4.
    queue = finite_population(0.5, 1, 1, 3)
    assert queue.states == pytest.approx(np.array([4, 6, 6, 3]) / 19)
    # A failing machine finds the other two as if it were not there: 1, 1 and 1/2.
    assert (queue.p_delay, queue.p_lost, queue.throughput) == pytest.approx((3 / 5, 0, 15 / 19))


@pytest.mark.parametrize("spares", [0, 2])
def test_a_small_fleets_depot_settles_to_it(spares):
    depot = run_depot([0.08 * 6 * 30] * 12, 30, 5, 2, population=6, spares=spares)
    queue = finite_population(0.08, 5, 2, 6, spares=spares)
    assert depot.distribution[-1] == pytest.approx(queue.states, abs=1e-7)
    found = depot.turnaround[-1], depot.arrivals[-1] / 30, depot.utilisation[-1]
    assert found == pytest.approx((queue.mean_time, queue.throughput, queue.occupancy))
