"""Numba compilation, cached on disk only where the caller has chosen a place."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable)

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (watchbill[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile a kernel. It cannot allocate: the caller passes in its working arrays.

    Without reference counts, a call between kernels is several times cheaper.
    """
    # Left to itself, Numba would write beside the installed code or in the home folder.
    keeps_builds = bool(os.environ.get("NUMBA_CACHE_DIR"))
    if keeps_builds:
        # Numba sees a cached build as stale only if the kernel's own file changes, but the build
        # holds code from other files too. A digest of them all in its name forces a new one.
        function.__qualname__ += f"_{_digest_of_sources(function.__module__)}"
    kernel = numba.njit(cache=keeps_builds, nogil=True, error_model="numpy", _nrt=False)(function)
    if keeps_builds:
        _load_without_compiler(kernel)
    return kernel


def _load_without_compiler(kernel: Any) -> None:
    """Make `kernel` load its cached build without first setting up Numba's slow compiler.

    A build that does not allocate needs no compiler. Numba has no option for this, so its private
    cache is patched. A version of Numba whose cache differs is left alone.
    """
    builds = getattr(kernel, "_cache", None)
    if builds is None or not hasattr(builds, "_load_overload"):
        return

    def load(signature: Any, context: Any) -> Any:
        try:
            return builds._load_overload(signature, context)
        except OSError:  # another process is writing it
            return None

    builds.load_overload = load


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into its callers. Python itself cannot call it.

    A call would copy every field of its tuples, which costs more than most parts' own work.
    """
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", _nrt=False, forceinline=True, **unwrapped)(function)


@cache
def _digest_of_sources(module: str) -> str:
    """A digest of a module's text, and of all of Watchbill that it imports, however indirectly."""
    texts: dict[Path, str] = {}
    to_read = [module]
    while to_read:
        path = _ROOT.joinpath(*to_read.pop().split("."))
        file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        if file in texts or not file.is_file():
            continue
        texts[file] = file.read_text(encoding="utf-8")
        for source, names in _IMPORT.findall(texts[file]):
            # An imported name may itself be a module.
            to_read += [source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(sorted(texts.values())).encode()).hexdigest()[:12]
