"""Quick tests for signs of a penalty, so that a form without any costs next to nothing.

They look only at a few variables, the probes, and at their neighbours.
"""

import math

import numpy as np

from pns_dist.problems.forms import QuadraticForm
from pns_dist.problems.presolve.structure.cliques import BAND, RIVAL
from pns_dist.problems.presolve.structure.couplings import Couplings, block, neighbours

PROBES = 12
SAMPLE = 24  # of a probe's neighbours
LEVELS = 4  # of recurring couplings that are tried as those of a square
SMALL = 64  # variables, among which a sample tells little and a full search is cheap
PARALLEL = 0.98  # the cosine between two rows of one rank-one block
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fall in step with no layout of the variables


def probes(size: int) -> list[int]:
    return [int(size * (index * GOLDEN % 1)) for index in range(1, PROBES + 1)]


def is_cut(form: QuadraticForm) -> bool:
    """Whether the form seems to be a plain Max-Cut, whose energy stays the same if every bit is flipped.

    A bisection has that symmetry too, but its penalty couples every pair about equally.
    """
    bisection = True
    for variable in probes(form.size):
        values = neighbours(form.couplings, variable)[1]
        if 2 * int(form.linear[variable]) + form.multiplier * int(values.sum()) != 0:
            return False
        bisection = bisection and values.size == form.size - 1 and values.min() >= BAND * values.max()
    return not bisection


def may_have_penalties(form: QuadraticForm) -> bool:
    """A group shows as triangles of strong couplings, and a weighted row as couplings in proportion.

    One triangle is no sign: the probes find one in a third of random sparse models.
    """
    if form.size <= SMALL:
        return True
    triangles = 0
    for variable in probes(form.size):
        triangles += _triangles(form.couplings, variable)
        if triangles > 1 or _is_near_rank_one(form, variable):
            return True
    return False


def grid_levels(form: QuadraticForm) -> list[int]:
    """The couplings that would join the first variable to its row and its column of a square, if any.

    They are known by how often they recur, so they are found even where the objective has larger ones.
    """
    side = math.isqrt(form.size)
    if side * side != form.size:
        return []
    others, values = neighbours(form.couplings, 0)
    levels, counts = np.unique(values, return_counts=True)
    found, joined = [], 0
    for level in levels[(levels > 0) & (counts >= side - 1) & (counts < 4 * side)][::-1][:LEVELS]:
        links = (block(form.couplings, others[values == level]) == level).sum(axis=1)
        if (members := int(np.count_nonzero(links >= side - 2))) >= side - 1:
            found.append(int(level) * form.multiplier)
            joined += members
        if joined >= 2 * (side - 1):
            return found
    return []


def _triangles(couplings: Couplings, variable: int) -> int:
    """Counts the couplings among a variable's strongest neighbours. 0 if chance would give as many."""
    others, values = neighbours(couplings, variable)
    level = values.max(initial=0)
    if level <= -values.min(initial=0):
        return 0
    for _ in range(2):
        close = others[(values >= RIVAL * level) & (values <= level)]
        if close.size >= 2:
            sample = close[:: -(-close.size // SAMPLE)]
            links = np.count_nonzero(block(couplings, sample) >= BAND * level)
            chance = np.count_nonzero(values >= BAND * level) / couplings.shape[0]
            if links >= min(0.95, 2 * chance + 0.08) * sample.size * (sample.size - 1):
                return int(links) // 2
        level = (values * (values < RIVAL * level)).max(initial=0)
        if level == 0:
            break
    return 0


def _is_near_rank_one(form: QuadraticForm, variable: int) -> bool:
    """Whether a variable is a slack bit, or its strongest couplings lead to two heavy members of a row."""
    others, values = neighbours(form.couplings, variable)
    if others.size < 2:
        return False
    heavy = others[np.abs(values).argmax()]
    around, weights = neighbours(form.couplings, heavy)
    if _are_parallel(form.couplings, heavy, around[np.abs(weights).argmax()]):
        return True
    # The next slack bit has the same factor or twice that, which fixes its linear term.
    own, strengths = form.linear[variable], values * form.multiplier
    theirs = form.linear[others]
    gaps = np.minimum(np.abs(theirs - own), np.abs(theirs - 2 * own - strengths // 2))
    twins = others[gaps < strengths / 100][:2]
    return any(_are_parallel(form.couplings, variable, twin) for twin in twins)


def _are_parallel(couplings: Couplings, first: int, second: int) -> bool:
    """Whether two variables' couplings to all the others are nearly proportional."""
    if isinstance(couplings, np.ndarray):
        left, right = couplings[[first, second]].astype(np.float64)
        left[second] = right[first] = 0
        product = (left * right).sum()
    else:
        (around, left), (beyond, right) = neighbours(couplings, first), neighbours(couplings, second)
        left, right = np.where(around == second, 0.0, left), np.where(beyond == first, 0.0, right)
        places = beyond.searchsorted(around)
        shared = beyond.take(places, mode="clip") == around
        product = (left[shared] * right[places[shared]]).sum()
    return bool(product**2 > PARALLEL**2 * (left * left).sum() * (right * right).sum())
