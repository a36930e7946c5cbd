"""The two expectations that gates use. Importing this imports the library, which is slow."""

from typing import Any

from great_expectations import expectations as gxe
from great_expectations.compatibility.pydantic import PrivateAttr
from great_expectations.execution_engine import pandas_execution_engine

# Or each batch is hashed twice, for a fingerprint that nothing here reads.
pandas_execution_engine.HASH_THRESHOLD = 0


def _described_once(expectation: Any) -> Any:
    """The library asks for this 160 times a check, and building it anew took half of the time."""
    if expectation._described is None:
        expectation._described = gxe.Expectation.configuration.fget(expectation)  # type: ignore[attr-defined]
    return expectation._described


class ExpectGateValuesToBeBetween(gxe.ExpectColumnValuesToBeBetween):
    _described: Any = PrivateAttr(None)
    configuration = property(_described_once)


class ExpectGateValuesToNotBeNull(gxe.ExpectColumnValuesToNotBeNull):
    _described: Any = PrivateAttr(None)
    configuration = property(_described_once)
