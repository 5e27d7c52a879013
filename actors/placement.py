"""Which worker runs which block."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Host = TypeVar("Host", bound=Hashable)


def place(blocks: Iterable[int], hosts: Sequence[Host], before: Mapping[int, Host]) -> dict[int, Host]:
    """Share the blocks out evenly, moving as few as possible: a worker caches arrays for its blocks."""
    held: dict[Host, list[int]] = {host: [] for host in hosts}
    homeless: list[int] = []
    total = 0
    for block in blocks:
        total += 1
        (held[before[block]] if before.get(block) in held else homeless).append(block)
    share, extra = divmod(total, len(hosts))
    fullest_first = sorted(hosts, key=lambda host: -len(held[host]))
    quotas = {host: share + (rank < extra) for rank, host in enumerate(fullest_first)}
    for host, quota in quotas.items():
        homeless += held[host][quota:]
        del held[host][quota:]
    for host, quota in quotas.items():
        held[host] += [homeless.pop() for _ in range(quota - len(held[host]))]
    return {block: host for host, own in held.items() for block in own}
