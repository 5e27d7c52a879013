"""How many CPUs each actor takes.

The coordinator pays for every actor in every round, and only the CPUs of one actor can sweep one replica. But
a small actor is placed sooner, and less is lost with it.
"""

from collections import Counter
from collections.abc import Sequence

FEW_WORKERS, MOST_CPUS = 8, 32
"""Up to so many workers, the messages cost too little to matter. An actor's tasks share one Python lock."""


def most_cpus(workers: int, cores: int) -> int:
    """For so many workers in all, where a task can use so many `cores`."""
    return MOST_CPUS if workers > FEW_WORKERS or cores > 1 else 1


def sizes_for(missing: int, nodes: Sequence[int], held: Sequence[int], most: int) -> list[int]:
    """For new actors, which are to have `missing` CPUs in all, beside those `held`, on nodes of these CPUs.

    The nodes are filled first. Any more are asked for in the largest size that fits one, as a cluster that
    grows is likely to add more of the same.
    """
    places = Counter(size for cpus in nodes for size in _parts(cpus, most))
    free, sizes = sorted((places - Counter(held)).elements()), []
    while missing > 0:
        sizes.append(min(free.pop() if free else max(places, default=1), missing))
        missing -= sizes[-1]
    return sizes


def _parts(cpus: int, most: int) -> list[int]:
    count = -(-cpus // most)
    return [(cpus + part) // count for part in range(count)]
