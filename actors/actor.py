"""The actor that hosts a pool of threads, one for each of its CPUs.

This module is pickled by value, because its first job is to put pns_dist on a node that may lack it. So it
imports nothing of ours at the top, and tasks reach it as bytes.
"""

import hashlib
import importlib.metadata
import importlib.util
import os
import pickle
import queue
import shutil
import signal
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

import ray

PACKAGE = "pns_dist"
LIBRARIES = ("numba", "numpy")


class ReplicaActor:
    """Gets ready in the background, telling how it goes through `news`, and then runs tasks."""

    def __init__(self, parcels: list[Any], cpus: int) -> None:
        """`parcels` refers to the package and the set-up. In a list, Ray leaves them packed."""
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})  # a private Ray's daemons block it
        self._news: queue.SimpleQueue[tuple[str, str] | BaseException] = queue.SimpleQueue()
        node = ray.get_runtime_context().get_node_id()
        self._news.put(("placed", f"{ray.util.get_node_ip_address()}/{node[:8]}"))
        threading.Thread(target=self._prepare, args=[*parcels, cpus], daemon=True).start()

    def news(self) -> tuple[str, str]:
        """Wait for the next of "placed", "mismatch", "compiling" and, last, "ready", with its text."""
        item = self._news.get()
        if isinstance(item, BaseException):
            raise item
        return item

    def run(self, request: bytes) -> bytes:
        """Run a pickled `Message`, and pickle its reply."""
        return pickle.dumps(pickle.loads(request)(self._host), pickle.HIGHEST_PROTOCOL)

    def _prepare(self, package: Any, setup: Any, cpus: int) -> None:
        try:
            sources, versions = ray.get(package)
            for mismatch in install(sources, versions):
                self._news.put(("mismatch", mismatch))
            from pns_dist.workers.pool import Host
            from pns_dist.workers.threads import ThreadPool

            pool = ThreadPool(ray.get(setup), cpus, lambda text: self._news.put(("compiling", text)))
            self._host = Host(pool.__enter__())  # its threads end with the process
            self._news.put(("ready", ""))
        except BaseException as error:
            self._news.put(error)


def read_sources(root: Path) -> dict[str, bytes]:
    """A package's modules by relative path. In a checkout, two of its folders are symbolic links."""
    return {
        (Path(folder) / name).relative_to(root).as_posix(): (Path(folder) / name).read_bytes()
        for folder, _, names in os.walk(root, followlinks=True)
        for name in names
        if name.endswith(".py") and not name.startswith(".")
    }


def library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in LIBRARIES}


def install(sources: dict[str, bytes], versions: dict[str, str]) -> list[str]:
    """See to it that importing the package gives exactly the coordinator's code. Returns what differed."""
    mismatches = [
        f"has {name} {version}, and the coordinator {versions[name]}"
        for name, version in library_versions().items()
        if version != versions[name]
    ]
    spec = importlib.util.find_spec(PACKAGE)
    installed = read_sources(Path(spec.origin).parent) if spec and spec.origin else None
    if installed == sources:
        return mismatches
    if installed is not None:
        theirs, ours = _version(installed), _version(sources)
        which = f"another build of pns-dist {theirs}" if theirs == ours else f"pns-dist {theirs}"
        mismatches.append(f"has {which}, so it was sent the coordinator's {ours}")
    for name in [name for name in sys.modules if name.partition(".")[0] == PACKAGE]:
        del sys.modules[name]
    sys.path.insert(0, str(_unpack(sources)))
    return mismatches


def _version(sources: dict[str, bytes]) -> str:
    _, found, rest = sources.get("version.py", b"").partition(b'VERSION = "')
    return rest.partition(b'"')[0].decode() if found else "of an unknown version"


def _unpack(sources: dict[str, bytes]) -> Path:
    """The folder is named after its contents, so the kernels compiled from it serve later runs too."""
    import platformdirs

    digest = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]
    try:
        parent = platformdirs.user_cache_path("pns-dist", ensure_exists=True)
        draft = Path(tempfile.mkdtemp(prefix=".package-", dir=parent))
    except (OSError, RuntimeError):  # the second is for a user with no home directory
        draft = Path(tempfile.mkdtemp(prefix="pns-dist-"))
        parent = None
    for name, content in sources.items():
        path = draft / PACKAGE / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    if parent is None:
        return draft
    final = parent / f"package-{digest}"
    try:
        draft.rename(final)
    except OSError:
        if read_sources(final / PACKAGE) != sources:
            return draft
        shutil.rmtree(draft)  # another worker was first
    return final
