"""make superset: the dashboard in a real Superset and browser, on PostgreSQL and on the snapshot.

It takes some minutes, so `make test` does not run it.
"""

import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tasks.publish.superset.bundle import dataset_query
from tasks.publish.superset.charts import CHARTS

ROOT = Path(__file__).parents[2]
PROGRAM = Path(os.environ.get("SUPERSET", ROOT / ".superset/bin/superset"))
PICTURE = os.environ.get("PICTURE")
HEADLINES = ("Paid hours", "Calls expected", "Predicted to be late")
PLANS = """
SELECT sum(paid_hours) AS hours, sum(calls) AS calls,
    sum(predicted_delayed_share * calls) / sum(calls) AS share
FROM {} WHERE plan = 'recommended' AND {}
"""


@pytest.fixture(scope="module")
def superset(tmp_path_factory):
    home = tmp_path_factory.mktemp("superset")
    (home / "config.py").write_text(
        f"SECRET_KEY = '{os.urandom(24).hex()}'\nRATELIMIT_ENABLED = False\n"
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with pytest.MonkeyPatch.context() as patch, (home / "log").open("w") as log:
        patch.setenv("SUPERSET_HOME", str(home))
        patch.setenv("SUPERSET_CONFIG_PATH", str(home / "config.py"))
        admin = "--username admin --firstname A --lastname B --email a@localhost --password trial"
        for step in ("db upgrade", f"fab create-admin {admin}", "init"):
            subprocess.run([PROGRAM, *step.split()], check=True, stdout=log, stderr=log, cwd=home)
        serve = [PROGRAM, "run", "--host", "127.0.0.1", "--port", str(port), "--with-threads"]
        with subprocess.Popen(serve, stdout=log, stderr=log, cwd=home) as server:
            for _ in range(240):
                try:
                    httpx.get(f"http://127.0.0.1:{port}/health", trust_env=False)
                    break
                except httpx.TransportError:
                    time.sleep(0.5)
            yield f"http://127.0.0.1:{port}"
            server.kill()


@pytest.fixture(scope="module")
def page(superset):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1500, "height": 4400})
        page.set_default_timeout(90_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
        # Not through the form, whose page sends a beacon that can overwrite the new cookie.
        login = page.request.get(f"{superset}/login/").text()
        [token] = re.findall(r'name="csrf_token"[^>]*value="([^"]+)"', login)
        given = {"username": "admin", "password": "trial", "csrf_token": token}
        assert page.request.post(f"{superset}/login/", form=given).url.endswith("/welcome/")
        yield page
        browser.close()


@pytest.fixture(scope="module")
def demo(new_project, command, postgres):
    project = new_project()
    (project.root / "watchbill.toml").unlink()
    command("demo", project.root)
    project.run("backtest", "--workers", 1)
    # With more people away, some shifts stay open.
    last_day = project.value("SELECT last_day FROM rota_summary")
    with (project.root / "leave.csv").open("a") as leave:
        leave.writelines(f"Paramedic {n:02},{last_day},{last_day}\n" for n in range(1, 31))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WATCHBILL_POSTGRES_URL", postgres)
        with (project.root / "watchbill.toml").open("a") as settings:
            settings.write('\n[publish]\npostgres_schema = "plans"\n')
        project.run("refresh")
        yield project


def shown(page, project, table="latest_plan_summary", where="true"):
    """Every chart has drawn, and the headline figures are those of `watchbill sql`."""
    [own] = project.run("sql", PLANS.format(table, where), "--format", "json").rows
    figures = [f"{own['hours']:,.0f}", f"{own['calls']:,.0f}", f"{own['share']:.1%}"]
    for title, figure in zip(HEADLINES, figures, strict=True):
        [chart] = [chart for chart in CHARTS if chart.title == title]
        expect(holder(page, chart).locator(".header-line")).to_have_text(figure, timeout=90_000)
    return figures


def holder(page, chart):
    return page.locator(f'[data-test-chart-name="{chart.title}"]')


def choose(page, name, value):
    page.get_by_role("combobox", name=f"NATIVE_FILTER-{name}").click(force=True)
    page.locator(f'.ant-select-dropdown:visible [title="{value}"]').click()
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Apply filters").click()


@pytest.mark.long
@pytest.mark.parametrize("database", ["postgres", "duckdb"])
def test_the_dashboard(demo, page, superset, postgres, database):
    address = postgres if database == "postgres" else demo.root / "published/marts.duckdb"
    if database == "postgres":  # the next import must replace this password, or no chart draws
        demo.run("superset", postgres.replace(":not-for-logs@", ":old@"), "--program", PROGRAM)
    demo.run("superset", address, "--program", PROGRAM)
    listed = page.request.get(f"{superset}/api/v1/dashboard/").json()
    page.goto(f"{superset}/superset/dashboard/{max(listed['ids'])}/")
    before = shown(page, demo)
    for chart in CHARTS:
        if not demo.query(dataset_query(chart.dataset)):  # the demo has no groups, for one
            expect(holder(page, chart)).to_contain_text(
                re.compile("No (results|data)"), timeout=90_000
            )
            continue
        drawn = {"table": "tbody tr td", "big_number_total": ".header-line"}.get(
            chart.kind, "canvas"
        )
        expect(holder(page, chart).locator(drawn).first).to_be_visible(timeout=90_000)
    assert not page.locator("[role=alert]").all_inner_texts()
    if PICTURE:
        page.wait_for_timeout(3000)
        page.screenshot(path=PICTURE)

    week = demo.value("SELECT min(week_start) FROM plan_summary")
    choose(page, "week", week)
    assert shown(page, demo, "plan_summary", f"week_start = '{week}'") != before
    choose(page, "queue", "vehicles")
    expect(holder(page, CHARTS[0])).to_contain_text(re.compile("No data|NULL|N/A"), timeout=90_000)

    later = demo.value("SELECT max(week_start) + 7 FROM plan_summary")
    demo.run("refresh", "--week", later)
    page.goto(f"{superset}/superset/dashboard/{max(listed['ids'])}/")
    assert shown(page, demo) != before
