"""The connection to Ray."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def ray_session(
    address: str | None, workers: int | None, cancelled: Callable[[], bool] = lambda: False
) -> Iterator[int]:
    """Be connected to Ray, and yield how many CPUs it offers (at least 1). Enter this before a RayPool.

    Pass the same `cancelled` as to the pool, so that a signal also cuts starting and stopping short.
    """
    raise NotImplementedError
    yield 1
