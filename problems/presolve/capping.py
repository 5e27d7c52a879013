"""Lowers penalties such as 1e20, beside which the rest of a problem on bits would round away."""

import math

import numpy as np

from pns_dist.problems.data.coefficients import Array, as_vector, extremes, row_blocks

EXCESS = 2**20  # a penalty is left alone until it is this many times the largest reward


def capped(coefficients: Array, sense: str) -> tuple[Array, float]:
    """The coefficients with their huge penalties lowered, and a bound on how much was taken off in all.

    The best states stay the same. A term that costs more than all the rewards together is never on in one.
    """
    if coefficients.itemsize < 4:
        return coefficients, 0.0
    sign = 1 if sense == "min" else -1
    reward, penalty = sorted(sign * extreme for extreme in extremes(coefficients))
    if not 0 < -reward * EXCESS < penalty:
        return coefficients, 0.0
    blocks = (sign * block.astype(np.float64) for block in row_blocks(coefficients))
    rewards = -sum(block[block < 0].sum() for block in blocks)
    cap = 10 ** math.ceil(math.log10(2 * rewards))  # a power of ten keeps decimal data exact
    if cap >= penalty:
        return coefficients, 0.0
    limit = sign * (float(cap) if coefficients.dtype.kind == "f" else cap)
    lowered = np.minimum(coefficients, limit) if sign > 0 else np.maximum(coefficients, limit)
    removed = 2.0 * penalty * int(np.count_nonzero(lowered != coefficients))  # doubled, to outweigh rounding
    return as_vector(lowered.ravel(), "the coefficients").reshape(coefficients.shape), removed
