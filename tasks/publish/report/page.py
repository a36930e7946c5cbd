"""Writes report.html: one file, which needs no network."""

import re
from importlib.metadata import distribution
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from tasks.evaluate.stations_question import StationAnswer
from tasks.publish.marts import Marts
from tasks.publish.report.station_blocks import area_table, late_maps
from tasks.publish.report.summary.sheet import sheet_of
from tasks.publish.report.tabs import subjects_of, tabs_of
from tasks.publish.report.vocabulary import vocabulary_of
from watchbill.plans.vocabulary import EMERGENCY

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def with_code(text: str) -> Markup:
    """Escapes a sentence for the page, and shows what it has between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


_TEMPLATES.filters["with_code"] = with_code


def write_page(marts: Marts, title: str, path: Path, docs: str | None) -> None:
    """Writes the report to `path`. `docs` links to the Data Docs, if they lie beside it."""
    subjects = subjects_of(marts)
    text = render(
        "report.html",
        title=title,
        sheet=sheet_of(marts, subjects),
        tabs=tabs_of(subjects),
        marts=marts,
        has_units=any(vocabulary_of(week) is EMERGENCY for week in marts.queues),
        plotly=_plotly(),
        docs=docs,
    )
    path.write_text(text, encoding="utf-8")


def write_station_page(answer: StationAnswer, path: Path) -> None:
    """Writes the maps and the table of `watchbill stations` to `path`."""
    figure, what = (
        ("late_share", "Late calls")
        if answer.cells["late_share_before"].count()
        else ("mean_s", "Time to the scene")
    )
    times = ["before", "after"] if answer.areas["change"].count() else ["before"]
    titles = [(f"{figure}_{when}", f"{what}, {when}" if len(times) > 1 else what) for when in times]
    columns = {"Calls": "calls", "Mean, log": "logged_mean_s"}
    columns |= {f"Mean, {when}": f"mean_s_{when}" for when in times} | {
        "Late, log": "logged_late_share"
    }
    columns |= {f"Late, {when}": f"late_share_{when}" for when in times}
    blocks = [*late_maps(answer.cells, answer.areas, *titles), area_table(answer.areas, columns)]
    path.write_text(
        render("stations.html", answer=answer, blocks=blocks, plotly=_plotly()), encoding="utf-8"
    )


def _plotly() -> Markup:
    """Plotly's script, which goes inside the page so that it needs no network."""
    file = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return Markup(file.read_text(encoding="utf-8"))


def render(template: str, **values: object) -> str:
    """Fills in the HTML template of this name. Each value is escaped, unless it is Markup."""
    return _TEMPLATES.get_template(template).render(values)
