"""What is true of any log. A reading that breaks one of these tests is in doubt.

To add a test, write a function that takes a LogReading and gives an Objection or None, and add it
to the list in `of_calls.py` or `of_failures.py`.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

from tasks.setup.objections import of_calls, of_failures
from tasks.setup.objections.objection import Objection
from tasks.setup.reading import LogReading
from watchbill.settings import CallSource

__all__ = ["Objection", "objections_to"]

_found: WeakKeyDictionary[LogReading, list[Objection]] = WeakKeyDictionary()


def objections_to(reading: LogReading) -> list[Objection]:
    """One for each test that the reading fails, the gravest first."""
    if reading not in _found:
        tests = of_calls.TESTS if isinstance(reading.source, CallSource) else of_failures.TESTS
        verdicts = ((test, test(reading)) for test in tests)
        _found[reading] = [replace(found, test=test.__name__) for test, found in verdicts if found]
    return _found[reading]
