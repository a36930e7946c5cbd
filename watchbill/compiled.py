"""Numba compilation, cached on disk only where the caller has chosen a place."""

import os
from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile a kernel. It cannot allocate: the caller passes in its working arrays.

    Without reference counts, a call between kernels is several times cheaper.
    """
    # Left to itself, Numba would write beside the installed code or in the home folder.
    cache = bool(os.environ.get("NUMBA_CACHE_DIR"))
    return numba.njit(cache=cache, nogil=True, error_model="numpy", _nrt=False)(function)


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into its callers. Python itself cannot call it.

    A call would copy every field of its tuples, which costs more than most parts' own work.
    """
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", _nrt=False, forceinline=True, **unwrapped)(function)
