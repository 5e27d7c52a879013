"""Finds groups: sets of variables of which exactly one, at most one, or some fixed count must be set.

All three show as a clique of equal couplings, and the linear terms tell them apart. The penalty
strength / 2 * (sum - k) ** 2 rewards each member with strength * (k - 1 / 2). The penalty for having more
than one rewards nobody, as if k were a half.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.presolve.structure.cliques import Clique, bare_strength, find_cliques
from pns_dist.problems.presolve.structure.couplings import block
from pns_dist.problems.presolve.structure.squares import PenalisedEnergy, Penalty, factor_matrix

OFF_WHOLE = 0.15  # how far the objective may move the count of a group that overlaps others
ITERATIONS = 100


def find_groups(energy: PenalisedEnergy) -> list[Penalty]:
    """One-hot groups, at-most-one groups and rows of fixed cardinality."""
    cliques = sorted(find_cliques(energy), key=lambda clique: -clique.members.size)
    if not cliques:
        return []
    rewards = -energy.linear.astype(np.float64)
    limits = [clique for clique in cliques if not clique.is_rewarded]
    rewarded = [clique for clique in cliques if clique.is_rewarded]
    rows, undecided = _counted_rows(energy, rewarded, rewards) if rewarded else ([], [])
    one_hot, unpaid = _share_out(undecided, rows, rewards)
    return (
        rows
        + one_hot
        + [
            _row(clique, at_most=True)
            for clique in unpaid + limits
            if clique.is_tidy and np.median(rewards[clique.members]) <= clique.strength
        ]
    )


def _counted_rows(
    energy: PenalisedEnergy, cliques: list[Clique], rewards: Array
) -> tuple[list[Penalty], list[Clique]]:
    """The rows whose counts are clear, and the cliques that may yet be one-hot or at most one."""
    incidence = factor_matrix([_row(clique) for clique in cliques], energy.size)
    counts = _relaxed_counts(cliques, incidence, rewards)
    alone = incidence @ incidence.sum(axis=0) == np.diff(incidence.indptr)
    rows, undecided = [], []
    for clique, count, is_alone in zip(cliques, counts.tolist(), alone, strict=True):
        is_clear = is_alone or abs(count - round(count)) <= OFF_WHOLE
        if count >= 1.5:
            if is_clear and (row := _cardinality_row(energy, clique, count, is_alone)):
                rows.append(row)
        elif count >= 0.75 and is_clear:
            rows.append(_row(clique))
        else:
            undecided.append(clique)
    return rows, undecided


def _row(clique: Clique, target: int = 1, at_most: bool = False) -> Penalty:
    return Penalty(clique.members, np.ones(clique.members.size, np.int64), target, clique.strength, at_most)


def _relaxed_counts(cliques: list[Clique], incidence: sparse.csr_array, rewards: Array) -> Array:
    """Each group's sum at the least energy of the penalties and rewards, if bits could be any real numbers.

    Crossing groups could share the rewards out in many ways, but only that of least norm fits a state.
    """
    strengths = np.array([clique.strength for clique in cliques], np.float64)
    roots = np.sqrt(strengths / strengths.max())
    pulls = (rewards + incidence.T @ strengths / 2) / strengths.max()
    scaled = incidence.T.multiply(roots).tocsr()
    return lsqr(scaled, pulls, atol=1e-12, btol=1e-12, iter_lim=ITERATIONS)[0] / roots


def _cardinality_row(energy: PenalisedEnergy, clique: Clique, count: float, is_alone: bool) -> Penalty | None:
    """The row, unless the objective varies so much that different counts could be best."""
    members, strength = clique.members, clique.strength
    if is_alone:
        couplings = block(energy.couplings, members)[~np.tri(members.size, dtype=bool)]
        if max(couplings.std(), energy.linear[members].std() / 2) > couplings.mean() / 4:
            return None
        count = 0.5 + (count - 0.5) * strength / couplings.mean()
        strength = bare_strength(couplings)[0]
    elif not clique.is_tidy:
        return None
    return (
        Penalty(members, np.ones(members.size, np.int64), round(count), strength)
        if round(count) < members.size
        else None
    )


def _share_out(
    cliques: list[Clique], settled: list[Penalty], rewards: Array
) -> tuple[list[Penalty], list[Clique]]:
    """Makes cliques one-hot, the largest first, while their members have rewards to spare. Returns the rest
    too."""
    spare, covered = rewards.copy(), np.zeros(rewards.size, bool)
    for row in settled:
        spare[row.members] += row.linear_penalty()
        covered[row.members] = True
    one_hot, limits = [], []
    for clique in cliques:
        if spare[clique.members].min() >= clique.strength / 4:
            one_hot.append(_row(clique))
            spare[clique.members] -= clique.strength / 2
            covered[clique.members] = True
        else:
            limits.append(clique)
    # In a packing the rewards are the objective's own, and run out before every variable has a group.
    return (one_hot, limits) if all(covered[clique.members].all() for clique in limits) else ([], cliques)
