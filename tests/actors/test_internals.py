"""A later Ray may rename any private name."""

import pkgutil
import re
from pathlib import Path

import pytest
import ray

from pns_dist.actors import internals
from pns_dist.actors.session import ray_session

PACKAGE = Path(internals.__file__).parents[1]
PRIVATE = re.compile(r"\bray(\.\w+)*\._[a-z]|from ray\S* import .*\b_[a-z]|\b_(temp_dir|system_config)\b")


@pytest.fixture
def never_starts(monkeypatch):
    monkeypatch.setattr(ray, "init", None)


def test_one_file_holds_all_the_private_names():
    sources = {*PACKAGE.rglob("*.py"), *PACKAGE.glob("actors/*.py")}
    assert {path.name for path in sources if PRIVATE.search(path.read_text())} == {"internals.py"}


@pytest.mark.parametrize(
    "renamed",
    [
        "ENABLE_RAY_CLUSTER",
        "start_api_server",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV",
        "Loader.instance",
        "initialize",
    ],
)
def test_a_private_ray_that_cannot_be_confined_is_not_started(renamed, monkeypatch, never_starts):
    def resolve(name, resolve=pkgutil.resolve_name):
        return resolve(f"{name}_no_more" if name.endswith(renamed) else name)

    monkeypatch.setattr(pkgutil, "resolve_name", resolve)
    with pytest.raises(RuntimeError, match=f"^a private Ray .* has no .*{renamed}"), ray_session(None, 1):
        pass


def test_nor_is_one_that_ignores_the_switch(monkeypatch, never_starts):
    monkeypatch.setattr(ray.util, "get_node_ip_address", lambda: "10.77.0.9")
    with pytest.raises(RuntimeError, match=r"would listen on 10\.77\.0\.9"), ray_session(None, 1):
        pass
