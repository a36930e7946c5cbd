import re
from datetime import datetime

from expectations.data_docs import render_sections


def test_each_run_has_a_page_that_is_offline_and_holds_no_value_of_a_log(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    rows = project.generate(1, datetime(2024, 1, 29))
    rows[3]["Received"] = "12 Secret Street"
    project.write_log("february.csv", rows)
    project.run("refresh")
    docs = tmp_path / "published/data_docs"
    assert 'href="data_docs/index.html"' in (docs.parent / "report.html").read_text("utf-8")
    newest, first = re.findall(r'href="(run-[^"]+)"', (docs / "index.html").read_text("utf-8"))
    page = (docs / newest).read_text("utf-8")
    checks = "FROM data_quality WHERE run_id = (SELECT arg_max(run_id, started_at_utc) FROM run)"
    kinds = project.value(f"SELECT count(DISTINCT (stage, check_name)) {checks}")
    assert len(re.findall(r"<i class=\"fas", page)) == kinds and (docs / first).is_file()
    assert "(a warning)" in page and re.search(
        rf"1 unexpected values? found.*{len(rows):,}", page, re.S
    )
    assert not re.search(r"https?:|<script|Secret|Private Person|Traceback", page)


def test_a_users_text_stays_text():
    names = {
        "source": "<b>$x {{ 7 * 7 }}",
        "stage": "file",
        "check_name": "a (<img>$y)",
        "column_name": "c",
    }
    counts = {"low": 0, "high": None, "checked": 9, "unexpected": 0, "status": "passed"}
    [section] = render_sections([names | counts])
    assert "<b>" not in section and "<img>" not in section and "{{ 7 * 7 }}" in section
