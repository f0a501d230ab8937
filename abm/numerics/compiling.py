"""The three decorators that compile a function with numba.

Python calls a `kernel`. A `subroutine` or an `inlined` function can be called only from compiled
code. In all three, division by zero gives infinity or NaN, as in NumPy.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from abm.numerics.kernel_cache import KernelCache, kernel_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the result on disk if it can be written.

    It releases Python's lock while it runs, so that threads can share the work.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError, OSError):  # a read-only install, with no home directory
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def subroutine(function: Function, inline: bool = False) -> Function:
    """Compile a function for kernels to call. It may not allocate arrays.

    Without numba's runtime it keeps no reference counts on the arrays passed to it, which would
    cost more than the work, and make threads contend.
    """
    with suppress(OSError):
        kernel_digest(function)  # reads the source now, in case its callers are imported later
    options = {"error_model": "numpy", "forceinline": inline, "_nrt": False}
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **options))


def inlined(function: Function) -> Function:
    """Compile a subroutine that is copied into its callers, which saves the cost of a call."""
    return subroutine(function, inline=True)
