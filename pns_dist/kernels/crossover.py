"""The best of two states of a sparse quadratic model, piece by piece.

The variables on which two states differ fall into connected pieces. No coupling joins two pieces, so each
can be taken from whichever state has it cheaper. On lattices and thin graphs, where the pieces are many,
this gathers into one state the parts that different replicas got right.
"""

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.compiling import kernel
from pns_dist.kernels.models import Sparse
from pns_dist.kernels.simd import signed


@kernel
def take_better_pieces(model: Sparse, linear: Array, bits: Array, differs: Array, piece: Array) -> int:
    """Flip in `bits` each piece of `differs` that costs nothing or less. Returns the change in energy."""
    total = 0
    for seed in range(bits.size):
        if not differs[seed]:
            continue
        differs[seed], piece[0] = 0, seed
        done, found, change = 0, 1, 0
        while done < found:
            variable = piece[np.uint64(done)]
            gain = signed(linear[variable])
            for entry in range(model.starts[variable], model.starts[variable + 1]):
                other = model.others[entry]
                gain += model.weights[entry] * signed(bits[other])
                piece[np.uint64(found)] = other  # kept only if it differs, with no branch to mispredict
                found += signed(differs[other])
                differs[other] = 0
            change += -gain if bits[variable] else gain
            bits[variable] ^= 1
            done += 1
        if change <= 0:
            total += change
        else:
            for place in range(found):
                bits[piece[place]] ^= 1
    return total
