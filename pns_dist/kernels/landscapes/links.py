"""Finds the few strong couplings of a dense model, so that partition crossover can treat it as sparse."""

import numpy as np
from scipy import sparse

from pns_dist.kernels.landscapes.models import Dense, Sparse
from pns_dist.kernels.toolkit.arrays import frozen

STRONGEST, STRONG_SHARE = 3, 0.8
"""The others are faint if so many in each row hold this share of the sum of squares. Set by hand."""


def strong_links(model: Dense) -> Sparse | None:
    """The graph of each variable's STRONGEST couplings, or None if its other couplings are not faint."""
    size = len(model.couplings)
    squares = np.sort(model.couplings[:: 1 + size // 32].astype(float) ** 2)
    if size <= 10 * STRONGEST or squares[:, -STRONGEST:].sum() <= STRONG_SHARE * squares.sum():
        return None
    others = np.ravel(
        [np.argsort(abs(row[:size] / 1), kind="stable")[-STRONGEST:] for row in model.couplings]
    )
    links = sparse.csr_array(
        (np.ones(others.size), (np.arange(others.size) // STRONGEST, others)), (size, size)
    )
    links = links + links.T
    return Sparse(frozen(links.indptr, np.uint32), frozen(links.indices, np.uint32), frozen(links.data))
