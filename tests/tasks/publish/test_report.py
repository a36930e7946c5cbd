"""The report in a real browser, and the workbook as a spreadsheet program reads it."""

import os
import re
import shutil
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from tasks.publish.report.page import with_code

pytestmark = pytest.mark.usefixtures("short_search")

MARKUP = "<img src=x onerror=alert(1)><b>{{7*7}}"
FORMULA = "=1+1"
SETTINGS = f"""timezone = "Europe/Dublin"
[calls."{FORMULA}"]
files = "logs/*.csv"
arrived = "Received"
ended = "Cleared"

[roster]
preset = "eu"

[money]
currency = "EUR"
hourly = 20
on_costs = 0.25

[failures."{MARKUP}"]
files = "faults.csv"
asset = "Pump"
site = "Site"
age = "days"
observed_to = 500
depot = {{ repair_time = "9d", transit = "2d" }}
parts = {{ name = "{FORMULA}", holding_cost = 5 }}
"""


@pytest.fixture(scope="module")
def project(new_project):
    project = new_project(source=SETTINGS)
    project.write_log("calls.csv", project.generate(weeks=5))
    ages = np.random.default_rng(0).integers(1, 500, 90)
    sites = ["</script><a href='http://127.0.0.1:9'>x</a>", FORMULA]
    rows = (f"P{n % 6},{sites[n % 2]},{age}\n" for n, age in enumerate(ages))
    project.write("faults.csv", "Pump,Site,days\n" + "".join(rows))
    project.run("refresh", "--week", "2024-01-29")
    project.run("compare", project.write("now.csv", "days,start,end,staff\ndaily,00:00,24:00,6\n"))
    project.run("backtest", "--workers", "1")
    project.run("refresh")
    return project


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program and not os.environ.get("WATCHBILL_TESTS_NEED_SERVERS"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


def opened(browser, file, width=1100):
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: trouble.append(dialog.dismiss()))
    page.on(
        "request", lambda r: r.url.startswith(("data:", file.as_uri())) or trouble.append(r.url)
    )
    page.goto(file.as_uri(), wait_until="networkidle", timeout=120_000)
    return page, trouble


def open_tab(page, title):
    link = page.locator("nav").get_by_text(title)
    link.click()
    expect(link).to_have_attribute("aria-current", "page", timeout=60_000)


def sheets(page):
    """How many sheets the page prints on, on A4 and on US Letter."""
    printed = (page.pdf(format=paper) for paper in ("A4", "Letter"))
    return [len(re.findall(rb"/Type\s*/Page\b", pdf)) for pdf in printed]


def first_page(browser, file):
    """The first page's text and large figures. It must fit one sheet, and a phone's width."""
    page, trouble = opened(browser, file, width=375)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert sheets(page) == [1, 1] and trouble == []
    return page.inner_text("main"), page.locator(".card strong").all_inner_texts()


def test_a_command_is_shown_as_code_and_markup_as_text():
    assert with_code("Run `a <b>` & see `c.") == "Run <code>a &lt;b&gt;</code> &amp; see `c."


@pytest.mark.long
def test_an_emergency_service_gets_one_sheet_and_a_tab_for_each_question(project, browser):
    file = project.root / "published" / "report.html"
    text, figures = first_page(browser, file)
    plans = {row["plan"]: row for row in project.query("FROM latest_plan_summary")}
    plan, today = plans["recommended"], plans["current"]
    assert figures[1] == f"{plan['predicted_delayed_share']:.1%}"
    assert f"from {today['predicted_delayed_share']:.1%} to {figures[1]}" in text
    people = project.value(
        "SELECT arg_max(people, week_start) FROM headcount WHERE step = 'to_employ'"
    )
    # An hour costs 20, and a quarter more in on-costs. Today's roster has 6 on duty for 168 hours.
    assert figures[2:] == [f"{people:g}", f"EUR {25 * plan['paid_hours']:,.0f}"]
    assert "Today's roster: EUR 25,200" in text
    # Nothing in its settings says that it has vehicles.
    assert "someone to be free" in text and "free unit" not in text
    assert "Service level" not in text and "Abandonment" not in text
    assert MARKUP in text and "Erlang C" not in text

    page, trouble = opened(browser, file)
    open_tab(page, "How many people?")
    assert page.locator("#people h3").all_inner_texts() == ["From hours to people", "Lines of work"]
    open_tab(page, "What does it cost?")
    assert "EUR 20,160\tEUR 5,040\tEUR 25,200" in page.inner_text("#cost")
    open_tab(page, "How right has it been?")
    assert "Erlang C" in page.inner_text("main") and "To decide" not in page.inner_text("main")
    assert page.locator("#record .chart .point").count()
    open_tab(page, "Everything")
    assert "`" not in page.inner_text("main") and min(sheets(page)) > 5 and trouble == []


@pytest.mark.long
def test_a_crowded_first_page_is_set_smaller_to_fit_its_sheet(project, browser):
    page, _ = opened(browser, project.root / "published" / "report.html")
    page.eval_on_selector(".decisions ol", "list => list.innerHTML += '<li>More</li>'.repeat(20)")
    assert sheets(page) == [1, 1]


@pytest.mark.long
def test_a_depot_gets_one_sheet_of_repairers_and_spares(project, browser, tmp_path):
    project.run("report", "--queue", MARKUP, "--out", tmp_path)
    text, figures = first_page(browser, tmp_path / "report.html")
    [advice] = project.query("FROM latest_fleet_advice")
    assert figures[2:4] == [str(advice["repairers"]), str(advice["spares"])]
    assert "calls" not in text.lower()


@pytest.mark.long
def test_a_centre_with_many_queues_gets_one_sheet_in_its_own_words(new_project, browser):
    project = new_project(
        'started = "Answered"\nsplit_by = "Queue"\n[service]\nwithin = "20s"\ndelayed_share = 0.2',
        shifts='[shifts]\nslot = "1h"\nstarts = "8h"\nbreaks = []',
    )
    calls = project.generate(weeks=3, per_hour=45, service_minutes=4)
    for number, call in enumerate(calls):
        wait = timedelta(seconds=60 if number % 5 < 2 else 5)  # 3 calls in 5 are in time
        call["Queue"] = f"Questions about bills, refunds and late deliveries, region {number % 9}"
        call["Answered"], call["Cleared"] = call["Received"] + wait, call["Cleared"] + wait
    project.write_log("calls.csv", calls)
    project.run("refresh")
    text, figures = first_page(browser, project.root / "published" / "report.html")
    late = project.value(
        "SELECT sum(calls * predicted_delayed_share) / sum(calls) FROM latest_plan_summary"
    )
    assert figures[:2] == ["60.0%", f"{1 - late:.1%}"]
    assert "Service level, within 20s" in text and "Handle time" in text and "unit" not in text
    assert "Not shown: 2 more queues" in text


@pytest.mark.long
@pytest.mark.parametrize("width", [1100, 375])
def test_every_chart_is_drawn_offline_with_the_marts_own_figures(project, browser, width):
    file = project.root / "published" / "report.html"
    page, trouble = opened(browser, file, width)
    open_tab(page, "Everything")
    marks = ".js-line, .point, .hm image"
    drawn = page.eval_on_selector_all(
        ".chart", f"all => all.map(c => c.querySelectorAll('{marks}').length)"
    )
    assert len(drawn) == 14 and all(drawn)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert file.stat().st_size < 6e6

    [plan] = project.query("FROM latest_plan_summary WHERE plan = 'recommended'")
    shown = {
        n.get_attribute("data-column"): n.inner_text() for n in page.locator("[data-column]").all()
    }
    assert float(shown["paid_hours"].replace(",", "")) == plan["paid_hours"]
    assert shown["predicted_delayed_share"] == f"{plan['predicted_delayed_share']:.1%}"
    assert int(shown["failures"]) == round(
        project.value("SELECT sum(failures) FROM latest_failure_forecast")
    )
    text = page.inner_text("main")
    assert all(
        words in text
        for words in ("the week before", "Today's roster: 1,008", "Erlang C", "Lines of work")
    )

    assert MARKUP in text and not page.locator("main img, .chart a").count()
    assert "</script><a href=" in page.locator(".legendtext").evaluate_all(
        "all => all.map(n => n.textContent).join()"
    )
    assert trouble == []


@pytest.mark.long
def test_an_earlier_week_is_rebuilt_and_one_with_no_plan_refused(project, browser, tmp_path):
    project.run("report", "--week", "2024-02-01", "--queue", FORMULA, "--out", tmp_path)
    page, trouble = opened(browser, tmp_path / "report.html")
    open_tab(page, "Everything")
    assert "29 January 2024" in page.inner_text("#service") and MARKUP not in page.inner_text(
        "main"
    )
    assert trouble == []
    assert (
        "Plans run from 2024-01-29" in project.run("report", "--week", "2020-01-01", status=2).err
    )


@pytest.mark.long
def test_the_workbook_has_real_dates_frozen_headers_and_no_formula(project):
    book = openpyxl.load_workbook(project.root / "published" / "plan.xlsx")
    assert {"Summary", "Shifts", "Cover", "Lines", "Depot", "Spares", "Stock"} <= set(
        book.sheetnames
    )
    assert all(sheet.freeze_panes.endswith("2") for sheet in book)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "d"}
    _, *shifts = book["Shifts"].values
    assert shifts[0][:2] == (FORMULA, datetime(2024, 2, 5)) and isinstance(shifts[0][2], time)
    hours = project.value("SELECT paid_hours FROM latest_plan_summary WHERE plan = 'recommended'")
    assert 8 * sum(row[4] for row in shifts) == hours == book["Summary"]["C2"].value
    on_duty = sum(sum(row[4::2]) for row in list(book["Cover"].values)[1:])
    assert on_duty == hours * 7 / 8


@pytest.mark.long
def test_the_shift_sheet_goes_back_to_compare_as_it_is_or_edited(project, tmp_path):
    mine = project.copy_to(tmp_path / "mine")
    mine.run("compare", mine.root / "published" / "plan.xlsx")
    assert not mine.query("FROM latest_schedule_slot WHERE vs_recommended <> 0")
    book = openpyxl.load_workbook(mine.root / "published" / "plan.xlsx")
    book["Shifts"]["E2"].value += 2
    book["Shifts"].append(["another queue", datetime(2024, 2, 6), time(9), time(17), 50])
    book.save(tmp_path / "edited.xlsx")
    _, current = mine.run("compare", tmp_path / "edited.xlsx", "--format", "json").rows
    assert current["hours_over_recommended"] == 16
