"""Great Expectations' Data Docs for the checks of a run.

Its own page would load scripts from the internet, so only its sections are taken. They are given
counts and limits, and never a value that was checked.
"""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any


def render_sections(checks: Sequence[Mapping[str, Any]]) -> list[str]:
    """Renders the rows of the query data_docs as HTML, in a section for each source and stage."""
    from great_expectations import __version__
    from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
    from great_expectations.render.renderer import ValidationResultsPageRenderer
    from great_expectations.render.view import DefaultJinjaSectionView

    results = list(map(_validation_result, checks))
    passed = sum(bool(result.success) for result in results)
    statistics = {
        "evaluated_expectations": len(results),
        "successful_expectations": passed,
        "unsuccessful_expectations": len(results) - passed,
        "success_percent": 100 * passed / len(results),
    }
    meta: Any = {
        "great_expectations_version": __version__,
        "expectation_suite_name": "gates",
        "run_id": RunIdentifier("run"),
    }
    suite = ExpectationSuiteValidationResult(
        success=passed == len(results),
        results=results,
        suite_name="gates",
        statistics=statistics,
        meta=meta,
    )
    _overview, *sections = ValidationResultsPageRenderer().render(suite).sections
    view = DefaultJinjaSectionView()
    return [
        view.render({"section": section.to_json_dict(), "section_loop": {"index": number}})
        for number, section in enumerate(sections, 1)
    ]


def _validation_result(check: Mapping[str, Any]) -> Any:
    """A row of the query data_docs, as the result that Great Expectations' renderer takes."""
    from great_expectations.core import ExpectationValidationResult
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    # The renderer makes a section of each column, so the source and stage are given as one.
    arguments = {"column": _escaped(f"{check['source']}: {check['stage']}")}
    if check["low"] is None and check["high"] is None:
        kind = "expect_column_values_to_not_be_null"
    else:
        kind = "expect_column_values_to_be_between"
        arguments |= {"min_value": check["low"], "max_value": check["high"]}
    expectation = ExpectationConfiguration(kind, arguments, description=_description(check))
    counts = {
        "element_count": check["checked"],
        "unexpected_count": check["unexpected"],
        "unexpected_percent": 100 * check["unexpected"] / max(check["checked"], 1),
    }
    return ExpectationValidationResult(check["status"] == "passed", expectation, counts)


def _description(check: Mapping[str, Any]) -> str:
    """A sentence that names a check, says if it did not pass, and gives the rule it tests."""
    text = _escaped(check["check_name"].replace("_", " ").capitalize())
    if check["status"] != "passed":
        text += " (a warning)" if check["status"] == "warning" else " (failed)"
    limits = []
    if check["low"] is not None:
        limits.append(f"at least {check['low']:,.6g}")
    if check["high"] is not None:
        limits.append(f"at most {check['high']:,.6g}")
    if limits:
        text += f": {check['column_name']} must be {' and '.join(limits)}"
    elif check["column_name"]:
        text += f": {check['column_name']} must be filled"
    return f"{text}."


def _escaped(text: str) -> str:
    """Escapes text for the renderer, which escapes nothing and reads "$" as a placeholder."""
    return escape(text).replace("$", "&#36;")
