"""Building from a checkout that has no symbolic links, as on Windows or from a zip file."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from pns_dist.actors.actor import read_sources

CHECKOUT = Path(__file__).parents[1]


@pytest.fixture
def source(tmp_path):
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(CHECKOUT / name, tmp_path)
    for name in ("pns_dist", "actors", "problems"):
        shutil.copytree(CHECKOUT / name, tmp_path / name, True, shutil.ignore_patterns("__pycache__"))
    for name in ("actors", "problems"):
        (tmp_path / "pns_dist" / name).unlink()
        (tmp_path / "pns_dist" / name).write_text(f"../{name}")
    return tmp_path


def build(source):
    script = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    return subprocess.run([sys.executable, "-c", script], cwd=source, capture_output=True, text=True)


def test_the_wheel_is_whole(source):
    built = build(source)
    assert built.returncode == 0, built.stderr
    [wheel] = source.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    modules = {f"pns_dist/{name}" for name in read_sources(CHECKOUT / "pns_dist")}
    assert packed == modules | {"pns_dist/py.typed"} >= {"pns_dist/actors/pool.py"}


def test_a_missing_folder_fails_the_build_by_name(source):
    shutil.rmtree(source / "problems")
    built = build(source)
    assert built.returncode != 0 and "lacks its folder problems" in built.stderr
