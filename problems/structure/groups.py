"""Tells from the linear terms how many members of each clique are meant to be set.

The penalty strength / 2 * (sum - k) ** 2 rewards each member with strength * (k - 1 / 2). The penalty for
having more than one rewards nobody, as if k were a half.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from pns_dist.problems.coefficients import Array
from pns_dist.problems.structure.cliques import find_cliques
from pns_dist.problems.structure.couplings import block
from pns_dist.problems.structure.grids import find_cells
from pns_dist.problems.structure.rows import Energy, Row, factor_matrix

OFF_WHOLE = 0.15  # how far the objective may move the count of a group that overlaps others
ITERATIONS = 100


def find_groups(energy: Energy) -> list[Row]:
    """One-hot groups, at-most-one groups and rows of fixed cardinality."""
    groups = [
        Row(clique.members, np.ones(clique.members.size, np.int64), 1, clique.strength)
        for clique in find_cliques(energy)
    ]
    if not groups:
        return []
    incidence, rewards = factor_matrix(groups, energy.size), -energy.linear.astype(np.float64)
    strengths = np.array([group.strength for group in groups], np.float64)
    counts = _relaxed_counts(incidence, strengths, rewards)
    # If either side of a square is one-hot then so is the other, though its penalty may not say so.
    if counts.max() < 1.5 and np.median(rewards) >= strengths.min() / 4 and find_cells(incidence) is not None:
        return groups

    sizes = np.diff(incidence.indptr)
    alone = incidence @ incidence.sum(axis=0) == sizes
    whole = np.abs(counts - np.rint(counts)) <= OFF_WHOLE
    rows, undecided, spare = [], [], rewards.copy()
    for index in np.argsort(-sizes, kind="stable"):
        group, count = groups[index], counts[index]
        if count >= 1.5:
            row = (
                _cardinality_row(energy, group, count, alone[index]) if alone[index] or whole[index] else None
            )
        elif count >= 0.75 and (alone[index] or whole[index]):
            row = group
        else:
            undecided.append(group)
            continue
        if row:
            rows.append(row)
            spare[row.members] += row.linear_penalty()
    return rows + _share_out(undecided, rows, rewards, spare)


def _relaxed_counts(incidence: sparse.csr_array, strengths: Array, rewards: Array) -> Array:
    """Each group's sum at the least energy of the penalties and rewards, if bits could be any real numbers.

    Crossing groups could share the rewards out in many ways, but only that of least norm fits a state.
    """
    roots = np.sqrt(strengths / strengths.max())
    pulls = (rewards + incidence.T @ strengths / 2) / strengths.max()
    scaled = incidence.T.multiply(roots).tocsr()
    return lsqr(scaled, pulls, atol=1e-12, btol=1e-12, iter_lim=ITERATIONS)[0] / roots


def _cardinality_row(energy: Energy, group: Row, count: float, alone: bool) -> Row | None:
    """The row, unless the objective varies so much that different counts could be best."""
    if alone:
        size = group.members.size
        couplings = block(energy.couplings, group.members)[~np.tri(size, dtype=bool)]
        mean = couplings.mean()
        count = 0.5 + (count - 0.5) * group.strength / mean
        if max(couplings.std(), energy.linear[group.members].std() / 2) > mean / 4:
            return None
        group = replace(
            group, strength=int(np.partition(couplings, couplings.size // 2)[couplings.size // 2])
        )
    return replace(group, target=round(count)) if round(count) < group.members.size else None


def _share_out(groups: list[Row], settled: list[Row], rewards: Array, spare: Array) -> list[Row]:
    """One-hot while the spare rewards last, the largest groups first, and then at most one."""
    one_hot, limits = [], []
    for group in groups:
        if spare[group.members].min() >= group.strength / 4:
            one_hot.append(group)
            spare[group.members] -= group.strength / 2
        else:
            limits.append(group)
    covered = np.zeros(rewards.size, bool)
    for row in settled + one_hot:
        covered[row.members] = True
    # In a packing the rewards are the objective's own, and run out before every variable has a group.
    if not all(covered[group.members].all() for group in limits):
        one_hot, limits = [], groups
    binding = [group for group in limits if np.median(rewards[group.members]) <= group.strength]
    return one_hot + [replace(group, at_most=True) for group in binding]
