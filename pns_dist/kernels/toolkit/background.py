"""Compiles on a thread of its own, so that Ctrl-C is answered at once and does not hold up the exit.

Python runs a signal's handler only on the main thread, and only between two calls into LLVM, which can each
take seconds. A compilation that nobody waits for any longer runs on, and its kernel serves the next call.
The command line imports this module before it listens for signals, so numba is imported late.
"""

import atexit
import contextvars
import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

POLL_SECONDS = 0.05  # between two looks for a signal
EXIT_SECONDS = 1.0  # how long the exit waits for LLVM; with Python's own clearing up, that makes under 2 s

Result = TypeVar("Result")

_compiling: list[Any] = []  # a signature for each compilation that is under way


def in_background(function: Callable[[], Result]) -> Future[Result]:
    """Call a function that may compile, on a thread that Python does not wait for at exit."""
    future = Future[Result]()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=[call], daemon=True).start()
    return future


def interruptible(dispatcher: Any) -> Callable[[Any], Any]:
    """A dispatcher's `compile` method, changed so that the main thread only waits for it."""
    from numba.core.compiler_lock import global_compiler_lock

    original, module = dispatcher.compile, dispatcher.py_func.__globals__.get("__spec__")

    def compile_here(signature: Any) -> Any:
        _compiling.append(signature)
        try:
            return original(signature)
        finally:
            _compiling.remove(signature)

    def compile_elsewhere(signature: Any) -> Any:
        # Another thread needs two locks, which this one holds if it is compiling a caller of the kernel, or
        # importing the kernel's module.
        is_locked = global_compiler_lock.is_locked() or getattr(module, "_initializing", False)
        if is_locked or threading.current_thread() is not threading.main_thread():
            return compile_here(signature)
        future = in_background(functools.partial(compile_here, signature))
        while not wait([future], POLL_SECONDS).done:
            pass
        return future.result()

    return compile_elsewhere


def still_compiling() -> bool:
    return bool(_compiling)


@atexit.register
def _stop_llvm() -> None:
    """Take LLVM's lock for good. Exiting destroys LLVM's globals, which could crash a thread inside it."""
    if still_compiling():
        from llvmlite.binding import ffi

        ffi.lib._lock._lock.acquire(timeout=EXIT_SECONDS)
