"""The decorators that make a function a *kernel*: numba compiles it on first use, and keeps the code on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from netsim.models.jit.cache import KernelCache
from netsim.models.jit.linking import OuterKernel

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Make a function a kernel, which Python and other kernels can call. Division by zero gives inf or NaN."""
    # The models' rules are tiny and called in long chains; the controllers' solvers are neither.
    return _compiled(function, inline=function.__module__.startswith("netsim.models."))


def rare_kernel(function: F) -> F:
    """Make a kernel of a rule that seldom runs. Its callers get no copy of it, and so compile sooner."""
    return _compiled(function, inline=False, cold=True)


def _compiled(function: F, inline: bool, cold: bool = False) -> F:
    compiled = OuterKernel(function, inline, cold)
    # A closure's code also depends on the values that it captured, which no source file shows.
    if function.__closure__ is None:
        compiled._cache = KernelCache(function)
    return cast(F, compiled)
