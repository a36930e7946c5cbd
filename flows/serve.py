"""The project's Prefect deployments."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path

from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.backfill import backfill
from flows.refresh import refresh
from flows.runtime.cron import next_due
from tasks.project import load_project

__all__ = ["deployments"]


def deployments(project: str | Path = ".", work_pool: str | None = None) -> list[RunnerDeployment]:
    """The refresh on its cron schedule, and a backfill to start with parameters.

    Pass them to `prefect.serve`, or with a `work_pool` call `apply` on each.
    """
    folder = load_project(project)
    next_due(folder, datetime.now(UTC))  # refuses a schedule that is wrong, or never comes
    weekly = Cron(folder.settings.refresh.cron, timezone=folder.timezone)
    # Two projects in folders of one name must not take each other's runs on a shared server.
    label = "".join(char if char.isalnum() else "-" for char in folder.root.name)
    name = f"{label}-{hashlib.sha256(bytes(folder.root)).hexdigest()[:6]}"
    return [
        RunnerDeployment.from_flow(
            flow,
            name,
            schedule=schedule,
            parameters={"project": str(folder.root), "workers": None},
            tags=["watchbill"],
            work_pool_name=work_pool,
            job_variables={"env": {"PYTHONSAFEPATH": "1"}} if work_pool else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, schedule in ((refresh, weekly), (backfill, None))
    ]
