"""Numba's compiler, less the work that kernels do not need.

It optimises and emits every function on its own, and again inside each of its callers. A part of a kernel is
only ever inlined, so for parts it stops short of machine code. This file leans on numba's private names.
"""

import gc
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


class KernelCompiler(compiler.Compiler):
    """Compiling makes millions of objects that live to its end, so the collector would look in vain."""

    def compile_extra(self, func: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class PartCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
