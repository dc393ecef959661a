"""Compiling a kernel so that it shares no symbol with any other.

Numba names machine code by counters of the process that compiled it. Two cached kernels can then hold different
functions of the same name, and a process that loads both runs the first one's for both. So a kernel here exports only
its own entry, under a name that says what it does, and keeps all that it calls to itself.
"""

from collections.abc import Callable
from types import FunctionType

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from dockshift.compiled.identity import kernel_name


class _SealedLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self.get_defined_functions():
            if self.name not in function.name:
                function.linkage = "internal"


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Numba's own steps, on a renamed copy of the function."""

    def compile_extra(self, function: Callable[..., object]) -> object:
        """Compile a kernel and its callees."""
        name = kernel_name(function, self.state.args)
        renamed = FunctionType(
            function.__code__, function.__globals__, name, function.__defaults__, function.__closure__
        )
        renamed.__qualname__ = name
        self.state.library = _SealedLibrary(self.state.targetctx.codegen(), name)
        self.state.library.enable_object_caching()
        return super().compile_extra(renamed)
