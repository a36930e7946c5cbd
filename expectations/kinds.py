"""The two expectations that gates use. Importing this imports the library, which is slow."""

from typing import Any

from great_expectations import expectations as gxe
from great_expectations.compatibility.pydantic import PrivateAttr
from great_expectations.execution_engine import pandas_execution_engine

# Without this, each batch is hashed twice, for a fingerprint that nothing here reads.
pandas_execution_engine.HASH_THRESHOLD = 0


def _cached_configuration(expectation: Any) -> Any:
    """An expectation's `configuration`, built on first use and then kept.

    The library asks for it 160 times a check, and building it anew takes half of a check's time.
    """
    if expectation._built_configuration is None:
        expectation._built_configuration = gxe.Expectation.configuration.fget(expectation)  # type: ignore[attr-defined]
    return expectation._built_configuration


class ExpectGateValuesToBeBetween(gxe.ExpectColumnValuesToBeBetween):
    """The library's test that values lie between two bounds, with its configuration cached."""

    _built_configuration: Any = PrivateAttr(None)
    configuration = property(_cached_configuration)


class ExpectGateValuesToNotBeNull(gxe.ExpectColumnValuesToNotBeNull):
    """The library's test that no value is null, with its configuration cached."""

    _built_configuration: Any = PrivateAttr(None)
    configuration = property(_cached_configuration)
