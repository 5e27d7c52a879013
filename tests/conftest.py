"""Keeps every Ray that the tests start, in this process or a child, on loopback."""

import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    scratch = Path(tempfile.mkdtemp(prefix="r."))  # short, as socket paths are limited to 107 bytes
    config.add_cleanup(lambda: shutil.rmtree(scratch, ignore_errors=True))
    home = scratch / "home"
    home.mkdir()
    # With this file Ray does not ask the metadata addresses which cloud it is on.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    os.environ.update(
        HOME=str(home),
        RAY_TMPDIR=str(scratch),
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
        RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
        RAY_USAGE_STATS_ENABLED="0",
        RAY_USAGE_STATS_REPORT_URL="disabled",
    )
    for name in ("RAY_ADDRESS", "RAY_REDIS_ADDRESS"):
        os.environ.pop(name, None)


@pytest.fixture(scope="session")
def instances():
    """The folder of public instances."""
    folder = os.environ.get("PNS_DIST_INSTANCES")
    if not folder:
        pytest.skip("PNS_DIST_INSTANCES does not name the folder of public instances")
    return Path(folder).resolve()
