"""Great Expectations' Data Docs for the checks of a run.

Its own page would load scripts from the internet, so only its sections are taken. They are given
counts and limits, and never a value that was checked.
"""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any


def render_sections(checks: Sequence[Mapping[str, Any]]) -> list[str]:
    """Rows of the query data_docs, as HTML: a section for each source and stage."""
    from great_expectations import __version__
    from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
    from great_expectations.render.renderer import ValidationResultsPageRenderer
    from great_expectations.render.view import DefaultJinjaSectionView

    results = list(map(_result, checks))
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
        passed == len(results), results, "gates", statistics=statistics, meta=meta
    )
    _, *sections = ValidationResultsPageRenderer().render(suite).sections
    view = DefaultJinjaSectionView()
    return [
        view.render({"section": own.to_json_dict(), "section_loop": {"index": n}})
        for n, own in enumerate(sections, 1)
    ]


def _result(check: Mapping[str, Any]) -> Any:
    from great_expectations.core import ExpectationValidationResult
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    limits = {"min_value": check["low"], "max_value": check["high"]}
    bounded = check["low"] is not None or check["high"] is not None
    kind = (
        "expect_column_values_to_be_between" if bounded else "expect_column_values_to_not_be_null"
    )
    what = _text(check["check_name"].replace("_", " ").capitalize())
    if check["status"] != "passed":
        what += " (a warning)" if check["status"] == "warning" else " (failed)"
    if bounded:
        ends = (
            f"{word} {own:,.6g}"
            for word, own in zip(("at least", "at most"), limits.values(), strict=True)
            if own is not None
        )
        what += f": {check['column_name']} must be {' and '.join(ends)}"
    elif check["column_name"]:
        what += f": {check['column_name']} must be filled"
    expectation = ExpectationConfiguration(
        kind,
        {"column": _text(f"{check['source']}: {check['stage']}"), **(limits if bounded else {})},
        description=f"{what}.",
    )
    counts = {
        "element_count": check["checked"],
        "unexpected_count": check["unexpected"],
        "unexpected_percent": 100 * check["unexpected"] / max(check["checked"], 1),
    }
    return ExpectationValidationResult(check["status"] == "passed", expectation, counts)


def _text(words: str) -> str:
    """The renderer escapes nothing, and reads a dollar sign as a template's."""
    return escape(words).replace("$", "&#36;")
