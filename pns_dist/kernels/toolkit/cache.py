"""Keeps compiled kernels on disk, so that only the first run has to compile them.

Numba's own cache misses edits to other files, shares one index among unlocked writers, and needs a writable
folder even to read. Here an entry is one file, published by a rename, so writers cannot collide. Its name is
a hash of the signature, the CPU, the versions, and the sources in `kernels/` and beside the kernel. An entry
that is damaged, or cannot be read or written, only costs a compilation.
"""

import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, config, serialize

from pns_dist.problems import forms

_DIGEST_BYTES = 32  # an entry starts with the SHA-256 of the rest
_on_miss: ContextVar[Callable[[], None] | None] = ContextVar("on_miss", default=None)


@contextmanager
def announcing(announce: Callable[[str], None] | None) -> Iterator[None]:
    """Call `announce` once if this thread has to compile anything."""

    @functools.cache
    def once() -> None:
        if announce:
            announce("Compiling kernels for this kind of problem; later runs load them from the cache.")

    token = _on_miss.set(once)
    try:
        yield
    finally:
        _on_miss.reset(token)


def cache_folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen, "pns-dist") if chosen else platformdirs.user_cache_path("pns-dist")


@functools.cache
def _sources_digest(own_folder: Path) -> str:
    """Covers all that can be compiled into a kernel: this package, the forms' constants, and its own
    folder."""
    folders = Path(__file__).parents[1], own_folder
    paths = [Path(forms.__file__), *(path for folder in folders for path in sorted(folder.rglob("*.py")))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Read at import, so that an upgrade during a run cannot file old code under the new name.
        self._sources = _sources_digest(Path(function.__code__.co_filename).parent)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(OSError):
            content = self._path(signature, context.codegen()).read_bytes()
            digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == digest:
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        if on_miss := _on_miss.get():
            on_miss()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        path = self._path(signature, compiled.codegen)
        draft = path.with_name(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        options = getattr(config, "BOUNDSCHECK", None), getattr(config, "OPT", None)
        key = self._sources, signature, codegen.magic_tuple(), numba.__version__, sys.version, options
        return cache_folder() / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
