"""Joins a Ray cluster that somebody else runs, and notices when the cluster in use has gone."""

import math
import socket
import threading
import time
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import ray
from ray.exceptions import AuthenticationError, RayError
from ray.util.client import ray as ray_client

# All set by hand.
CONNECT_SECONDS = 5.0  # for the head node to accept a connection
PULSE_SECONDS = 2.0  # between two checks that the cluster is still there
ANSWER_SECONDS = 0.4  # the longest that a check holds up its caller
SILENCE_SECONDS = 40.0  # at 60 s Ray ends this process without an exception, so without a last checkpoint


def check_address(address: str) -> None:
    if address in ("auto", "local"):
        return
    if "://" in address:
        raise ValueError(
            f"the Ray address must be HOST:PORT or 'auto', not {address!r}: "
            "run on a node of the cluster, or send the command there with `ray job submit`"
        )
    _host_and_port(address)


def check_connected_to(address: str | None) -> None:
    """A process has only one connection to Ray. Raise ValueError unless it can serve for `address`."""
    if ray_client.is_connected():
        raise ValueError("Ray Client (ray://) cannot carry a run: send it with `ray job submit` instead")
    if address in (None, "auto", "local"):
        return
    current = ray.get_runtime_context().gcs_address
    if _resolved(address) != _resolved(current):
        raise ValueError(f"cannot join {address}: this process is already connected to Ray at {current}")


def join(address: str, **options: Any) -> None:
    try:
        if address != "auto":
            # Ray would go on trying for many minutes.
            socket.create_connection(_resolved(address), CONNECT_SECONDS).close()
        ray.init(address=address, **options)
    except (OSError, RuntimeError, RayError) as error:
        raise ValueError(f"cannot join the Ray cluster at {address}: {_explain(error)}") from error


def cluster_cpus() -> int:
    return int(ray.cluster_resources().get("CPU", 0))


def node_cpus() -> list[int]:
    return [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]


class Pulse:
    """Tells a cluster that merely has no free workers from one that is gone, by asking its head node."""

    def __init__(self) -> None:
        self._asked = time.monotonic()
        self._silent_since = math.inf
        self._asker: threading.Thread | None = None
        self._stopped_here = False

    def check(self) -> None:
        """Cheap enough to call at any time. Raises RuntimeError once Ray cannot come back."""
        now = time.monotonic()
        if now - self._asked < PULSE_SECONDS:
            return
        self._asked = now
        if self._asker is None or not self._asker.is_alive():
            self._silent_since = min(self._silent_since, now)
            context = ray.get_runtime_context()
            question = context.gcs_address, context.get_node_id()
            self._asker = threading.Thread(target=self._ask, args=question, daemon=True)
            self._asker.start()
            self._asker.join(ANSWER_SECONDS)
        if self._stopped_here:
            raise RuntimeError("Ray has stopped on this machine")
        if now - self._silent_since > SILENCE_SECONDS:
            raise RuntimeError(f"Ray's head node has not answered for {SILENCE_SECONDS:g} s")

    def _ask(self, head: str, our_node: str) -> None:
        """Try a plain connection first: `ray.nodes` has no timeout, and a minute in it ends the process."""
        with suppress(RayError, OSError):
            socket.create_connection(_host_and_port(head), CONNECT_SECONDS).close()
            self._stopped_here = not any(node["NodeID"] == our_node and node["Alive"] for node in ray.nodes())
            self._silent_since = math.inf


def _host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port and parts.netloc == address:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError(f"the Ray address must be HOST:PORT or 'auto', not {address!r}")


def _resolved(address: str) -> tuple[str, int]:
    """Where Ray will really connect: it takes "localhost" to mean this node's own address."""
    host, port = _host_and_port(address)
    if host in ("localhost", "127.0.0.1", "::1"):
        host = ray.util.get_node_ip_address()
    try:
        found = socket.getaddrinfo(host, port)
    except OSError as error:
        raise ValueError(f"cannot find the host of the Ray address {address}: {error.strerror}") from error
    return str(min(found)[4][0]), port


def _explain(error: BaseException) -> str:
    if isinstance(error, AuthenticationError):
        return (
            "authentication failed; give the cluster's token in RAY_AUTH_TOKEN, RAY_AUTH_TOKEN_PATH or "
            "~/.ray/auth_token, and use the cluster's RAY_AUTH_MODE"
        )
    if "No node info found" in str(error.__cause__):
        return "this machine is not one of its nodes; run on one, or use `ray job submit`"
    if isinstance(error, ConnectionRefusedError | TimeoutError):
        return "nothing answers there"
    return " ".join(str(error).split())
