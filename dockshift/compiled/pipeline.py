"""The steps from Python to LLVM code that kernels and their callees share: Numba's own, less those they never need."""

from llvmlite import binding
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import PassManager

from dockshift.compiled.extremes import UseInstructions

# Kernels have no `with`, closures, comprehensions, array expressions or `literal_unroll`, and LLVM does their inlining.
_UNNEEDED = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)


class LeanCompiler(CompilerBase):  # type: ignore[misc]
    """Numba's pipeline for plain loops and calls."""

    def define_pipelines(self) -> list[PassManager]:
        """Return the one pipeline to try."""
        pipeline = PassManager("nopython")
        default = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(step, description) for step, description in default.passes if step not in _UNNEEDED]
        pipeline.add_pass_after(UseInstructions, untyped_passes.IRProcessing)
        pipeline.finalize()
        return [pipeline]


class LeanLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only tidied as it is added. It is optimised once, as a whole kernel."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        """Move variables from the stack into registers, which shrinks the code before it is copied."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())
