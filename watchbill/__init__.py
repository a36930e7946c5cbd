"""The mathematics of staffing, on arrays and dataclasses.

The public names are those in `__all__` here and in each subpackage. Import them from the
subpackage: the modules inside may move.
"""

from watchbill.errors import InputError, RunFailed, RunResult, WatchbillError

__all__ = ["InputError", "RunFailed", "RunResult", "WatchbillError"]
