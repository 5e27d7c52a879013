"""A private Ray: one that we start on this machine when the user has named no cluster.

It listens only on loopback, writes nothing to the home directory, and leaves no process or file behind.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import psutil
import ray

from pns_dist.actors import internals

GIGABYTE = 10**9
LONGEST_TEMPORARY_PATH = 25  # socket paths are limited to 103 bytes, and 78 are added to this


def private_cpus(workers: int | None) -> int:
    """The CPUs that a private Ray offers: all that we may use, or `workers`, up to twice as many as that."""
    usable = max(1, internals.machine_cpus())
    if hasattr(os, "sched_getaffinity"):
        usable = min(usable, len(os.sched_getaffinity(0)))
    return usable if workers is None else min(workers, 2 * usable)  # more would only waste memory


class PrivateRay:
    """Starts and stops Ray's processes, its daemons. They die with the thread that calls `start`."""

    def __init__(self, cpus: int) -> None:
        if not hasattr(signal, "pthread_sigmask"):
            raise RuntimeError(
                "a private Ray needs Linux or macOS: "
                "give the address of a Ray that you have started, or choose the threads backend"
            )
        self._cpus = cpus
        self._folder: str | None = None
        self._janitor: subprocess.Popen[bytes] | None = None
        self._abandoned = threading.Event()

    def start(self, **options: Any) -> None:
        parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
        if len(os.fsencode(parent)) > LONGEST_TEMPORARY_PATH or not os.path.isdir(parent):
            parent = "/tmp"
        self._folder = os.path.abspath(tempfile.mkdtemp(prefix="pns-", dir=parent))
        # The daemons inherit this thread's mask. A SIGTERM to the whole process group then leaves them
        # up until we have the result: without its object store, Ray ends this process on the spot.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
        with internals.on_loopback(), internals.with_own_token(), internals.without_extras(self._abandoned):
            ray.init(
                address="local",
                num_cpus=self._cpus,
                num_gpus=0,
                resources={"TPU": 0},  # or a machine with TPUs asks its cloud about them
                object_store_memory=_store_bytes(),
                include_dashboard=False,
                **internals.hidden_options(self._folder),
                **options,
            )
        self._janitor = self._start_janitor(self._folder)

    def abandon(self) -> None:
        """Make a `start` that is under way in another thread give up."""
        self._abandoned.set()

    def stop(self) -> None:
        """Disconnect before killing: Ray may end a process that is connected when its object store dies."""
        with internals.killing_with(self.kill):
            ray.shutdown()
        self.kill()  # whatever a start that failed has left
        if self._janitor:
            self._janitor.kill()
            self._janitor.communicate()
        # Last, as Ray aborts this process if it is still connected and finds no token.
        with suppress(internals.UnsupportedRay):  # then it never started
            internals.reload_authentication()

    def kill(self) -> None:
        """Kill the processes and remove their files: they hold nothing that is worth a graceful exit."""
        for daemon in self._daemons():
            with suppress(psutil.Error):
                _kill_family(daemon)
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _daemons(self) -> list[psutil.Process]:
        found = []
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if self._folder and any(self._folder in argument for argument in child.cmdline()):
                    found.append(child)
        return found

    def _start_janitor(self, folder: str) -> "subprocess.Popen[bytes]":
        """Start a shell that cleans up if we are killed. Ray's agents would linger, and its files stay."""
        agents = [str(agent.pid) for daemon in self._daemons() for agent in _agents(daemon)]
        return subprocess.Popen(
            ["/bin/sh", "-c", 'read -r _; kill -9 "$@"; rm -rf "$0"', folder, *agents],
            stdin=subprocess.PIPE,  # never written to, so `read` returns when this process ends
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )


def _store_bytes() -> int | None:
    """The size of Ray's object store: up to half the memory, as a problem is held both here and there."""
    if sys.platform != "linux":
        return None
    # Pages of the store that are never used cost nothing.
    half = (internals.available_memory() + psutil.Process().memory_info().rss) // 2
    shared = int(0.9 * shutil.disk_usage("/dev/shm").free)
    # With a container's small /dev/shm, Ray maps a file instead, which it allows below 10 GB.
    return max(GIGABYTE // 10, min(half, shared if shared > GIGABYTE else 9 * GIGABYTE))


def _agents(daemon: psutil.Process) -> Iterator[psutil.Process]:
    """Ray's agents: the children that live as long as the daemon, so that no other process can get their ids.

    Workers are left out. They come and go, end by themselves, and have process groups of their own.
    """
    with suppress(psutil.Error):
        for child in daemon.children():
            with suppress(ProcessLookupError):
                if os.getpgid(child.pid) == os.getpgid(0):
                    yield child


def _kill_family(parent: psutil.Process) -> None:
    children = parent.children(recursive=True)
    _kill(children, patience=0.2)  # first, so that their parent reaps them
    parent.suspend()  # so that it starts no more
    _kill([*parent.children(recursive=True), parent], patience=0)
    parent.wait(timeout=0.5)


def _kill(processes: list[psutil.Process], patience: float) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=patience)
