"""A Ray of our own: on loopback only, with nothing written to the home directory, and gone afterwards."""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil
import ray
from ray._private import ray_constants, services, utils
from ray._private.node import Node
from ray._raylet import AuthenticationTokenLoader, GcsClient  # type: ignore[attr-defined]

from pns_dist.actors.overrides import attribute, environment, nothing

GIGABYTE = 10**9
LONGEST_TEMPORARY_PATH = 25  # socket paths are limited to 103 bytes, and 78 are added to this
START_SECONDS = 60.0


def private_cpus(workers: int | None) -> int:
    """Every CPU that we may use, or as many as were asked for. Beyond two a CPU they only waste memory."""
    usable = max(1, int(utils.get_num_cpus(override_docker_cpu_warning=True)))
    if hasattr(os, "sched_getaffinity"):
        usable = min(usable, len(os.sched_getaffinity(0)))
    return usable if workers is None else min(workers, 2 * usable)


class PrivateRay:
    """Starts and stops the processes. They die with the thread that calls `start`."""

    def __init__(self, cpus: int) -> None:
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
        with _on_loopback(), _with_own_token(), self._in_haste():
            ray.init(
                address="local",
                num_cpus=self._cpus,
                num_gpus=0,
                resources={"TPU": 0},  # or a machine with TPUs asks its cloud about them
                object_store_memory=_store_bytes(),
                include_dashboard=False,
                _temp_dir=self._folder,
                _system_config={"enable_metrics_collection": False, "task_events_report_interval_ms": 0},
                **options,
            )
        self._janitor = self._post_janitor(self._folder)

    def abandon(self) -> None:
        """Make a `start` that is under way in another thread give up."""
        self._abandoned.set()

    def stop(self) -> None:
        """Disconnect before killing: Ray may end a process that is connected when its object store dies."""
        stop_each = Node.kill_all_processes

        def stop_all(node: Node, **options: Any) -> None:
            self.kill()  # Ray would wait for each process in turn
            stop_each(node, **options)

        with attribute(Node, "kill_all_processes", stop_all):
            ray.shutdown()
        self.kill()  # whatever a start that failed has left
        if self._janitor:
            self._janitor.kill()
            self._janitor.communicate()
        # Last, as Ray aborts this process if it is still connected and finds no token.
        AuthenticationTokenLoader.instance().reset_cache()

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

    def _post_janitor(self, folder: str) -> "subprocess.Popen[bytes]":
        """A shell that cleans up if we are killed: Ray's agents would linger, and its files stay for ever."""
        agents = [str(agent.pid) for daemon in self._daemons() for agent in _agents(daemon)]
        return subprocess.Popen(
            ["/bin/sh", "-c", 'read -r _; kill -9 "$@"; rm -rf "$0"', folder, *agents],
            stdin=subprocess.PIPE,  # never written to, so `read` returns when this process ends
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @contextmanager
    def _in_haste(self) -> Iterator[None]:
        """Leave out the autoscaler, log forwarding and metrics, which together cost seconds."""
        get_node = services.get_node

        def get_node_promptly(address: str, node_id: str) -> Any:
            # Ray itself looks only once a second, and cannot be interrupted.
            client, deadline = GcsClient(address=address), time.monotonic() + START_SECONDS
            while not client.get_all_node_info(timeout=START_SECONDS):
                if self._abandoned.wait(0.02) or time.monotonic() > deadline:
                    raise TimeoutError("its node did not come up")
            return get_node(address, node_id)

        with (
            attribute(Node, "start_monitor", nothing),
            attribute(Node, "start_log_monitor", nothing),
            attribute(utils, "get_dashboard_dependency_error", ImportError),
            attribute(services, "get_node", get_node_promptly),
        ):
            yield


@contextmanager
def _on_loopback() -> Iterator[None]:
    """By default Ray listens on every interface, and its API server asks which cloud it is on."""
    variables = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, this is the switch on Linux too
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_REDIS_ADDRESS": None,
    }
    with (
        environment(variables),
        attribute(ray_constants, "ENABLE_RAY_CLUSTER", False),
        attribute(Node, "start_api_server", nothing),
    ):
        yield


@contextmanager
def _with_own_token() -> Iterator[None]:
    """Loopback is open to every user of the machine, and Ray would keep a token in the home directory."""
    with environment({"RAY_AUTH_TOKEN": secrets.token_hex(32)}):
        AuthenticationTokenLoader.instance().reset_cache()
        yield


def _store_bytes() -> int | None:
    """Room for any problem that fits in memory twice, here and in the store. Unused pages cost nothing."""
    if sys.platform != "linux":
        return None
    half = (utils.estimate_available_memory() + psutil.Process().memory_info().rss) // 2
    shared = int(0.9 * utils.get_shared_memory_bytes())
    # With a container's small /dev/shm, Ray maps a file instead, which it allows below 10 GB.
    return max(GIGABYTE // 10, min(half, shared if shared > GIGABYTE else 9 * GIGABYTE))


def _agents(daemon: psutil.Process) -> Iterator[psutil.Process]:
    """The children that live as long as the daemon, so that their ids cannot pass to other processes.

    Workers, which come and go and end by themselves, have process groups of their own.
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
