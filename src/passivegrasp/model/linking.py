"""Make machine code once, in the kernel that Python calls.

Numba links a function's callees into it, optimises them all and makes their machine code. So a kernel that
lies five calls deep goes through that six times. An inner kernel, which only other kernels call, need not
go through it at all, which saves the tree two fifths of its compiling. The methods that are replaced here
are private, which is why pyproject.toml bounds Numba's version.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core import codegen, compiler

_codegen: Any = codegen  # Numba's type hints lack the methods that are used here
_compiler: Any = compiler

_ENVIRONMENT = "_ZN08NumbaEnv"  # how the name starts of the pointer that Numba sets for each function


class InnerCompiler(_compiler.Compiler):
    """Numba's usual pipeline, which writes to a library that is only ever linked."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _LinkedLibrary(_codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for callers to link, and load nothing but the environments' pointers."""
        self._finalized = True
        linked = self._get_module_for_linking()
        pointers = self._codegen._create_empty_module(self.name)
        for variable in linked.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                pointer = ir.GlobalVariable(pointers, ir.IntType(8).as_pointer(), variable.name)
                pointer.linkage, pointer.initializer = "common", pointer.value_type(None)
        self._final_module = binding.parse_assembly(str(pointers))
        super()._finalize_final_module()
