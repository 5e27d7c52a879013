"""Connects to Ray, and later disconnects, on a thread of its own.

Neither can be interrupted, and either blocks for a minute if Ray dies meanwhile. On another thread they never
hold up a signal, and Ray does not replace the program's Python handler for SIGTERM.
"""

import atexit
import logging
import os
import threading
from concurrent.futures import Future
from contextlib import ExitStack

import ray

from pns_dist.actors import internals
from pns_dist.actors.cluster import cluster_cpus, join
from pns_dist.actors.overrides import environment
from pns_dist.actors.private import PrivateRay

QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}
GPU_WARNING_SWITCH = "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO"  # older Rays warn unless it is set


class Connection(threading.Thread):
    """Joins the cluster at `target`, or starts a private Ray. `cpus` then gets its CPUs, or the error."""

    def __init__(self, target: str | PrivateRay) -> None:
        super().__init__(name="pns-dist-ray", daemon=True)
        self.cpus: Future[int] = Future()
        self._destination = target
        self._closing = threading.Event()

    def run(self) -> None:
        try:
            with internals.without_notices(), ExitStack() as cleanup:
                cleanup.callback(self._disconnect)
                self._connect()
                self.cpus.set_result(cluster_cpus())
                self._closing.wait()
        except Exception as error:
            if not self.cpus.done():
                self.cpus.set_exception(error)

    def close(self) -> None:
        """Begin to disconnect. The thread ends when that is done."""
        self._closing.set()
        if isinstance(self._destination, PrivateRay):
            self._destination.abandon()

    def leave_behind(self) -> None:
        """Let the program exit without waiting for a thread that Ray has blocked."""
        atexit.unregister(ray.shutdown)
        if isinstance(self._destination, PrivateRay):
            atexit.register(self._destination.kill)

    def _connect(self) -> None:
        with (
            environment({"PYTHONBREAKPOINT": None}),  # Ray sets this, and never restores it
            environment({GPU_WARNING_SWITCH: os.environ.get(GPU_WARNING_SWITCH, "0")}),
            internals.without_failure_handler(),
        ):
            if isinstance(self._destination, str):
                join(self._destination, **QUIET)
                return
            try:
                self._destination.start(**QUIET)
            except internals.UnsupportedRay:
                raise
            except Exception as error:
                raise RuntimeError(f"Ray did not start: {' '.join(str(error).split())}") from error

    def _disconnect(self) -> None:
        if isinstance(self._destination, PrivateRay):
            self._destination.stop()
        else:
            ray.shutdown()
