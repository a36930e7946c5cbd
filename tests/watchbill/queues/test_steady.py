import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import poisson

from watchbill.errors import InputError
from watchbill.queues import cheapest_servers, erlang_a, mm_infinity, mms, mms_loss


@pytest.mark.parametrize(
    ("servers", "expected"),
    [
        (1, (0.333, 1.333, 2, 0.133, 0.2)),
        (2, (0.5, 0.083, 0.75, 0.008, 0.075)),
        (100, (0.513, 0, 0.667, 0, 0.067)),
    ],
)
def test_kaufmanns_table(servers, expected):
    q = mms(10, 1 / 15, servers)
    found = q.probability(0), q.mean_queue, q.mean_in_system, q.mean_wait, q.mean_time
    assert found == pytest.approx(expected, abs=5e-4)


def test_erlang_c_as_published_by_the_r_package():
    q = mms(100 / 1800, 180, 14)
    found = q.p_delay, q.answered_within(20), q.mean_wait, q.occupancy
    assert found == pytest.approx((0.1741319, 0.888350, 7.835937, 10 / 14), abs=5e-7)


@pytest.mark.parametrize(
    ("case", "p_delay", "p_lost"),
    [((100 / 30, 3, 13, 5), 0.225797, 0.024963), ((48, 1, 50, 2), 0.467774, 0.030912)],
)
def test_erlang_a_reference_values(case, p_delay, p_lost):
    q = erlang_a(*case)
    assert (q.p_delay, q.p_lost) == pytest.approx((p_delay, p_lost), abs=5e-7)


def test_erlang_a_mean_wait():
    assert erlang_a(100 / 1800, 180, 13, 300).mean_wait == pytest.approx(7.489, abs=5e-4)


@pytest.mark.parametrize(("load", "servers"), [(3, 2), (40, 5), (10_000, 10_000), (12_000, 10_000)])
def test_patience_equal_to_service_gives_a_poisson_count(load, servers):
    q = erlang_a(load, 1, servers, 1)
    assert q.p_delay == pytest.approx(poisson.sf(servers - 1, load), rel=1e-8)
    assert q.mean_in_system == pytest.approx(load, rel=1e-9)
    assert q.mean_time == pytest.approx(1, rel=1e-9)


def test_ten_thousand_servers():
    assert mms(10_000, 1, 10_100).p_delay == pytest.approx(0.2247629, abs=5e-8)
    blocked = poisson.pmf(10_000, 10_000) / poisson.cdf(10_000, 10_000)
    assert mms_loss(10_000, 1, 10_000).p_lost == pytest.approx(blocked, rel=1e-8)


@pytest.mark.parametrize("within", [0, 0.3, 2, 50])
def test_erlang_a_wait_tail_against_a_callers_own_chain(within):
    servers, service, patience = 3, 2.0, 1.5
    q = erlang_a(2, service, servers, patience)
    # State 0 is answered; state j is j-th in line. Hanging up leaves the chain.
    places = np.arange(1, 50)
    advance = servers / service + (places - 1) / patience
    generator = np.diag(advance, -1) - np.diag([0, *(advance + 1 / patience)])
    on_arrival = [1 - q.p_delay, *(q.probability(servers + j - 1) for j in places)]
    expected = on_arrival @ expm(generator * within)[:, 0]
    assert q.answered_within(within) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("rate", "servers"), [(0.6, 1), (2, 3), (2.5, 3), (2, 6)])
def test_time_in_system_is_the_wait_convolved_with_service(rate, servers):
    q = mms(rate, 1, servers)
    expected, _ = quad(lambda s: math.exp(-s) * q.answered_within(2.5 - s), 0, 2.5)
    assert q.finished_within(2.5) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("calls", [0, 1, 2, 7, 40])
def test_state_probabilities_in_closed_form(calls):
    assert mms(0.8, 1, 1).probability(calls) == pytest.approx(0.2 * 0.8**calls)
    assert mm_infinity(4, 2).probability(calls) == pytest.approx(poisson.pmf(calls, 8))
    lossy = poisson.pmf(calls, 8) / poisson.cdf(7, 8) * (calls <= 7)
    assert mms_loss(4, 2, 7).probability(calls) == pytest.approx(lossy)


@pytest.mark.parametrize(
    "queue", [mms(0, 1, 1), mms_loss(0, 1, 1), erlang_a(0, 1, 1, 1), mm_infinity(0, 1)]
)
def test_without_calls_the_system_is_empty(queue):
    assert (queue.probability(0), queue.answered_within(0)) == (1, 1)
    assert (queue.p_delay, queue.p_lost, queue.mean_wait, queue.occupancy) == (0, 0, 0, 0)


def test_one_server_can_be_enough():
    assert mms(1.2, 0.5, 1).answered_within(1) == pytest.approx(1 - 0.6 * math.exp(-0.8))


@pytest.mark.parametrize(("load", "waiting_cost"), [(0.5, 1), (4, 0), (4, 30), (80, 1000)])
def test_cheapest_servers_against_trying_them_all(load, waiting_cost):
    def cost(servers):
        return 10 * servers + waiting_cost * mms(load, 1, servers).mean_queue

    expected = min(range(math.floor(load) + 1, 200), key=cost)
    assert cheapest_servers(load, 1, 10, waiting_cost) == expected


def test_no_calls_need_no_servers():
    assert cheapest_servers(0, 1, 10, 10) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mms(5, 1, 5), "at least 6 servers"),
        (lambda: mms(-1, 1, 5), "rate"),
        (lambda: mms(1, 0, 5), "service"),
        (lambda: mms_loss(1, 1, 0), "servers"),
        (lambda: mm_infinity(1e4, 1e3), "units"),
        (lambda: erlang_a(1, 1, 1, 0), "patience"),
        (lambda: erlang_a(9, 1, 1, 1e9), "patience"),
        (lambda: erlang_a(1, 1, 1, 1).finished_within(1), "hangs up"),
        (lambda: mms(1, 1, 2).answered_within(-1), "within"),
        (lambda: mms(1, 1, 2).probability(2.5), "calls"),
        (lambda: cheapest_servers(1, 1, 0, 1), "server cost"),
    ],
)
def test_nonsense_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
