import numpy as np
import pytest

from watchbill.demand import mean_patience
from watchbill.errors import InputError


def test_answered_calls_are_censored_not_ignored():
    rng = np.random.default_rng(0)
    patience = rng.exponential(300, 100_000)
    offered = rng.exponential(60, 100_000) * (rng.random(100_000) < 0.5)
    abandoned = patience < offered
    estimate = mean_patience(np.minimum(patience, offered), abandoned)
    assert estimate == pytest.approx(300, rel=4 / np.sqrt(abandoned.sum()))


@pytest.mark.parametrize(
    ("waits", "abandoned", "expected"),
    [([10, 20, 30, 0], [1, 0, 1, 1], 30), ([10, 0], [0, 1], None), ([], [], None)],
)
def test_on_paper_leaving_out_those_who_never_waited(waits, abandoned, expected):
    assert mean_patience(waits, abandoned) == expected


@pytest.mark.parametrize(("waits", "abandoned"), [([-1], [1]), ([np.nan], [1]), ([5, 9], [1])])
def test_nonsense_is_refused(waits, abandoned):
    with pytest.raises(InputError, match="waits"):
        mean_patience(waits, abandoned)
