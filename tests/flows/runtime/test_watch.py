"""Every failure is told once, on a real local webhook."""

import os
import subprocess
import sys
import time
from datetime import UTC, datetime

import pytest

from flows.runtime import watch
from flows.runtime.webhook import tell_of_failure

pytestmark = pytest.mark.usefixtures("no_documents")

KILLED = """
import os, pathlib, sys
from flows.runtime.watch import watched_run
with watched_run("refresh", pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
    os._exit(9)
"""


def age(file, days):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.touch()
    os.utime(file, (then := time.time() - days * 86_400, then))


def test_a_run_that_dies_is_told_once_by_serve_and_a_live_one_never(
    new_folder, webhook, monkeypatch
):
    project = new_folder()
    monkeypatch.setattr(watch, "_ROUNDS_S", 0.05)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with watch.keeping_watch(project.load()):
        with subprocess.Popen([sys.executable, "-P", "-c", KILLED, project.root], **pipes) as run:
            run.stdout.readline()
            watch.look_round(project.root)
            assert not webhook
        for _ in range(600):
            if webhook:
                break
            time.sleep(0.1)
    watch.look_round(project.root)
    [call] = webhook
    assert call["command"] == "refresh" and "was killed" in call["message"]
    assert not list(project.root.glob("data/watch/*.run"))


@pytest.mark.parametrize(
    ("cron", "days", "said"),
    [
        ("", 6, None),
        ("", 9, "No refresh has started since"),
        ('[refresh]\ncron = "0 5 * * *"', 0.03, None),
        ('[refresh]\ncron = "0 5 * * *"', 1.1, "at 05:00 did not start"),
        ('[refresh]\ncron = "@weekly"', 7.1, "at 00:00 did not start"),
        ('[refresh]\ncron = "0 5 * * MON-SUN"', 1.1, "at 05:00 did not start"),
        ('[refresh]\ncron = "0 5 ? * FRI-MON"', 4.1, "at 05:00 did not start"),
    ],
)
def test_a_refresh_that_never_started_is_told_once(new_folder, webhook, cron, days, said):
    project = new_folder(cron)
    age(project.root / "data/watch/told", days)
    for _ in range(2):
        with watch.watched_run("refresh", project.root):
            pass
    assert [said in call["message"] for call in webhook] == [True] * bool(said)


def test_a_day_of_the_month_or_a_weekday_is_enough_as_it_is_for_prefect(new_folder):
    from flows.runtime.cron import next_due

    project = new_folder('[refresh]\ncron = "0 5 */2 * 1"').load()
    due = [next_due(project, datetime(2024, 1, day, 12, tzinfo=UTC)) for day in (1, 7)]
    assert [f"{at:%a %d %H:%M}" for at in due] == ["Wed 03 05:00", "Mon 08 05:00"]


@pytest.mark.parametrize("cron", ["Mondays", "0 5 31 2 *"])
def test_a_schedule_that_never_comes_is_warned_of(new_folder, webhook, caplog, monkeypatch, cron):
    monkeypatch.setattr(watch.log, "handlers", [caplog.handler])
    project = new_folder(f'[refresh]\ncron = "{cron}"')
    age(project.root / "data/watch/told", 30)
    watch.look_round(project.root)
    assert "may have been missed" in caplog.text and "is not a schedule" in caplog.text


@pytest.mark.long
def test_the_command_itself_tells_of_the_refresh_that_was_missed(new_project, webhook):
    project = new_project('[refresh]\ncron = "@daily"\n[service]\nhold = "target"')
    project.write_log("calls.csv", project.generate(2))
    age(project.root / "data/watch/told", 3)
    project.run("refresh")
    assert ["did not start" in call["message"] for call in webhook] == [True]


def test_a_refresh_that_ran_is_not_overdue(refreshed, tmp_path, webhook):
    project = refreshed.copy_to(tmp_path)
    age(tmp_path / "data/watch/scheduled", 30)
    watch.look_round(project.root)
    assert not webhook


def test_a_failure_that_could_not_be_posted_is_posted_by_the_next_run(
    new_folder, webhook, monkeypatch
):
    project = new_folder("colour = 1")
    with monkeypatch.context() as patch:
        patch.setenv("WATCHBILL_WEBHOOK_URL", os.environ["WATCHBILL_WEBHOOK_URL"] + "/down")
        assert "will be tried again" in project.run("refresh", status=2).err
    for _ in range(2):
        watch.look_round(project.root)
    assert ["colour" in call["message"] for call in webhook] == [True]


def test_slack_and_teams_get_their_own_shapes(tmp_path, webhook, monkeypatch):
    hook = os.environ["WATCHBILL_WEBHOOK_URL"].removesuffix("/hook")
    for path in ("/services/T1/B2/x", "/workflows/1/triggers/manual/paths/invoke?sig=x"):
        monkeypatch.setenv("WATCHBILL_WEBHOOK_URL", hook + path)
        tell_of_failure(tmp_path, "refresh", "<!channel> & *so* on")
    monkeypatch.setenv("WATCHBILL_WEBHOOK_FORMAT", "Slack")
    tell_of_failure(tmp_path, "refresh", "<!channel> & *so* on")
    slack, teams, told = webhook
    said = f"Watchbill refresh failed in {tmp_path.name}: "
    assert slack == told == {"text": f"{said}&lt;!channel&gt; &amp; *so* on", "mrkdwn": False}
    [card] = teams["attachments"]
    assert (teams["type"], card["contentType"]) == (
        "message",
        "application/vnd.microsoft.card.adaptive",
    )
    assert card["content"]["type"] == "AdaptiveCard" and teams["status"] == "failed"
    assert card["content"]["body"][0]["inlines"][0]["text"] == f"{said}<!channel> & *so* on"
