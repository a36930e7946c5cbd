"""The one place that runs HiGHS."""

import highspy

from watchbill.errors import WatchbillError


def run_highs(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """Solve the model. Infeasibility or a stop at a limit is a status, and a failure raises."""
    # HiGHS keeps the thread pool of its first solve, and refuses a solve that asks for another
    # size. So drop the caller's pool before, and ours after. Other threads have their own.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        failed = highs.run() == highspy.HighsStatus.kError
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    status = highs.getModelStatus()
    if failed:
        raise WatchbillError(
            f'The solver HiGHS failed, with the status "{highs.modelStatusToString(status)}". '
            "Look for an extreme number under [shifts] or [roster]. If there is none, please "
            "report this."
        )
    return status
