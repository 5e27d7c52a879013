"""Refuses work that cannot fit in memory, before the kernel's out-of-memory killer does."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import psutil

MEMBERSHIP = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")
NOT_WORTH_ASKING = 2**24  # bytes; below this, reading the limits costs more than allocating


def available_memory() -> int:
    """The bytes that this process can still take, on this machine and within its control groups."""
    return max(0, min([psutil.virtual_memory().available, *_room_in_groups()]))


def require_memory(size: float, what: str) -> None:
    """Raise ValueError, with the figures, unless `size` more bytes are available for `what`."""
    if size > NOT_WORTH_ASKING and size > (available := available_memory()):
        raise ValueError(f"{what} needs about {_show(size)} of memory, but {_show(available)} is available")


def _room_in_groups() -> Iterator[int]:
    try:
        memberships = [line.split(":", 2) for line in MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if not controllers:
            root, names = GROUPS, ("memory.max", "memory.current", "")
        elif "memory" in controllers.split(","):
            root, names = GROUPS / "memory", ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
        else:
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            yield from _room(root / level, *names)


def _room(folder: Path, limit_file: str, usage_file: str, prefix: str) -> Iterator[int]:
    try:
        limit, usage = (int((folder / name).read_text()) for name in (limit_file, usage_file))
        counters = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    except (OSError, ValueError):  # no such group here, or its limit is "max"
        return
    # Cached files count as used, but are given up on demand.
    cached = sum(int(counters.get(prefix + name, 0)) for name in ("active_file", "inactive_file"))
    yield limit - usage + cached


def _show(size: float) -> str:
    gigabytes = Decimal(int(size)) / 10**9  # a header may claim more than a float can hold
    return f"{gigabytes:,.1f} GB" if gigabytes >= 1 else f"{gigabytes * 1000:.0f} MB"
