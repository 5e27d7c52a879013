"""Connects a run to Ray: to the caller's own if there is one, or the one at an address, or a private one."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager

import ray

from pns_dist.actors.cluster import check_address, check_connected_to, cluster_cpus
from pns_dist.actors.connection import Connection
from pns_dist.actors.private import PrivateRay, private_cpus
from pns_dist.actors.waiting import POLL_SECONDS, finishes


class _Shared:
    """A process has one connection to Ray, so overlapping sessions share it and the last one closes it."""

    lock = threading.Lock()
    connection: Connection | None = None
    users = 0


@contextmanager
def ray_session(
    address: str | None, workers: int | None, cancelled: Callable[[], bool] = lambda: False
) -> Iterator[int]:
    """Be connected to Ray, and yield how many CPUs it offers (at least 1). Enter this before a RayPool.

    Pass the same `cancelled` as to the pool, so that a signal also cuts starting and stopping short. The
    session is then entered without a connection, which a cancelled pool does not need.
    """
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    if address is not None:
        check_address(address)
    connection = _acquire(address, workers, cancelled)
    if connection is None:
        check_connected_to(address)
        yield max(1, cluster_cpus())
        return
    try:
        while not connection.cpus.done() and not cancelled():
            futures.wait([connection.cpus], POLL_SECONDS)
            _reclaim_sigterm()
        _reclaim_sigterm()
        if cancelled() and (not connection.cpus.done() or connection.cpus.exception()):
            yield workers or os.cpu_count() or 1
        else:
            cpus = connection.cpus.result()
            if _Shared.users > 1:
                check_connected_to(address)
            yield max(1, cpus)
    finally:
        _release(connection, cancelled)
        _reclaim_sigterm()


def _acquire(address: str | None, workers: int | None, cancelled: Callable[[], bool]) -> Connection | None:
    """Share our connection, opening it if need be. Returns None if the caller has connected to Ray itself."""
    with _Shared.lock:
        if _Shared.users == 0:
            if _Shared.connection and not finishes(_Shared.connection, cancelled):
                raise RuntimeError("the last connection to Ray is still closing: try again in a new process")
            if ray.is_initialized():
                return None
            _Shared.connection = Connection(_destination(address, workers))
            _Shared.connection.start()
        _Shared.users += 1
        return _Shared.connection


def _release(connection: Connection, cancelled: Callable[[], bool]) -> None:
    with _Shared.lock:
        _Shared.users -= 1
        if _Shared.users == 0:
            connection.close()
            if not finishes(connection, cancelled):
                connection.leave_behind()


def _reclaim_sigterm() -> None:
    """Put Python's SIGTERM handler back. Ray's C++ may replace it on connecting, and clear it on leaving."""
    handler = signal.getsignal(signal.SIGTERM)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)


def _destination(address: str | None, workers: int | None) -> str | PrivateRay:
    if address in (None, "auto"):
        address = os.environ.get("RAY_ADDRESS") or address
    if address is None or address == "local":
        return PrivateRay(private_cpus(workers))
    check_address(address)
    return address
