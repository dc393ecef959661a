"""Compiling a function that Python calls, without the work that would not make it faster."""

import gc
from collections.abc import Callable

from llvmlite import ir

from dockshift.compiled.pipeline import LeanCompiler, LeanLibrary


class _KernelLibrary(LeanLibrary):
    def add_ir_module(self, module: ir.Module) -> None:
        """Leave unoptimised the code that unpacks Python's arguments. It is long, and it only calls into C."""
        for function in module.functions if module.name == "wrapper" else ():
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class KernelCompiler(LeanCompiler):
    """Compiling builds millions of objects that live to its end, so the garbage collector waits."""

    def compile_extra(self, function: Callable[..., object]) -> object:
        """Compile a function and its callees."""
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()
