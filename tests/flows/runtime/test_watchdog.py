"""No run hangs: real processes are held in compiled code, deadlocked and stopped."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs signals"),
    pytest.mark.prefect_tasks,
]

# A run with a worker. Both then stay in a C function that keeps the interpreter's lock, and that
# no signal interrupts: a mutex is locked twice, or a sum has no end.
HANGS = """
import ctypes, pathlib, signal, subprocess, sys
from flows.runtime import progress
from flows.runtime.guard import guarded
from flows.runtime.watch import watched_run

DEADLOCK = '''
import ctypes
mutex, libc = ctypes.create_string_buffer(256), ctypes.PyDLL(None)
libc.pthread_mutex_lock(mutex)
print(flush=True)
libc.pthread_mutex_lock(mutex)
'''
BUSY = "print(flush=True); sum(range(10**15))"
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Prefect has such a handler
with guarded(), watched_run("refresh", pathlib.Path(sys.argv[1]), prefect_is_set_up=False):
    worker = subprocess.Popen([sys.executable, "-c", DEADLOCK], stdout=subprocess.PIPE)
    worker.stdout.readline()
    progress.begin("forecasting", "desk/Mrs Secret")
    exec(globals()[sys.argv[2]])
"""
DEADLOCK_WHILE_LOADING = """
import ctypes, sys, traceback

def on_event(event, _):
    callers = traceback.walk_stack(sys._getframe()) if event == "open" else ()
    if any(frame.f_code.co_name == "load_file" for frame, _ in callers):
        mutex, libc = ctypes.create_string_buffer(256), ctypes.CDLL(None)
        libc.pthread_mutex_lock(mutex)
        libc.pthread_mutex_lock(mutex)

sys.addaudithook(on_event)
"""


def hanging(project, how):
    """The run once it hangs, and all that it has started."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    run = subprocess.Popen([sys.executable, "-P", "-c", HANGS, project.root, how], **pipes)
    run.stdout.readline()
    time.sleep(0.2)  # to go from the print into the hang
    return run, psutil.Process(run.pid).children(recursive=True)


def have_ended(processes):
    """They get a moment, as a process closes its files before it is gone."""
    for _ in range(200):
        with suppress(psutil.NoSuchProcess):
            if not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes):
                return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize(
    ("number", "how", "alerts"),
    [
        pytest.param(signal.SIGINT, "BUSY", [], marks=pytest.mark.long),
        (signal.SIGTERM, "DEADLOCK", ["The run was stopped."]),
    ],
)
def test_a_signal_ends_a_run_and_its_worker_inside_compiled_code(
    new_folder, webhook, number, how, alerts
):
    project = new_folder()
    run, started = hanging(project, how)
    run.send_signal(number)
    assert run.wait(timeout=10) == -signal.SIGKILL
    assert "All that was stored is kept" in run.communicate()[1]
    assert len(started) == 2 and have_ended(started)
    assert [call["message"] for call in webhook] == alerts
    assert not list(project.root.glob("data/watch/*.run"))  # so nothing is told twice


@pytest.mark.parametrize(
    ("setting", "how", "why"),
    [
        ("stuck_after", "DEADLOCK", "did no work for 5 seconds"),
        pytest.param("longest_stage", "BUSY", "took over 5 seconds", marks=pytest.mark.long),
    ],
)
def test_a_stuck_run_is_ended_with_one_alert(new_folder, webhook, setting, how, why):
    project = new_folder(f'[refresh]\n{setting} = "5s"')
    run, started = hanging(project, how)
    said = run.communicate(timeout=120)[1]
    [call] = webhook
    assert f"While forecasting, it {why}" in call["message"] and call["message"] in said
    assert "Secret" not in str(call) and have_ended(started)
    assert "was stuck" in project.run("status", status=1).err
    assert not list(project.root.glob("data/watch/*.run"))


@pytest.mark.long
def test_a_real_refresh_that_deadlocks_is_ended_though_its_server_goes_on(
    new_folder, webhook, installed_command, tmp_path, monkeypatch
):
    project = new_folder('[refresh]\nstuck_after = "10s"')
    project.write_log("calls.csv", project.generate(2))
    project.skip_prefects_first_start()
    (tmp_path / "sitecustomize.py").write_text(DEADLOCK_WHILE_LOADING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    said = installed_command("refresh", cwd=project.root, home=tmp_path, status=-signal.SIGKILL).err
    [call] = webhook
    assert "While reading the logs, it did no work" in call["message"] and call["message"] in said


@pytest.mark.long
def test_a_busy_run_is_not_taken_for_an_idle_one(new_folder, webhook):
    run, started = hanging(new_folder('[refresh]\nstuck_after = "5s"'), "BUSY")
    with pytest.raises(subprocess.TimeoutExpired):
        run.wait(timeout=7)
    run.kill()
    run.communicate()
    assert not webhook and have_ended(started)


@pytest.mark.long
def test_a_stuck_worker_is_ended_and_the_other_weeks_are_published(new_project, webhook):
    project = new_project('[service]\nhold = "target"\n[refresh]\nstuck_after = "6s"')
    project.write_log("calls.csv", project.generate(4))
    stopped, over = [], threading.Event()

    def stop_a_worker_in_its_first_plan():
        while not over.wait(0.05):
            for child in psutil.Process().children():
                with suppress(psutil.Error):
                    is_worker = "spawn_main" in " ".join(child.cmdline())
                    if is_worker and any("duckdb" in m.path for m in child.memory_maps()):
                        child.suspend()
                        return stopped.append(child)
        return None

    threading.Thread(target=stop_a_worker_in_its_first_plan, daemon=True).start()
    try:
        said = project.run("backfill", "2024-01-15", "2024-01-29", "--workers", 2, status=1).err
    finally:
        over.set()
    [call] = webhook
    assert "A worker was stuck" in said and "A worker was stuck" in call["message"]
    assert have_ended(stopped) and project.value("SELECT count(*) FROM plan_summary") == 2
    project.run("backfill", "2024-01-15", "2024-01-29", "--workers", 1)
    assert project.value("SELECT count(*) FROM plan_summary") == 3
