"""Compiling a function that only kernels call.

Numba would optimise it and generate its machine code, with all that it calls, and then do both again in each caller.
Only the kernel's copy ever runs, so a callee stops at LLVM code that is merely tidied. With Numba's public
`register_jitable` in its place, a first solve takes twice as long.
"""

from collections.abc import Callable

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import infer, infer_global, make_overload_template


def register_callee(function: Callable[..., object], *, inlined: bool) -> None:
    """Let kernels call a function. It counts no references, so it cannot allocate."""
    options = {"forceinline": inlined, "_nrt": False, "error_model": "numpy", "pipeline_class": _CalleeCompiler}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    overload = make_overload_template(function, lambda *_, **__: function, options, strict=False, inline="never")

    class Template(overload):  # type: ignore[misc, valid-type]
        def _get_impl(self, arguments: object, keywords: object) -> object:
            with ConfigStack().enter(Flags()):  # or Numba compiles it anew for each kind of caller
                return super()._get_impl(arguments, keywords)

    infer_global(function, types.Function(infer(Template)))


class _Codegen:
    def set_env(self, _name: str, _environment: object) -> None:
        """Do nothing: only machine code that calls Python needs an environment."""


class _CalleeLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> object:
        return _Codegen() if self._finalized else self._codegen

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    def finalize(self) -> None:
        """Link nothing yet, or a function would be copied once for each chain of calls that leads to it."""
        self._finalized = True

    def _get_module_for_linking(self) -> binding.ModuleRef:
        """Return the function with all that it calls. LLVM links only what is already called, so callers go first."""
        module = self._own_module().clone()
        for library in reversed(self._callees({})):
            if isinstance(library, _CalleeLibrary):
                module.link_in(library._own_module(), preserve=True)
            else:
                module.link_in(library._get_module_for_linking(), preserve=True)
        return module

    def _own_module(self) -> binding.ModuleRef:
        return super()._get_module_for_linking()

    def _callees(self, found: dict[JITCodeLibrary, None]) -> dict[JITCodeLibrary, None]:
        """Add all that the function calls, directly or not, each after its own callees."""
        for library in self._linking_libraries:
            if library not in found and isinstance(library, _CalleeLibrary):
                library._callees(found)
            found[library] = None
        return found


class _CalleeCompiler(Compiler):  # type: ignore[misc]
    """It writes into a library that is only ever linked."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), "callee")
