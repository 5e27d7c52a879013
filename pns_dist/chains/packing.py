"""The knapsack chain of the paper's section 8. A move that would overfill the sack is barred.

The energy is minus the value, which reads the paper's density as exp(value). docs/paper.md says why.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Replica, flip, turn_over
from pns_dist.kernels.toolkit.arrays import Array, frozen, narrowest
from pns_dist.kernels.toolkit.compiling import implements
from pns_dist.problems.forms import KnapsackForm


class Packing(NamedTuple):
    """A replica's tally is the capacity that it has left. A move that does not fit costs `barrier`."""

    values: Array
    weights: Array
    barrier: int


@implements(flip, Packing)
def _flip_packing(model: Packing, replica: Replica, variable: int, classes: None) -> None:
    signs, costs, tally = replica
    tally[0] -= turn_over(replica, variable) * model.weights[variable]
    room = tally[0]
    for item in range(model.values.size):
        cost = -signs[item] * model.values[item]
        costs[item] = cost if signs[item] * model.weights[item] <= room else model.barrier


def packing_landscape(form: KnapsackForm) -> Landscape:
    bound = int(abs(form.values).max(initial=0))
    barrier = int(np.iinfo(narrowest(2 * bound, np.int16, np.int32, np.int64)).max)
    return Landscape(
        model=Packing(frozen(form.values), frozen(form.weights), barrier),
        linear=frozen(np.where(form.weights <= form.capacity, -form.values, barrier)),
        tally=frozen(np.array([form.capacity]), np.int64),
        bounds=abs(form.values),
        degree=form.size,
        start=np.zeros(form.size, np.uint8),  # the empty sack
    )
