"""Runs a suite of expectations over batches, and grades each as passed, warning or failed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from watchbill.errors import WatchbillError

FAULT = "This is a fault in Watchbill: please report it."


@dataclass(frozen=True)
class Gate:
    """One expectation. `message` may use {n}, {share} and {examples}, and {one|several}."""

    name: str
    expectation: str  # the class's name in great_expectations.expectations
    arguments: dict[str, Any]
    message: str
    warn_above: float = 0.0  # shares of the rows checked
    fail_above: float = 1.0
    override: str = ""  # the [quality] setting that would let a failure pass


@dataclass(frozen=True)
class Verdict:
    check_name: str
    status: Literal["passed", "warning", "failed"]
    checked: int
    unexpected: int
    message: str | None


def present(name: str, column: str, message: str, **grading: Any) -> Gate:
    return Gate(name, "ExpectColumnValuesToNotBeNull", {"column": column}, message, **grading)


def between(
    name: str, column: str, low: float | None, high: float | None, message: str, **grading: Any
) -> Gate:
    arguments = {"column": column, "min_value": low, "max_value": high}
    return Gate(name, "ExpectColumnValuesToBeBetween", arguments, message, **grading)


@dataclass
class Inspection:
    """Adds up a suite's findings over the batches of one file or table."""

    gates: Sequence[Gate]
    label: str  # the column that names a row in a message
    _found: dict[str, tuple[int, int, list[str]]] = field(default_factory=dict)

    def add(self, frame: Any) -> "Inspection":
        """Validate one pandas batch."""
        if frame.empty:
            return self
        import great_expectations as gx  # slow to import, and an unchanged run never needs it

        definition = _batch_definition()
        suite = gx.ExpectationSuite(
            "gates",
            expectations=[
                getattr(gx.expectations, gate.expectation)(
                    **gate.arguments, meta={"gate": gate.name}
                )
                for gate in self.gates
            ],
        )
        outcome = definition.get_batch({"dataframe": frame}).validate(
            suite, result_format={"result_format": "SUMMARY", "partial_unexpected_count": 3}
        )
        results = {r.expectation_config.meta.get("gate"): r.result for r in outcome.results}
        for gate in self.gates:
            # An expectation that crashed also comes back as failed, but with no counts.
            if "unexpected_count" not in (result := results.get(gate.name, {})):
                raise WatchbillError(
                    f'The check "{gate.name}" crashed, which says nothing about your data. '
                    "Please report this as a fault in Watchbill."
                )
            checked, wrong, examples = self._found.get(gate.name, (0, 0, []))
            rows = result.get("partial_unexpected_index_list") or []
            self._found[gate.name] = (
                checked + result["element_count"],
                wrong + result["unexpected_count"],
                [*examples, *(str(frame[self.label][row]) for row in rows)][:3],
            )
        return self

    def verdicts(self) -> list[Verdict]:
        return [_grade(gate, *self._found.get(gate.name, (0, 0, []))) for gate in self.gates]


def _grade(gate: Gate, checked: int, wrong: int, examples: list[str]) -> Verdict:
    share = wrong / checked if checked else 0.0
    if share <= min(gate.warn_above, gate.fail_above):
        return Verdict(gate.name, "passed", checked, wrong, None)
    message = re.sub(r"\{([^{}|]*)\|([^{}|]*)\}", r"\1" if wrong == 1 else r"\2", gate.message)
    shown = ", ".join(examples) + (", ..." if wrong > len(examples) else "")
    for name, value in (("n", f"{wrong:,}"), ("share", f"{share:.1%}"), ("examples", shown)):
        message = message.replace(f"{{{name}}}", value)  # not format(): it holds users' text
    if share <= gate.fail_above:
        return Verdict(gate.name, "warning", checked, wrong, message)
    if gate.override:
        message += f" To go on regardless, raise {gate.override} under [quality]."
    return Verdict(gate.name, "failed", checked, wrong, message)


@cache
def _batch_definition() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("logs")
    return source.add_dataframe_asset("batch").add_batch_definition_whole_dataframe("batch")
