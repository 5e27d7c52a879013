"""Shortens compiling, by leaving out work of numba's that kernels do not need.

Numba optimises each function and makes machine code for it, and does both again inside each caller. A part of
a kernel (see `compiling`) is only ever inlined, so here it gets no machine code of its own. This file relies
on numba's private names.
"""

import gc
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _PartLibrary(codegen.JITCodeLibrary):
    """Holds the LLVM IR of a part, and of the parts that it calls, until a kernel links it."""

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
    """Pauses the garbage collector: compiling makes millions of objects that all live until it ends."""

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
