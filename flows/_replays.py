"""Replays the planned weeks that the logs now cover."""

import logging
from collections.abc import Iterable

from flows._run import Run
from flows._stage import stage
from tasks.replays import backtest_week, finished_weeks

log = logging.getLogger("watchbill")


def replay_finished(run: Run, sources: Iterable[str], recheck_all: bool = False) -> None:
    for name in filter(run.project.settings.calls.get, sources):
        with run.isolated(f"{name}, backtest"):
            for week in finished_weeks(run.project, name, recheck_all):
                with run.isolated(f"{name}, backtest of {week}"):
                    if stage(backtest_week)(run.project, run.run_id, name, week):
                        log.info("%s, week of %s: replayed", name, week)
                        run.changed = True
