"""Looks at a few variables for signs of a penalty, so that forms without any cost next to nothing."""

import math

import numpy as np

from pns_dist.problems.coefficients import Array
from pns_dist.problems.forms import QuadraticForm
from pns_dist.problems.structure.cliques import BAND, RIVAL
from pns_dist.problems.structure.couplings import Matrix, block, neighbours

PROBES = 12
SAMPLE = 24  # of a probe's neighbours
SMALL = 64  # variables, among which a sample tells little and a full search is cheap
PARALLEL = 0.98  # the cosine between two rows of one rank-one block
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fall in step with no layout of the variables


def probes(size: int) -> list[int]:
    return [int(size * (index * GOLDEN % 1)) for index in range(1, PROBES + 1)]


def is_cut(form: QuadraticForm) -> bool:
    """Whether flipping every bit seems to leave the energy as it is, other than in a bisection."""
    bisection = True
    for variable in probes(form.size):
        values = neighbours(form.couplings, variable)[1]
        if 2 * int(form.linear[variable]) + form.multiplier * int(values.sum()) != 0:
            return False
        bisection = bisection and values.size == form.size - 1 and values.min() >= BAND * values.max()
    return not bisection


def may_have_penalties(form: QuadraticForm) -> bool:
    return form.size <= SMALL or any(
        _is_clustered(form.couplings, variable) or _is_near_rank_one(form.couplings, variable)
        for variable in probes(form.size)
    )


def _is_clustered(couplings: Matrix, variable: int) -> bool:
    """Whether its strongest neighbours, or the next strongest, are coupled to each other beyond chance."""
    others, values = neighbours(couplings, variable)
    level = values.max(initial=0)
    if level <= -values.min(initial=0):
        return False
    for _ in range(2):
        close = others[(values >= RIVAL * level) & (values <= level)]
        if close.size >= 2:
            sample = close[:: -(-close.size // SAMPLE)]
            links = np.count_nonzero(block(couplings, sample) >= BAND * level)
            chance = np.count_nonzero(values >= BAND * level) / couplings.shape[0]
            if links >= min(0.95, 2 * chance + 0.08) * sample.size * (sample.size - 1):
                return True
        level = values.max(initial=0, where=values < RIVAL * level)
        if level == 0:
            break
    return False


def _is_near_rank_one(couplings: Matrix, variable: int) -> bool:
    """The strongest couplings lead to a row's heaviest members, and the weakest to its first slack bits."""
    others, values = neighbours(couplings, variable)
    if others.size < 2:
        return False
    for pick in (np.argmax, np.argmin):
        first = others[pick(np.abs(values))]
        around, weights = neighbours(couplings, first)
        second = around[pick(np.abs(weights))]
        beyond, further = neighbours(couplings, second)
        if _are_parallel(around, weights * (around != second), beyond, further * (beyond != first)):
            return True
    return False


def _are_parallel(first: Array, first_values: Array, second: Array, second_values: Array) -> bool:
    places = second.searchsorted(first)
    shared = second.take(places, mode="clip") == first
    left, right = first_values.astype(np.float64), second_values.astype(np.float64)
    product = (left[shared] * right[places[shared]]).sum()
    return bool(product**2 > PARALLEL**2 * (left * left).sum() * (right * right).sum())
