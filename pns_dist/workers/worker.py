"""What a task finds on the thread that runs it. A worker touches no file but the kernels' cache."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.toolkit.arrays import Array

CACHED_BYTES, CACHED_ENTRIES = 2**29, 256
"""For each thread."""

Result = TypeVar("Result")
Mate = Callable[[Callable[[], Any]], Future[Any]]


class ArrayCache:
    """Arrays that a task has left for the next with its key. Any that are dropped are rebuilt from states."""

    def __init__(self, threads: int = 1) -> None:
        self._threads, self._bytes = threads, 0
        self._entries: dict[Hashable, tuple[Any, int]] = {}
        self._lock = threading.Lock()

    def take(self, key: Hashable) -> Any:
        """The arrays are then the caller's alone, even if a copy of its task is running. None if absent."""
        with self._lock:
            return self._remove(key)

    def put(self, key: Hashable, arrays: Any, size: int) -> None:
        with self._lock:
            self._remove(key)
            self._entries[key] = arrays, size
            self._bytes += size
            while len(self._entries) > CACHED_ENTRIES * self._threads or (
                len(self._entries) > 2 * self._threads and self._bytes > CACHED_BYTES * self._threads
            ):
                self._remove(next(iter(self._entries)))

    def _remove(self, key: Hashable) -> Any:
        arrays, size = self._entries.pop(key, (None, 0))
        self._bytes -= size
        return arrays


@dataclass(frozen=True)
class Worker:
    """Another thread sets `halt[0]` to end the task early. Each mate runs a function on an idle thread."""

    landscape: Landscape
    cache: ArrayCache = field(default_factory=ArrayCache)
    halt: Array = field(default_factory=lambda: np.zeros(1, np.uint8))
    mates: Sequence[Mate] = ()

    @property
    def halted(self) -> bool:
        return bool(self.halt[0])

    def together(self, function: Callable[[int], Result]) -> list[Result]:
        """Call a function at once on this thread and each mate's, with their ranks from 0."""
        others = [mate(partial(function, rank)) for rank, mate in enumerate(self.mates, 1)]
        return [function(0), *(other.result() for other in others)]
