"""HiGHS shares a process with its other users."""

import highspy
import pytest

from watchbill import WatchbillError
from watchbill.roster import build_roster
from watchbill.settings import RosterRules, ShiftRules
from watchbill.shifts import Shift, cover_requirement


def own_model(threads):
    """The least whole x with 2x >= 3."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addConstr(2 * highs.addIntegral(obj=1) >= 3)
    return highs


def solves_with(threads):
    highs = own_model(threads)
    return highs.run() == highspy.HighsStatus.kOk and highs.getObjectiveValue() == 2


@pytest.fixture(autouse=True)
def no_pool():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


def test_shifts_are_proven_between_solves_with_another_thread_count():
    assert solves_with(2)
    found = cover_requirement([1] * 168, ShiftRules(slot="1h", breaks=[]))
    assert (found.status, found.bound) == ("optimal", 168)
    assert solves_with(2)


def test_a_roster_is_built_between_solves_with_another_thread_count():
    assert solves_with(2)
    roster = build_roster([Shift(540, 480, staff=3)], RosterRules(prefer=[]))
    assert len(roster.lines) == roster.lower_bound == 3
    assert solves_with(2)


def test_the_caller_may_choose_a_thread_count_afterwards():
    build_roster([Shift(540, 480)], RosterRules())
    assert solves_with(2)


def test_any_other_failure_is_an_error():
    from watchbill.highs import run_highs

    highs = own_model(1)
    highs.changeColCost(0, -highspy.kHighsInf)  # an infinite gain on an unbounded variable
    with pytest.raises(WatchbillError, match="HiGHS failed"):
        run_highs(highs)
