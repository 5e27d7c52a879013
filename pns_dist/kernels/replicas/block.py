"""What every kernel that sweeps a population has in common.

An *explorer* is a named tuple of one kernel's arrays. To make a new one, implement `explore` and `clone` for
it. `advance` then runs it, in parallel tempering and in population annealing alike. A replica stays in its
*slot*, which is its index in the explorer's arrays.
"""

from typing import Any, NamedTuple

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic

Explorer = Any


class Block(NamedTuple):
    """What an explorer reads and writes while it sweeps one worker's replicas.

    Attributes:
        temperatures, energies: Those of each slot.
        flips, proposals: The moves that each slot's last sweep made, and those that it considered.
        hub_exponent: One number, which says how much hotter the hubs are. See `landscapes/hubs.py`.
        record, record_values: The lowest merit so far, as one number, and the state that has it.
        stream: The state of the random number generator.
        halt: One byte, which another thread sets to ask for an early end.
    """

    temperatures: Array
    energies: Array
    flips: Array
    proposals: Array
    hub_exponent: Array
    record: Array
    record_values: Array
    stream: Array
    halt: Array


@generic
def explore(explorer: Explorer, block: Block) -> int:
    """Sweep each replica at its temperature. Returns the work done, in nominal nanoseconds."""
    raise NotImplementedError


@generic
def clone(explorer: Explorer, source: int, target: int) -> None:
    """Copy one slot's replica over another's."""


@generic
def clone_all(explorer: Explorer, parents: Array) -> None:
    """Give each slot the replica of the slot that `parents` names. Every parent keeps its own slot."""
    for slot in range(parents.size):
        if parents[slot] != slot:
            clone(explorer, parents[slot], slot)
