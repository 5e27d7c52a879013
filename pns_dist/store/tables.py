"""A table as a folder of Arrow IPC files, which can be read while it grows.

Rows are added by replacing the last part, under the same name, with a longer one; once that is full the
next begins. No name is deleted and no row moves between parts, so a reader that listed the folder at any
earlier time still opens every file and meets no row twice.
"""

from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from pns_dist.store.files import replacing

PART_BYTES = 2**21


def parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("part-*.arrow"))


def read_part(path: Path) -> pa.Table | None:
    """The part's rows, or None if it is damaged."""
    content = path.read_bytes()
    try:
        table = pa.ipc.open_file(content).read_all()
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError):
        return None
    return table


def read_table(folder: Path, schema: pa.Schema, warn: Callable[[str], None]) -> pa.Table:
    found = []
    for path in parts(folder):
        if (table := read_part(path)) is None:
            warn(f"{path} is damaged, so its rows are left out")
        else:
            found.append(table)
    return pa.concat_tables([_cast(table, found[0].schema) for table in found] or [schema.empty_table()])


def _cast(table: pa.Table, schema: pa.Schema) -> pa.Table:
    return table if table.schema == schema else table.cast(schema, safe=False)


class GrowingTable:
    """The writer's side. On return from the constructor the folder opens as a dataset with this schema."""

    def __init__(self, folder: Path, schema: pa.Schema) -> None:
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self._take_up(schema)

    def _take_up(self, schema: pa.Schema) -> None:
        """Find the last part. Set damaged ones aside, and convert any of another schema."""
        for path in parts(self.folder):
            number, table = int(path.stem.removeprefix("part-")), read_part(path)
            if table is None:
                path.replace(path.with_name(f"_{path.stem}.damaged"))  # out of a dataset's sight
            elif table.schema != schema:
                self._write(number, _cast(table, schema))
            else:
                self._number, self._tail = number, table
        if not parts(self.folder):
            self._write(0, schema.empty_table())

    def append(self, rows: pa.Table, revised: int = 0) -> None:
        """Add rows. The first `revised` stand in for the last ones, unless those are in a full part."""
        if rows.schema != self._tail.schema:  # an objective has outgrown int64
            self._take_up(rows.schema)
        settled = self._tail.slice(0, len(self._tail) - revised)
        if settled.nbytes < PART_BYTES or len(rows) == revised:
            self._write(self._number, pa.concat_tables([settled, rows]).combine_chunks())
        else:
            self._write(self._number + 1, rows.slice(revised))

    def _write(self, number: int, table: pa.Table) -> None:
        buffer = pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        with pa.ipc.new_file(buffer, table.schema, options=options) as writer:
            writer.write_table(table)
        with replacing(self.folder / f"part-{number:06}.arrow") as file:
            file.write(buffer.getvalue())
        self._number, self._tail = number, table
