"""A table as a folder of Arrow IPC files, called parts, which can be read while it grows.

Rows are added by replacing the last part, under the same name, with a longer one. Once that is full, the
next part begins. No name is deleted and no row moves between parts, so a reader that listed the folder at
any earlier time still opens every file and meets no row twice.
"""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from pns_dist.store.files import DamagedFile, replacing

PART_BYTES = 2**21  # few files, yet quick to rewrite
# A part's metadata holds the SHA-256 that the whole file has with BLANK_CHECKSUM in that place. Arrow stores
# metadata twice, so damage to one copy cannot make the part look like an old one, which has no checksum.
CHECKSUM = re.compile(rb"pns-dist-sha256:[0-9a-f]{64}")
BLANK_CHECKSUM = b"pns-dist-sha256:" + b"0" * 64


def _write_part(path: Path, table: pa.Table) -> None:
    table = table.combine_chunks().replace_schema_metadata({"checksum": BLANK_CHECKSUM})
    buffer = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_file(buffer, table.schema, options=options) as writer:
        writer.write_table(table)
    content = buffer.getvalue().to_pybytes()
    with replacing(path) as draft:
        draft.write_bytes(content.replace(BLANK_CHECKSUM, _checksum(content)))


def _read_part(path: Path, warn: Callable[[str], None]) -> pa.Table | None:
    """The part's rows, or None if it is damaged."""
    content = path.read_bytes()
    stored = CHECKSUM.search(content)
    try:
        if stored and stored[0] != _checksum(content.replace(stored[0], BLANK_CHECKSUM)):
            raise ValueError("its checksum does not match")
        table = pa.ipc.open_file(content).read_all()
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        warn(f"{DamagedFile(path, error)}. Its rows are left out")
        return None
    return table.replace_schema_metadata()


def read_table(folder: Path, schema: pa.Schema, warn: Callable[[str], None]) -> pa.Table:
    """All the parts that are whole. If one of them holds floats where `schema` has integers, floats win."""
    found = [table for path in _parts(folder) if (table := _read_part(path, warn)) is not None]
    schema = pa.unify_schemas([schema, *(table.schema for table in found)], promote_options="permissive")
    return pa.concat_tables([_converted(table, schema) for table in found] or [schema.empty_table()])


class GrowingTable:
    """The writer's side of a table. Once this is made, the folder opens as a dataset with this schema."""

    def __init__(self, folder: Path, schema: pa.Schema, warn: Callable[[str], None]) -> None:
        folder.mkdir(exist_ok=True)
        self._folder, self._warn = folder, warn
        self._open(schema)

    def append(self, rows: pa.Table, revised: int = 0) -> None:
        """Add rows. The first `revised` of them replace the last stored rows, unless that part is full."""
        if rows.schema != self._last_part.schema:  # an objective has outgrown int64
            self._open(rows.schema)
        settled = self._last_part.slice(0, len(self._last_part) - revised)
        if settled.nbytes < PART_BYTES or len(rows) == revised:
            self._write(self._number, pa.concat_tables([settled, rows]).combine_chunks())
        else:
            self._write(self._number + 1, rows.slice(revised))

    def _open(self, schema: pa.Schema) -> None:
        """Find the last part. Set damaged ones aside, and convert any of another schema."""
        for path in _parts(self._folder):
            number, table = int(path.stem.removeprefix("part-")), _read_part(path, self._warn)
            if table is None:
                path.replace(path.with_name(f"_{path.stem}.damaged"))  # out of a dataset's sight
            elif table.schema != schema:
                self._write(number, _converted(table, schema))
            else:
                self._number, self._last_part = number, table
        if not _parts(self._folder):
            self._write(0, schema.empty_table())

    def _write(self, number: int, table: pa.Table) -> None:
        _write_part(self._folder / f"part-{number:06}.arrow", table)
        self._number, self._last_part = number, table


def _parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("part-*.arrow"))


def _checksum(content: bytes) -> bytes:
    return b"pns-dist-sha256:" + hashlib.sha256(content).hexdigest().encode()


def _converted(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """A column that an earlier release did not write is filled with nulls."""
    if table.schema == schema:
        return table
    columns = [table[name] if name in table.column_names else pa.nulls(len(table)) for name in schema.names]
    return pa.table(columns, names=schema.names).cast(schema, safe=False)
