"""Decorators for kernels that allocate nothing.

Without Numba's reference counting, a tuple of arrays costs nothing to pass, and the search
both compiles and runs several times faster. Python allocates every array that these use.
"""

from typing import Any, cast

import numba

from nextleg.compiled import Function

_LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_LEAN)(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call. Calling it from Python crashes."""
    options = {**_LEAN, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile a step so small and so hot that a call would cost more than its work."""
    options = {**_LEAN, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


@inlined
def any_int(constant: int) -> int:
    """Numba compiles a step again for each constant that it is passed, unless it is so hidden."""
    return constant + 0
