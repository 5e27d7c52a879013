import ipaddress
import os
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
import ray
from ray._private import ray_constants, services
from ray._private.node import Node

from pns_dist.actors import cluster
from pns_dist.actors.pool import RayPool
from pns_dist.actors.private import private_cpus
from pns_dist.actors.session import ray_session
from pns_dist.kernels.toolkit.cache import cache_folder
from pns_dist.version import VERSION
from tests.actors.searches import (
    Events,
    actors,
    alive,
    course,
    eventually,
    never,
    new_coordinator,
    some_tasks,
    undisturbed,
)

SITE_WITHOUT_THE_PACKAGE = """
import sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "pns_dist" not in getattr(finder, "__module__", "")]
"""


def is_loopback(address):
    return ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback


def knock_without_the_token(address):
    """What another user of the machine gets, asking the head for its nodes."""
    script = f"import ray; ray._raylet.GcsClient(address={address!r}).get_all_node_info(timeout=5)"
    stranger = os.environ | {"RAY_AUTH_MODE": "disabled", "RAY_py_gcs_connect_timeout_s": "1"}
    return subprocess.run([sys.executable, "-c", script], env=stranger, capture_output=True, text=True).stderr


def files_under(*variables):
    return {path for name in variables for path in Path(os.environ[name]).rglob("*")}


def test_a_private_ray_stays_on_loopback_and_leaves_nothing(capfd):
    undisturbed()
    before = dict(os.environ), signal.getsignal(signal.SIGTERM), files_under("HOME", "RAY_TMPDIR")
    others = set(psutil.Process().children(recursive=True))
    with ray_session(None, 1) as cpus, RayPool(new_coordinator().setup, 1) as pool:
        assert cpus == 1
        assert signal.getsignal(signal.SIGTERM) == before[1]
        actors()[0].kill()  # Ray would print this on standard output
        assert course(pool) == undisturbed()
        assert "Authentication" in knock_without_the_token(ray.get_runtime_context().gcs_address)
        family = alive(set(psutil.Process().children(recursive=True)) - others)
        sockets = [each for process in [psutil.Process(), *family] for each in process.net_connections()]
        assert sum(each.status == psutil.CONN_LISTEN for each in sockets) >= 4
        assert all(is_loopback(end.ip) for each in sockets for end in (each.laddr, each.raddr) if end)
    assert not ray.is_initialized()
    assert not alive(family)
    assert (dict(os.environ), signal.getsignal(signal.SIGTERM), files_under("HOME", "RAY_TMPDIR")) == before
    assert capfd.readouterr() == ("", "")


def test_ray_is_confined_while_it_starts_whatever_the_defaults(monkeypatch):
    """The tests' own environment confines Ray too, so here it is undone, and Ray stops short of starting."""
    seen = {}
    start_api_server = Node.start_api_server

    def look(**options):
        seen.update(options, environment=dict(os.environ), api_server=Node.start_api_server)
        seen["cluster"] = ray_constants.ENABLE_RAY_CLUSTER
        seen["uv"] = ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
        seen["ip"] = None if seen["cluster"] else services.get_node_ip_address()
        raise OSError("no room\nhere")

    monkeypatch.setattr(ray, "init", look)
    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    monkeypatch.setattr(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", True)
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER")
    with pytest.raises(RuntimeError, match=r"^Ray did not start: no room here$"), ray_session(None, 1):
        pass
    assert (seen["address"], seen["ip"], seen["resources"]) == ("local", "127.0.0.1", {"TPU": 0})
    assert seen["api_server"] is not start_api_server is Node.start_api_server
    assert seen["environment"]["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert not seen["uv"]
    assert len(seen["environment"]["RAY_AUTH_TOKEN"]) == 64
    assert ray_constants.ENABLE_RAY_CLUSTER is True
    assert not Path(seen["_temp_dir"]).exists()


def test_cancelling_while_ray_starts_leaves_nothing():
    files, others = files_under("RAY_TMPDIR"), set(psutil.Process().children())
    started = threading.Event()

    def cancelled():
        if len(set(psutil.Process().children()) - others) >= 2:
            started.set()
        return started.is_set()

    with ray_session(None, 1, cancelled), RayPool(None, 1, cancelled=cancelled) as pool:
        assert not any(pool.run(some_tasks(), 60, never))
    assert eventually(lambda: set(psutil.Process().children()) <= others)
    assert eventually(lambda: files_under("RAY_TMPDIR") == files)


def test_a_ray_that_dies_is_an_error_and_not_an_endless_wait(monkeypatch):
    monkeypatch.setattr(cluster, "SILENCE_SECONDS", 0.3)
    monkeypatch.setattr(cluster, "PULSE_SECONDS", 0.1)
    with ray_session(None, 1), RayPool(new_coordinator().setup, 1) as pool:
        for process in psutil.Process().children(recursive=True):
            if process.name() == "gcs_server" or process in actors():
                process.kill()
        with pytest.raises(RuntimeError, match="has not answered"):
            pool.run(some_tasks(), 60, never)
    assert not ray.is_initialized()


def test_the_callers_ray_is_left_running_and_its_workers_are_sent_the_package(tmp_path, monkeypatch):
    """The workers first lack the package, then have an old one, beside a user's own modules."""
    undisturbed()
    (tmp_path / "sitecustomize.py").write_text(SITE_WITHOUT_THE_PACKAGE)
    for name in ("problems", "actors"):
        (tmp_path / f"{name}.py").write_text("raise ImportError('the user has a module of this name')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache_folder().parent))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONBREAKPOINT", "")  # so that what Ray puts here is undone
    handler, events = signal.getsignal(signal.SIGTERM), Events()

    def search():
        with ray_session(None, None), RayPool(new_coordinator().setup, None, on_event=events) as pool:
            return course(pool)

    others = set(psutil.Process().children())
    ray.init(address="local", num_cpus=1, include_dashboard=False, object_store_memory=10**8)
    family = set(psutil.Process().children()) - others
    try:
        assert search() == undisturbed()
        assert len(list(tmp_path.glob("cache/pns-dist/package-*/pns_dist/problems/forms.py"))) == 1
        assert not events.of("mismatch")

        (tmp_path / "pns_dist").mkdir()
        (tmp_path / "pns_dist/__init__.py").write_text("raise ImportError('the old one')")
        (tmp_path / "pns_dist/version.py").write_text('VERSION = "0.0.1"')
        assert search() == undisturbed()
        assert f"has pns-dist 0.0.1, so it was sent the coordinator's {VERSION}" in events.of("mismatch")[0]

        assert eventually(lambda: not actors())
        assert ray.get(ray.put("still running")) == "still running"
    finally:
        ray.shutdown()
        signal.signal(signal.SIGTERM, handler)
        assert eventually(lambda: not alive(family))


@pytest.mark.parametrize(
    "address", ["", "head", "head:port", "127.0.0.1:99999", "ray://127.0.0.1:10001", "http://127.0.0.1:8265"]
)
def test_a_malformed_address_is_refused(address):
    with pytest.raises(ValueError, match="must be HOST:PORT"), ray_session(address, None):
        pass


def test_an_address_where_nothing_listens_is_refused(monkeypatch):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        monkeypatch.setenv("RAY_ADDRESS", f"127.0.0.1:{reserved.getsockname()[1]}")
        with pytest.raises(ValueError, match="nothing answers there"), ray_session(None, None):
            pass


def test_a_private_ray_is_not_swamped_by_a_huge_request():
    assert private_cpus(1) == 1
    assert private_cpus(10**6) == 2 * private_cpus(None)


def test_a_pool_never_starts_ray_by_itself():
    with pytest.raises(RuntimeError, match="not connected"), RayPool(None, 1):
        pass
