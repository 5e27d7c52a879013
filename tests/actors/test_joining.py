"""Joining a cluster that somebody else has started."""

import json
import pkgutil
import subprocess
import sys

import pytest
from ray.cluster_utils import Cluster
from uv import find_uv_bin

import pns_dist as pns
from tests.actors.searches import ROUNDS, SETTINGS, SPEC, undisturbed

SHOW_RUNTIME_ENV = """
import json, sys, ray
from pns_dist.actors.session import ray_session
with ray_session(sys.argv[1], None):
    print(json.dumps(ray.get_runtime_context().runtime_env))
"""


@pytest.fixture(scope="module")
def address():
    undisturbed()
    head = {"num_cpus": 1, "include_dashboard": False, "no_monitor": True}
    cluster = Cluster(initialize_head=True, head_node_args=head, shutdown_at_exit=False)
    yield cluster.address
    cluster.shutdown()


def test_joining_needs_none_of_rays_private_names(address, monkeypatch):
    def resolve(name, resolve=pkgutil.resolve_name):
        return resolve(name.replace("ray._", "ray._renamed_"))

    monkeypatch.setattr(pkgutil, "resolve_name", resolve)
    monkeypatch.setattr("pns_dist.actors.cluster.PULSE_SECONDS", 0)
    result = pns.solve(pns.read(SPEC), rounds=ROUNDS, address=address, **SETTINGS)
    assert (result.backend, result.objective, result.state.tolist()) == ("ray", *undisturbed()[1:])


def test_under_uv_run_ray_passes_the_environment_on(address, tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_ENABLE_UV_RUN_RUNTIME_ENV")
    (tmp_path / "show.py").write_text(SHOW_RUNTIME_ENV)
    uv_run = [find_uv_bin(), "run", "--offline", "--no-project", "--python", sys.executable]
    shown = subprocess.check_output([*uv_run, "show.py", address], cwd=tmp_path, timeout=120)
    assert "uv run --offline" in json.loads(shown)["py_executable"]
