"""A compiler for the parts of kernels that stops short of machine code.

Numba optimises and emits every function on its own, and again inside each of its callers. A part is only
ever inlined, so that work is thrown away, and it is about half of a kernel's compile time.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _PartLibrary(codegen.JITCodeLibrary):
    """Holds a part's IR, and that of the parts that it calls, for a kernel to link."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """With no machine code, there is nowhere to put the address of the part's Python environment."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class PartCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
