"""The CPUs that kernels are compiled for.

A kernel that is compiled on first use is made for the very CPU at hand. One that is built into a wheel is
made for a *level*: a set of instructions that many models of CPU share, as the x86-64 psABI defines them.
"""

from typing import NamedTuple

from numba.core.registry import cpu_target


class Cpu(NamedTuple):
    """As LLVM spells them, for example "znver4" and "+avx2,-amx-tile"."""

    name: str
    features: str

    def can_run(self, other: "Cpu") -> bool:
        return {each for each in other.features.split(",") if each[:1] == "+"} <= {*self.features.split(",")}


_V3 = "+cx16,+popcnt,+sahf,+sse3,+sse4.1,+sse4.2,+ssse3,+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+xsave"
_V4 = f"{_V3},+avx512bw,+avx512cd,+avx512dq,+avx512f,+avx512vl"
LEVELS = (Cpu("x86-64-v4", f"{_V4},-prefer-256-bit"), Cpu("x86-64-v3", _V3))
"""The best comes first."""


def this_cpu() -> Cpu:
    """The one that numba compiles for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can change."""
    return Cpu(*cpu_target.target_context.codegen().magic_tuple()[1:])


def levels_of(cpu: Cpu) -> list[Cpu]:
    return [level for level in LEVELS if cpu.can_run(level)]
