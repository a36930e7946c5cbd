"""Runs a suite of expectations over batches, and grades each as passed, warning or failed."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Any, Literal

from watchbill.errors import WatchbillError

FAULT = "This is a fault in Watchbill: please report it."

_MOST_EXAMPLES = 3
_ONE_OR_SEVERAL = re.compile(r"\{([^{}|]*)\|([^{}|]*)\}")  # such as {line|lines}


@dataclass(frozen=True)
class Gate:
    """A test that a column's values lie from `low` to `high`, or with neither, that none is null.

    It warns or fails when the share of rows that break it is over `warn_above` or `fail_above`.
    """

    name: str
    column: str
    low: float | None = None
    high: float | None = None
    warn_above: float = 0.0
    fail_above: float = 1.0
    override: str = ""  # the [quality] setting that would let a failure pass


# Each gate with its message, which may use {n}, {share}, {examples} and {one|several}.
Suite = dict[Gate, str]

Status = Literal["passed", "warning", "failed"]


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check: how many rows it saw, how many were wrong, and what to say."""

    check_name: str
    status: Status
    checked: int
    unexpected: int
    message: str | None
    _: KW_ONLY
    # The column and bounds of the Gate, where the verdict comes from one.
    column_name: str | None = None
    low: float | None = None
    high: float | None = None


@dataclass
class _Tally:
    """What one gate has found in the batches so far."""

    checked: int = 0
    unexpected: int = 0
    examples: list[str] = field(default_factory=list)  # labels of the first unexpected rows

    @property
    def share(self) -> float:
        """The share of the checked rows that were unexpected."""
        return self.unexpected / self.checked if self.checked else 0.0


@dataclass
class Inspection:
    """Adds up a suite's findings over the batches of one file or table."""

    gates: Suite
    label: str  # the column that names a row in a message
    _tallies: dict[str, _Tally] = field(default_factory=dict)  # by the gate's name

    def add(self, frame: Any) -> "Inspection":
        """Puts one pandas batch through the gates, and counts the rows that break each."""
        if frame.empty:
            return self
        results = validate(frame, self.gates)
        for gate in self.gates:
            result = results.get(gate.name, {})
            # An expectation that crashed also comes back as failed, but with no counts.
            if "unexpected_count" not in result:
                raise WatchbillError(
                    f'The check "{gate.name}" crashed, which says nothing about your data. '
                    "Please report this as a fault in Watchbill."
                )
            rows = result.get("partial_unexpected_index_list") or []
            labels = [str(frame[self.label][row]) for row in rows]
            tally = self._tally(gate)
            tally.checked += result["element_count"]
            tally.unexpected += result["unexpected_count"]
            tally.examples = (tally.examples + labels)[:_MOST_EXAMPLES]
        return self

    def has_failed(self) -> bool:
        """Whether the batches so far fail any gate."""
        return any(_status(gate, self._tally(gate)) == "failed" for gate in self.gates)

    def verdicts(self, **wording: str) -> list[Verdict]:
        """A verdict for each gate. `wording` fills any further placeholders in their messages."""
        return [
            _verdict(gate, template, self._tally(gate), wording)
            for gate, template in self.gates.items()
        ]

    def _tally(self, gate: Gate) -> _Tally:
        return self._tallies.setdefault(gate.name, _Tally())


def validate_here(frame: Any, gates: Suite) -> dict[str, dict]:
    """Runs Great Expectations on a pandas frame, and gives its result by the name of each gate."""
    import great_expectations as gx  # slow to import, and an unchanged run never needs it

    definition = _batch_definition()
    suite = gx.ExpectationSuite("gates", expectations=list(map(_expectation, gates)))
    outcome = definition.get_batch({"dataframe": frame}).validate(
        suite,
        result_format={"result_format": "SUMMARY", "partial_unexpected_count": _MOST_EXAMPLES},
    )
    return {check.expectation_config.meta.get("gate"): check.result for check in outcome.results}


validate = validate_here  # `gates_apart` puts another in its place for a while


def _expectation(gate: Gate) -> Any:
    """The gate as an expectation of Great Expectations, tagged with the gate's name."""
    from expectations import kinds

    common: dict[str, Any] = {"column": gate.column, "meta": {"gate": gate.name}}
    if gate.low is None and gate.high is None:
        return kinds.ExpectGateValuesToNotBeNull(**common)
    return kinds.ExpectGateValuesToBeBetween(min_value=gate.low, max_value=gate.high, **common)


def _status(gate: Gate, tally: _Tally) -> Status:
    """Grades the share of unexpected rows by the gate's two limits."""
    if tally.share > gate.fail_above:
        return "failed"
    return "warning" if tally.share > gate.warn_above else "passed"


def _verdict(gate: Gate, template: str, tally: _Tally, wording: Mapping[str, str]) -> Verdict:
    """Grades what a gate has found. Unless it passed, the verdict has a message from `template`."""
    status = _status(gate, tally)
    message = None
    if status != "passed":
        message = _fill_in(template, tally, wording)
        if status == "failed" and gate.override:
            message += f" To go on regardless, raise {gate.override} under [quality]."
    return Verdict(
        gate.name,
        status,
        tally.checked,
        tally.unexpected,
        message,
        column_name=gate.column,
        low=gate.low,
        high=gate.high,
    )


def _fill_in(template: str, tally: _Tally, wording: Mapping[str, str]) -> str:
    """A gate's message, with its findings and any other `wording` in place of the placeholders."""
    message = _ONE_OR_SEVERAL.sub(r"\1" if tally.unexpected == 1 else r"\2", template)
    examples = ", ".join(tally.examples)
    if tally.unexpected > len(tally.examples):
        examples += ", ..."
    findings = {"n": f"{tally.unexpected:,}", "share": f"{tally.share:.1%}", "examples": examples}
    for placeholder, text in {**findings, **wording}.items():
        # Not format(): a template may hold users' text, with braces of its own.
        message = message.replace(f"{{{placeholder}}}", text)
    return message


@cache
def _batch_definition() -> Any:
    """The library's way in for a pandas frame. It keeps all in memory, and sends no analytics."""
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("logs")
    return source.add_dataframe_asset("batch").add_batch_definition_whole_dataframe("batch")
