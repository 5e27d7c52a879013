"""Files that survive a crash or a power cut, and checksums that show whether one was damaged later."""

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
CHUNK_BYTES = 2**20  # a huge file is hashed in pieces, to spare memory


class DamagedFile(ValueError):
    """A file does not hold what was written to it."""

    def __init__(self, path: Path, cause: object = "its checksum does not match") -> None:
        super().__init__(path, cause)

    def __str__(self) -> str:
        return "{} is damaged: {}. Restore it from a copy, if you have one".format(*self.args)


@contextmanager
def replacing(path: Path, previous: Path | None = None) -> Iterator[Path]:
    """Yield a hidden path to write. Once that file is safely on the disk, it takes the name `path`.

    So a crash leaves either the old file or the new. If `previous` is given, the old file gets that name.
    """
    draft = path.with_name(f".{path.name}.tmp")  # pyarrow.dataset skips names that start with a dot
    draft.unlink(missing_ok=True)
    try:
        yield draft
        sync_file(draft)
        if previous is not None and path.exists():
            path.replace(previous)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_file(path: Path) -> None:
    with path.open("ab") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make the names in a folder survive a power cut, where the file system allows that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_json(path: Path, content: dict[str, Any]) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise DamagedFile(path, error) from None
    if not isinstance(content, dict):
        raise DamagedFile(path, "it does not hold a JSON object")
    return content


def with_checksum(content: dict[str, Any]) -> dict[str, Any]:
    """The checksum covers the values of a JSON object and not its layout, so line endings may change."""
    values = json.dumps({key: value for key, value in content.items() if key != "checksum"}, sort_keys=True)
    return content | {"checksum": hashlib.sha256(values.encode()).hexdigest()}


def verify_checksum(path: Path, content: dict[str, Any]) -> None:
    """Early releases wrote no checksum, so an object without one passes."""
    if "checksum" in content and content["checksum"] != with_checksum(content)["checksum"]:
        raise DamagedFile(path, 'its values do not match its "checksum" (delete that entry if you edited it)')


def write_tree(path: Path, tree: Any, previous: Path | None = None) -> None:
    """Save a tree of JSON values and NumPy arrays as a .npz file, followed by its SHA-256."""
    arrays: list[np.ndarray] = []

    def refer(leaf: np.ndarray | np.generic) -> Any:
        if isinstance(leaf, np.generic):
            return leaf.item()
        arrays.append(leaf)
        return {"$array": len(arrays) - 1}

    outline = json.dumps(tree, default=refer)
    with replacing(path, previous) as draft, draft.open("w+b") as file:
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
            raise DamagedFile(path)
        with zipfile.ZipFile(file) as archive:

            def follow(branch: dict[str, Any]) -> Any:
                if branch.keys() != {"$array"}:
                    return branch
                with archive.open(f"{branch['$array']}.npy") as member:
                    return np.lib.format.read_array(member, allow_pickle=False)

            return json.loads(archive.read("tree.json"), object_hook=follow)


def _digest(file: BinaryIO, length: int) -> bytes:
    """The SHA-256 of the file's first `length` bytes. The file's position is left just after them."""
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, length, CHUNK_BYTES):
        digest.update(file.read(min(CHUNK_BYTES, length - start)))
    return digest.digest()
