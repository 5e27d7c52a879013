"""Penalty models as users write them, and the energies of the forms found in them."""

import itertools

import numpy as np

from pns_dist.problems import Ising, Qubo
from pns_dist.problems.forms import AssignmentForm, ConstrainedForm
from pns_dist.problems.presolve import formulate


def penalise(matrix, members, weight, target=1, factors=1):
    """Adds weight * (factors @ x[members] - target) ** 2."""
    factors = np.broadcast_to(factors, len(members))
    matrix[np.ix_(members, members)] += weight * (np.outer(factors, factors) - np.diag(2 * target * factors))


def exclude(matrix, members, weight):
    """Adds the weight for each pair of members."""
    for pair in itertools.combinations(members, 2):
        matrix[pair] += weight


def with_slack(matrix, members, factors, capacity, weight):
    """A larger matrix, which also penalises factors @ x[members] > capacity."""
    powers = [2**power for power in range(capacity.bit_length() - 1)]
    slack = [*powers, capacity - sum(powers)]
    larger = np.pad(matrix, (0, len(slack)))
    penalise(larger, [*members, *range(len(matrix), len(larger))], weight, capacity, [*factors, *slack])
    return larger


def permutation(objective, weight, column_weight=None):
    side = round(len(objective) ** 0.5)
    matrix, cells = objective + 0 * weight, np.arange(side * side).reshape(side, side)
    for row, column in zip(cells, cells.T, strict=True):
        penalise(matrix, row, weight)
        penalise(matrix, column, column_weight or weight)
    return matrix


def form_of(matrix, spins=False, presolve=False):
    """The form of the matrix, with its variables shuffled."""
    order = np.random.default_rng(0).permutation(len(matrix))
    matrix = matrix[np.ix_(order, order)]
    if not spins:
        return formulate(Qubo(matrix), presolve).form
    fields = matrix.sum(axis=0) + matrix.sum(axis=1)
    return formulate(Ising(fields, matrix - np.diag(matrix.diagonal())), presolve).form


def energy(form, values):
    values = np.asarray(values, np.int64)
    if isinstance(form, ConstrainedForm):
        return int(form.linear @ values + values @ (form.couplings @ values) // 2)
    if isinstance(form, AssignmentForm):
        costs = form.linear[np.arange(form.size), values]
        return int(costs.sum() + (form.flows * form.distances[np.ix_(values, values)]).sum())
    return int(form.distances[values, np.roll(values, 1)].sum())


def feasible_states(form):
    if not isinstance(form, ConstrainedForm):
        return np.array(list(itertools.permutations(range(form.size))), np.int32)
    states = (np.arange(2**form.size, dtype=np.int32)[:, None] >> np.arange(form.size, dtype=np.int32)) & 1
    loads = states @ form.rows.toarray().T
    return states[((form.lows <= loads) & (loads <= form.highs)).all(axis=1)]
