"""Finds the few strong couplings of a dense model, if the rest are faint beside them."""

import numpy as np
from scipy import sparse

from pns_dist.kernels.landscapes.models import Dense, Sparse
from pns_dist.kernels.toolkit.arrays import frozen

STRONGEST, STRONG_SHARE = 3, 0.8
"""Couplings are mostly faint if so many in each row make up this share of the sum of squares."""


def strong_links(model: Dense) -> Sparse | None:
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
