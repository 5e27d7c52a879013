"""Every use that we make of Ray's private names. Any release may rename them, so each is looked up late.

Most serve to start a private Ray (see `private`). If a name that keeps it safe is missing, UnsupportedRay is
raised. If one that only makes Ray quicker or quieter is missing, we do without. Joining a cluster needs none
of them.
"""

import pkgutil
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

import ray

from pns_dist.actors.overrides import attribute, environment, nothing

CONSTANTS = "ray._private.ray_constants"
NODE = "ray._private.node.Node"
SERVICES = "ray._private.services"
UTILS = "ray._private.utils"
START_SECONDS = 60.0  # for a private Ray's node to come up; set by hand


class UnsupportedRay(RuntimeError):
    def __init__(self, fault: str) -> None:
        super().__init__(
            f"a private Ray cannot be started safely, as Ray {ray.__version__} {fault}. "
            "Upgrade pns-dist, give the address of a Ray that you have started, or choose the threads backend"
        )


def without_notices() -> AbstractContextManager[None]:
    """Stop Ray from announcing a worker's death on standard output, which `log_to_driver` cannot."""
    return _if_possible("ray._private.worker.print_to_stdstream", nothing)


def without_failure_handler() -> AbstractContextManager[None]:
    """Stop Ray from answering SIGTERM with a stack trace. Ray 2.52 has no switch for that."""
    return _if_possible(f"{CONSTANTS}.RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True)


@contextmanager
def on_loopback() -> Iterator[None]:
    """Keep a new Ray off the network. By default it listens everywhere, and asks which cloud it is on."""
    variables = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, this is the switch on Linux too
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_REDIS_ADDRESS": None,
    }
    with (
        environment(variables),
        _replaced(f"{CONSTANTS}.ENABLE_RAY_CLUSTER", False),
        _replaced(f"{NODE}.start_api_server", nothing),
        # Under `uv run`, Ray would copy the working directory and download an environment for it.
        _replaced(f"{CONSTANTS}.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
    ):
        if (address := ray.util.get_node_ip_address()) not in ("127.0.0.1", "::1"):
            raise UnsupportedRay(f"would listen on {address}")
        yield


@contextmanager
def with_own_token() -> Iterator[None]:
    """Have a new Ray require a token, because loopback is open to every user of the machine.

    We make the token ourselves, since Ray would keep one in the home directory.
    """
    with environment({"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}):
        reload_authentication()
        yield


def reload_authentication() -> None:
    """Make Ray read its authentication mode and token from the environment again. It remembers them."""
    _find("ray._raylet.AuthenticationTokenLoader.instance")().reset_cache()
    _find("ray._raylet.Config.initialize")("")


@contextmanager
def without_extras(abandoned: threading.Event) -> Iterator[None]:
    """Leave out the autoscaler, log forwarding and metrics, which together cost seconds."""
    with (
        _if_possible(f"{NODE}.start_monitor", nothing),
        _if_possible(f"{NODE}.start_log_monitor", nothing),
        _if_possible(f"{UTILS}.get_dashboard_dependency_error", ImportError),
        ExitStack() as stack,
    ):
        with suppress(UnsupportedRay):
            stack.enter_context(_replaced(f"{SERVICES}.get_node", _prompt_get_node(abandoned)))
        yield


def hidden_options(folder: str) -> dict[str, Any]:
    """For `ray.init`: its files go in `folder`, and it gathers no figures about itself."""
    return {
        "_temp_dir": folder,
        "_system_config": {"enable_metrics_collection": False, "task_events_report_interval_ms": 0},
    }


@contextmanager
def killing_with(kill: Callable[[], None]) -> Iterator[None]:
    """Have `ray.shutdown` call `kill` once it has disconnected, rather than wait for each process."""
    with ExitStack() as stack:
        with suppress(UnsupportedRay):
            stop_each = _find(f"{NODE}.kill_all_processes")

            def stop_all(*arguments: Any, **options: Any) -> None:
                kill()
                stop_each(*arguments, **options)

            stack.enter_context(_replaced(f"{NODE}.kill_all_processes", stop_all))
        yield


def machine_cpus() -> int:
    """The machine's CPUs, or a container's limit. `available_memory` heeds such a limit too."""
    return int(_find(f"{UTILS}.get_num_cpus")(override_docker_cpu_warning=True))


def available_memory() -> int:
    return int(_find(f"{UTILS}.estimate_available_memory")())


def _prompt_get_node(abandoned: threading.Event) -> Callable[..., Any]:
    """A `get_node` that gives up once `abandoned`, and polls often. Ray's own looks only once a second."""
    get_node, new_client = _find(f"{SERVICES}.get_node"), _find("ray._raylet.GcsClient")

    def get_node_promptly(address: str, *arguments: Any, **options: Any) -> Any:
        client, deadline = new_client(address=address), time.monotonic() + START_SECONDS
        while not client.get_all_node_info(timeout=START_SECONDS):
            if abandoned.wait(0.02) or time.monotonic() > deadline:
                raise TimeoutError("its node did not come up")
        return get_node(address, *arguments, **options)

    return get_node_promptly


def _find(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        raise UnsupportedRay(f"has no {name}") from None


def _replaced(name: str, value: object) -> AbstractContextManager[None]:
    _find(name)
    owner, _, last = name.rpartition(".")
    return attribute(_find(owner), last, value)


@contextmanager
def _if_possible(name: str, value: object) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(UnsupportedRay):
            stack.enter_context(_replaced(name, value))
        yield
