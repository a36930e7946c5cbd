import numpy as np
import pytest

from watchbill.standing.review import design_volume, reason_to_review
from watchbill.standing.state import Gap

NONE = Gap(0, False)


@pytest.mark.parametrize(
    ("shares", "moved", "words"),
    [
        ([0.07] * 4, False, None),
        ([0.04] * 4, True, None),
        ([0.3, 0, 0.3], True, None),
        ([0.3], True, None),
        ([0.07] * 3, True, "3 weeks running, about 7% of paid hours had to be extra"),
        ([0.12] * 2, True, "2 weeks running"),
        ([0.12] * 2, False, None),
        ([0.12] * 3, False, "3 weeks running"),
        ([-0.07] * 3, True, "7% of paid hours could be spared"),
        ([-0.12] * 3, False, None),
        ([-0.12] * 4, False, "4 weeks running"),
    ],
)
def test_only_a_gap_that_lasts_calls_a_review(shares, moved, words):
    reason = reason_to_review([Gap(share, moved) for share in shares], NONE, 0.1)
    assert words in reason if words else reason is None


def test_a_rise_that_is_foreseen_calls_a_review_before_it_comes():
    assert "rising" in reason_to_review([NONE], Gap(0.15, True), 0.1)
    assert reason_to_review([NONE], Gap(0.15, False), 0.1) is None


def test_a_schedule_is_not_sized_for_one_holiday_week():
    assert design_volume(np.array([1.0] * 12 + [2]), 0.1) == 1
    rising = np.linspace(1, 1.12, 13)
    assert 1.03 <= design_volume(rising, 0.1) < design_volume(rising, 0) <= 1.09
