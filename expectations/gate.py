"""Runs a suite of expectations over batches, and grades each as passed, warning or failed."""

import re
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from typing import Any, Literal

from watchbill.errors import WatchbillError

FAULT = "This is a fault in Watchbill: please report it."


@dataclass(frozen=True)
class Gate:
    """A column's values lie from `low` to `high`; with neither, none is null."""

    name: str
    column: str
    low: float | None = None
    high: float | None = None
    warn_above: float = 0.0  # shares of the rows checked
    fail_above: float = 1.0
    override: str = ""  # the [quality] setting that would let a failure pass


Suite = dict[
    Gate, str
]  # each with a message, which may use {n}, {share}, {examples}, {one|several}


@dataclass(frozen=True)
class Verdict:
    check_name: str
    status: Literal["passed", "warning", "failed"]
    checked: int
    unexpected: int
    message: str | None
    # Of the expectation, where there is one.
    _: KW_ONLY
    column_name: str | None = None
    low: float | None = None
    high: float | None = None


@dataclass
class Inspection:
    """Adds up a suite's findings over the batches of one file or table."""

    gates: Suite
    label: str  # the column that names a row in a message
    _found: dict[str, tuple[int, int, list[str]]] = field(default_factory=dict)

    def add(self, frame: Any) -> "Inspection":
        """Validate one pandas batch."""
        if frame.empty:
            return self
        import great_expectations as gx  # slow to import, and an unchanged run never needs it

        definition = _batch_definition()
        suite = gx.ExpectationSuite("gates", expectations=list(map(_expectation, self.gates)))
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
        return [
            replace(
                _grade(gate, said, *self._found.get(gate.name, (0, 0, []))),
                column_name=gate.column,
                low=gate.low,
                high=gate.high,
            )
            for gate, said in self.gates.items()
        ]


def _expectation(gate: Gate) -> Any:
    from expectations import kinds

    about: dict[str, Any] = {"column": gate.column, "meta": {"gate": gate.name}}
    if gate.low is gate.high is None:
        return kinds.ExpectGateValuesToNotBeNull(**about)
    return kinds.ExpectGateValuesToBeBetween(min_value=gate.low, max_value=gate.high, **about)


def _grade(gate: Gate, message: str, checked: int, wrong: int, examples: list[str]) -> Verdict:
    share = wrong / checked if checked else 0.0
    if share <= min(gate.warn_above, gate.fail_above):
        return Verdict(gate.name, "passed", checked, wrong, None)
    message = re.sub(r"\{([^{}|]*)\|([^{}|]*)\}", r"\1" if wrong == 1 else r"\2", message)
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
