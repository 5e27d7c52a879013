"""The decorators that compile kernels with numba.

Python calls a `@kernel`. A kernel calls parts, which are inlined into it: an `@inline` part has one body, and
a `@generic` part has one for each type of its first argument. For example, `flip` is generic, and
`@implements(flip, Dense)` gives its body for dense models.

Only code that is marked as `allocating` can make arrays. Elsewhere numba's reference counting is off, since
it would add an atomic operation for each array in each call.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from pns_dist.kernels.toolkit.background import interruptible
from pns_dist.kernels.toolkit.cache import KernelCache
from pns_dist.kernels.toolkit.compilers import KernelCompiler, PartCompiler
from pns_dist.kernels.toolkit.sources import bodies

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED: Any = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "pipeline_class": PartCompiler}


def kernel(function: Function, allocates: bool = False) -> Function:
    """An entry point from Python: cached on disk, and run without the GIL."""
    options: Any = _OPTIONS | {"_nrt": allocates}
    dispatcher: Any = numba.njit(nogil=True, pipeline_class=KernelCompiler, **options)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = interruptible(dispatcher)
    return cast(Function, dispatcher)


def allocating_kernel(function: Function) -> Function:
    return kernel(function, allocates=True)


def allocating(function: Function) -> Function:
    """A part of an `allocating_kernel` that makes arrays itself."""
    overload(function, jit_options=_INLINED | {"_nrt": True}, strict=False)(lambda *_: function)
    return function


def inline(function: Function) -> Function:
    """A part of a kernel, which only compiled code can call.

    Numba's `njit` would compile it once more for each constant that it is called with.
    """
    overload(function, jit_options=_INLINED, strict=False)(lambda *_: function)
    return function


def by_type(choose: Callable[..., Any]) -> Callable[..., Any]:
    """A part whose body is chosen while compiling: `choose` returns it, given the arguments' numba types."""
    overload(choose, jit_options=_INLINED, strict=False)(choose)
    return choose


def generic(declaration: Function) -> Function:
    """A part whose body depends on the class of its first argument, which is a named tuple or None.

    The declaration's own body serves every class for which `implements` gives none.
    """
    by_class = bodies[declaration] = {}

    def choose(*arguments: Any) -> Callable[..., Any]:
        return by_class.get(getattr(arguments[0], "instance_class", type(None)), declaration)

    overload(declaration, jit_options=_INLINED, strict=False)(choose)
    return declaration


def implements(declaration: Callable[..., Any], *classes: type) -> Callable[[Function], Function]:
    def register(body: Function) -> Function:
        bodies[declaration].update(dict.fromkeys(classes, body))
        return body

    return register
