"""How many CPUs this process may use."""

import math
import os
from functools import cache
from pathlib import Path


def usable_cpus() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(allowed, cgroup_cpus())))


@cache
def cgroup_cpus(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """The tightest CPU quota on our control group and those above it, in either version; infinite if none."""
    quotas = [math.inf]
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        relative = Path(group.lstrip("/"))
        for folder in (root / controllers / each for each in (relative, *relative.parents)):
            quota = _text(folder / "cpu.max") or _text(folder / "cpu.cfs_quota_us")
            figures = f"{quota} {_text(folder / 'cpu.cfs_period_us')}".split()
            if len(figures) >= 2 and figures[0].isdigit():
                quotas.append(int(figures[0]) / int(figures[1]))
    return min(quotas)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
