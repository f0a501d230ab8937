"""How kernels are compiled and cached."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from abm.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where there is anywhere to write."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError, OSError):  # a read-only install, with no home directory
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def subroutine(function: Function, inline: bool = False) -> Function:
    """Compile for kernels to call. It may not allocate arrays.

    Without numba's runtime it keeps no reference counts on the arrays passed to it, which
    would cost more than the work, and make threads contend.
    """
    options = {"error_model": "numpy", "forceinline": inline, "_nrt": False}
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **options))


def inlined(function: Function) -> Function:
    """A subroutine small or hot enough to be copied into its callers."""
    return subroutine(function, inline=True)
