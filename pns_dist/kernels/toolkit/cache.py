"""Keeps compiled kernels on disk, so that only the first run has to compile them.

Numba's own cache misses edits to other files, shares one index among unlocked writers, and needs a writable
folder even to read. Here an *entry* is one file, published by a rename, so writers cannot collide. Its name
is a hash of all that the machine code depends on: the signature, the sources, the CPU, and the versions of
numba, llvmlite and Python. So an entry can be copied anywhere, and is found only where it fits. One that is
damaged, or cannot be read or written, only costs a compilation.

An entry is looked for in the user's cache, then among those that came with the wheel, and then, on a node of
a cluster, at the coordinator.
"""

import functools
import hashlib
import os
import pickle
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import llvmlite
import numba
import platformdirs
from numba.core import caching, compiler, config, serialize

from pns_dist.kernels.toolkit.cpus import Cpu, levels_of, this_cpu
from pns_dist.kernels.toolkit.sources import PACKAGE, Sources

PREBUILT = PACKAGE / "kernels/prebuilt"
SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT")
"""Those of numba's that change the machine code."""

Value = TypeVar("Value")


class CacheEntry(NamedTuple):
    """`content` is a pickle, compressed by zlib, whose checksum shows any damage."""

    name: str
    content: bytes


class Peer(Protocol):
    """The cache of another machine."""

    def fetch(self, names: Sequence[str]) -> CacheEntry | None: ...

    def offer(self, entry: CacheEntry) -> None: ...


_on_miss: ContextVar[Callable[[], None] | None] = ContextVar("on_miss", default=None)
_peer: ContextVar[Peer | None] = ContextVar("peer", default=None)


@contextmanager
def announcing(announce: Callable[[str], None] | None) -> Iterator[None]:
    """Call `announce` once if this thread has to compile anything."""

    @functools.cache
    def once() -> None:
        if announce:
            announce("Compiling kernels for this kind of problem; later runs load them from the cache.")

    with _setting(_on_miss, once):
        yield


@contextmanager
def sharing_with(peer: Peer) -> Iterator[None]:
    """Have this thread ask `peer` for a kernel before compiling it, and offer it those that it compiles."""
    with _setting(_peer, peer):
        yield


def cache_folder() -> Path | None:
    """None for a user who has no home directory, as in some containers."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "pns-dist")
    try:
        folder = platformdirs.user_cache_path("pns-dist")
    except RuntimeError:
        return None
    return folder if folder.is_absolute() else None  # older releases of platformdirs leave the "~" in


def find_entry(names: Sequence[str]) -> CacheEntry | None:
    """The first of these that this machine has, undamaged."""
    for folder in filter(None, (cache_folder(), PREBUILT)):
        for name in names:
            with suppress(OSError, zlib.error):
                content = (folder / name).read_bytes()
                zlib.decompress(content)
                return CacheEntry(name, content)
    return None


def keep_entry(entry: CacheEntry) -> None:
    if (folder := cache_folder()) is None:
        return
    draft = folder / f".{uuid.uuid4().hex}"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(entry.content)
            draft.replace(folder / entry.name)
        finally:
            draft.unlink(missing_ok=True)


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._sources = Sources(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        cpu = this_cpu()
        names = self._names(signature, [cpu, *levels_of(cpu)[:1]])  # a lower level would be slower
        entry = find_entry(names)
        if entry is None and (peer := _peer.get()) and (entry := peer.fetch(names)):
            keep_entry(entry)
        if entry:
            return compiler.CompileResult._rebuild(context, *pickle.loads(zlib.decompress(entry.content)))
        if on_miss := _on_miss.get():
            on_miss()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        [name] = self._names(signature, [this_cpu()])
        entry = CacheEntry(name, zlib.compress(serialize.dumps(compiled._reduce())))
        keep_entry(entry)
        if peer := _peer.get():
            peer.offer(entry)

    def _names(self, signature: Any, cpus: list[Cpu]) -> list[str]:
        python = EXTENSION_SUFFIXES[0]  # its version and platform, as ".cpython-311-x86_64-linux-gnu.so"
        settings = [getattr(config, name, None) for name in SETTINGS]
        key = self._sources.digest(signature), signature, numba.__version__, llvmlite.__version__, python
        digests = (hashlib.sha256(repr((key, settings, *cpu)).encode()).hexdigest() for cpu in cpus)
        return [f"{self._name}-{digest[:32]}" for digest in digests]


@contextmanager
def _setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
