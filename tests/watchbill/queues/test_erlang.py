from fractions import Fraction
from math import factorial

import pytest
from scipy.stats import poisson

from watchbill.errors import InputError
from watchbill.queues import erlang_b, erlang_c


@pytest.mark.parametrize(
    ("servers", "load", "expected"),
    [(14, 10, 0.1741319), (50, 48, 0.6944556), (500, 487, 0.4464745), (10_100, 10_000, 0.2247629)],
)
def test_erlang_c_reference_values(servers, load, expected):
    assert erlang_c(servers, load) == pytest.approx(expected, abs=5e-8)


@pytest.mark.parametrize(("servers", "load"), [(0, 3), (1, 1), (5, 3), (10, 40), (200, 180)])
def test_erlang_b_equals_the_factorial_form_in_exact_arithmetic(servers, load):
    terms = [Fraction(load**n, factorial(n)) for n in range(servers + 1)]
    assert erlang_b(servers, load) == pytest.approx(float(terms[-1] / sum(terms)), rel=1e-12)


@pytest.mark.parametrize("load", [9_500, 10_000, 10_500])
def test_erlang_b_is_a_truncated_poisson_at_ten_thousand_servers(load):
    expected = poisson.pmf(10_000, load) / poisson.cdf(10_000, load)
    assert erlang_b(10_000, load) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("per_hour", "fewest"), [(2, 3), (4, 5), (6, 6), (8, 8), (10, 9), (12, 11)]
)
def test_fewest_servers_for_a_tenth_delayed(per_hour, fewest):
    assert erlang_c(fewest, per_hour / 2) < 0.1 <= erlang_c(fewest - 1, per_hour / 2)


@pytest.mark.parametrize(
    ("servers", "load", "expected"), [(3, 0, 0), (3, 3, 1), (3, 9, 1), (0, 1, 1)]
)
def test_no_load_never_waits_and_overload_always_does(servers, load, expected):
    assert erlang_c(servers, load) == expected


@pytest.mark.parametrize("formula", [erlang_b, erlang_c])
@pytest.mark.parametrize(
    ("servers", "load", "named"),
    [(-1, 1, "servers"), (2.5, 1, "servers"), (2, -1, "load"), (2, float("nan"), "load")],
)
def test_nonsense_is_refused_by_name(formula, servers, load, named):
    with pytest.raises(InputError, match=named):
        formula(servers, load)
