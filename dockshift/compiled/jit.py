"""How dockshift's functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from dockshift.compiled.cache import KernelCache
from dockshift.compiled.callees import register_callee
from dockshift.compiled.symbols import KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=KernelCompiler)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Mark a small function that kernels call. It costs no call and counts no references, so it cannot allocate."""
    register_callee(function, inlined=True)
    return function


def routine(function: Function) -> Function:
    """Mark a larger function that kernels call: like `inline`, but compiled once and not at each use."""
    register_callee(function, inlined=False)
    return function
