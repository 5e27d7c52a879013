"""The loop that runs a population for one task: sweep, exchange, cool, resample."""

import numpy as np

from pns_dist.kernels.replicas.block import Block, Explorer, explore
from pns_dist.kernels.replicas.replica_exchange import Ladder, count_sweep, exchange, set_temperatures
from pns_dist.kernels.replicas.resampling import Cooling, select_replicas
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.kernels.toolkit.randomness import below

SLOT_WORK = 8
"""The nominal nanoseconds that this loop spends on a replica between two sweeps."""


@kernel
def advance(
    explorer: Explorer, block: Block, ladder: Ladder, cooling: Cooling, budget: int, goal: int
) -> int:
    """Work until the budget is spent, or until a new record is at or below the goal. Returns the work
    done."""
    goal = min(goal, block.record[0] - 1)
    first_exponent, last_exponent = cooling.hub_exponents
    work, progress, factor, parity = 0, 0.0, 1.0, below(block.stream, 2)
    while work < budget and block.record[0] > goal and not block.halt[0]:
        set_temperatures(block, ladder, factor)
        block.hub_exponent[0] = max(first_exponent + (last_exponent - first_exponent) * progress, 0.0)
        work += explore(explorer, block) + SLOT_WORK * ladder.slots.size
        parity ^= 1
        count_sweep(block, ladder)
        exchange(ladder, block.energies, block.stream, parity)
        if cooling.factor != 1.0:
            progress = min(work / budget, 1.0)
            # Single precision drops the last bits of the power, which depend on the CPU.
            warmer, factor = factor, np.float64(np.float32(cooling.factor**progress))
            if cooling.selection > 0:
                select_replicas(explorer, block, cooling, (1 / factor - 1 / warmer) / ladder.temperatures[0])
    return work
