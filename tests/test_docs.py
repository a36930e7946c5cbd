import re
import runpy
from dataclasses import make_dataclass
from pathlib import Path

import pytest

from watchbill.settings import parse_settings

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]


def test_the_reference_pages_are_what_the_code_generates():
    for name, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
    for link, place in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / link if link else page).read_text(encoding="utf-8").lower()
        headings = re.findall(r"^#+ (.*)", re.sub(r"[^\w\s#-]", "", text), re.MULTILINE)
        assert place in [heading.replace(" ", "-") for heading in headings], link


def test_every_example_has_valid_settings_and_a_source():
    files = list(ROOT.glob("examples/*/watchbill.toml"))
    parsed = [parse_settings(file.read_text(encoding="utf-8")) for file in files]
    assert files and all(settings.calls or settings.failures for settings in parsed)


def test_the_lock_file_holds_only_pinned_names():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+( ; .*)?", line)] == []


def test_a_public_name_with_no_description_fails_the_generator():
    description = runpy.run_path(ROOT / "docs" / "generate.py")["description"]
    for undescribed in (make_dataclass("Bare", ["x"]), type("Bare", (ValueError,), {}), lambda: 0):
        with pytest.raises(SystemExit, match="no description"):
            description(undescribed, "Bare")
