"""Files that a crash leaves either as they were or as they should be."""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

DIGEST_BYTES = hashlib.sha256().digest_size
CHUNK_BYTES = 2**20


class Damaged(ValueError):
    """A file does not hold what was written to it."""


@contextmanager
def replacing(path: Path, previous: Path | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole. What it displaces may live on as `previous`."""
    draft = path.with_name(f".{path.name}.tmp")  # pyarrow.dataset skips names that start with a dot
    try:
        with draft.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if previous is not None and path.exists():
            path.replace(previous)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # some file systems cannot, and the rename is atomic all the same
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_json(path: Path, content: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(content, indent=2, allow_nan=False).encode() + b"\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise Damaged(f"{path} is damaged: {error}") from None
    if not isinstance(content, dict):
        raise Damaged(f"{path} is damaged: it does not hold a JSON object")
    return content


def write_tree(path: Path, tree: Any, previous: Path | None = None) -> None:
    """Save JSON values and the NumPy arrays among them as a .npz file, followed by its SHA-256."""
    arrays: list[np.ndarray] = []

    def refer(leaf: np.ndarray | np.generic) -> Any:
        if isinstance(leaf, np.generic):
            return leaf.item()
        arrays.append(leaf)
        return {"$array": len(arrays) - 1}

    outline = json.dumps(tree, default=refer)
    with replacing(path, previous) as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("tree.json", outline)
            for number, array in enumerate(arrays):
                with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        file.write(_digest(file, file.tell()))


def read_tree(path: Path) -> Any:
    with path.open("rb") as file:
        expected = _digest(file, os.fstat(file.fileno()).st_size - DIGEST_BYTES)
        if file.read() != expected:
            raise Damaged(f"{path} is damaged: its checksum does not match")
        with zipfile.ZipFile(file) as archive:

            def follow(branch: dict[str, Any]) -> Any:
                if branch.keys() != {"$array"}:
                    return branch
                with archive.open(f"{branch['$array']}.npy") as member:
                    return np.lib.format.read_array(member, allow_pickle=False)

            return json.loads(archive.read("tree.json"), object_hook=follow)


def _digest(file: BinaryIO, length: int) -> bytes:
    """The SHA-256 of the file's first `length` bytes, which leaves the position just after them."""
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, length, CHUNK_BYTES):
        digest.update(file.read(min(CHUNK_BYTES, length - start)))
    return digest.digest()
