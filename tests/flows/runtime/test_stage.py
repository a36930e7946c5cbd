"""What Prefect's UI shows of a run."""

import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.prefect_tasks

STAGES = (
    *(
        "check_history",
        "build_curves",
        "forecast_demand",
        "model_queue",
        "compute_targets",
        "solve_shifts",
    ),
    *("evaluate", "check_plans", "store_results"),
)


def task_runs(project, wanted):
    """By name. The server stores them a moment after it hears of them."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter

    run_id = project.value("SELECT arg_max(run_id, started_at_utc) FROM run")
    with get_client(sync_client=True) as client:
        for _ in range(120):
            runs = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [run_id]}))
            found = {run.name: run for run in runs if run.state.is_final()}
            if wanted <= found.keys():
                break
            time.sleep(0.5)
    return found


def test_a_worker_needs_no_prefect():
    program = "import sys, flows.steps.week, flows.runtime.workers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "flows.runtime.stage" in loaded and "prefect" not in loaded


@pytest.mark.long
@pytest.mark.parametrize("workers", [1, 2])
def test_each_stage_is_a_task_named_for_its_queue_and_week(new_project, workers):
    project = new_project('split_by = "Kind"\n[service]\nhold = "target"\ncalibrate = false')
    project.write_log("calls.csv", project.generate(3))
    project.run("backfill", "2024-01-22", "2024-01-22", "--workers", workers)
    names = {
        kind: [f"{stage}: desk/{kind}, week of 2024-01-22" for stage in STAGES]
        for kind in ("Fall", "Unwell")
    }
    wanted = {*names["Fall"], *names["Unwell"], "load_file: desk", "publish_to_folder"}
    found = task_runs(project, wanted)
    assert wanted <= found.keys()
    runs = [found[name] for name in names["Fall"]]
    assert all(run.state.is_completed() and run.start_time < run.end_time for run in runs)
    assert runs == sorted(runs, key=lambda run: run.start_time)
