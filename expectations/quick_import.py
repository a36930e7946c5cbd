"""Imports Great Expectations without the libraries that only its other expectations use."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# For its tests of distributions and their charts. Together they are a third of its import.
_NOT_FOR_GATES = ("altair", "scipy.stats")


class _ImportedOnUse(ModuleType):
    """Stands in for a module, and imports it when one of its names is asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # the import system asks for these
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def import_for_gates() -> None:
    """Import Great Expectations quickly, with stand-ins for the modules that no gate needs.

    It is for a process that runs gates and no statistics. Call it before any thread starts.
    """
    stand_ins = {name: _ImportedOnUse(name) for name in _NOT_FOR_GATES if name not in sys.modules}
    sys.modules.update(stand_ins)
    # None makes an import fail, and the library then does without its SQL engines.
    sys.modules.setdefault("sqlalchemy", None)  # type: ignore[arg-type]
    # `from scipy import stats` looks on the package first, where it would start the real import.
    scipy = import_module("scipy")
    if stats := stand_ins.get("scipy.stats"):
        vars(scipy)["stats"] = stats
    try:
        import_module("expectations.kinds")
    finally:
        if sys.modules["sqlalchemy"] is None:
            del sys.modules["sqlalchemy"]
        for name, stand_in in stand_ins.items():
            if sys.modules.get(name) is stand_in:
                del sys.modules[name]
        if stats and vars(scipy).get("stats") is stats:
            del vars(scipy)["stats"]
