"""The connection to Ray."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[int]:
    """Be connected to Ray, and yield how many CPUs it offers (at least 1). Enter this before a RayPool."""
    raise NotImplementedError
    yield 1
