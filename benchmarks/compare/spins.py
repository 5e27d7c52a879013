"""A quadratic problem as the Ising model that the peers take. None of this counts in their time."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import pns_dist as pns

Spins = NDArray[np.int8]
DENSE_SHARE = 0.25


class SpinModel:
    """fields . s + s' couplings s / 2, minimised. `couplings` is symmetric, with an empty diagonal."""

    def __init__(self, problem: pns.Problem) -> None:
        self._problem, self._sign = problem, 1 if problem.sense == "min" else -1
        self.size = len(problem.variables)
        entries = problem._matrix.entries()
        matrix = sparse.csr_array(
            (self._sign * entries.values.astype(float), (entries.rows, entries.columns)), (self.size,) * 2
        )
        diagonal = matrix.diagonal()
        pairs = sparse.csr_array(matrix + matrix.T - 2 * sparse.diags_array(diagonal))
        if isinstance(problem, pns.Qubo):
            self.couplings, self.fields = pairs / 4, pairs.sum(axis=1) / 4 + diagonal / 2
        elif isinstance(problem, pns.MaxCut):
            self.couplings, self.fields = pairs / -2, np.zeros(self.size)
        else:
            self.couplings, self.fields = pairs, self._sign * problem._fields.astype(float)
        self.dense = self.couplings.nnz > DENSE_SHARE * self.size**2
        self.typical_field = float(
            np.sqrt((self.fields @ self.fields + np.sum(self.couplings.data**2)) / self.size)
        )

    def random(self, seed: int) -> Spins:
        return np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), self.size)

    def objective(self, spins: Spins) -> float:
        """From the problem's own coefficients, so that a fault in the conversion flatters no one."""
        return self._problem.objective(spins if self._problem.vartype == "spin" else (spins + 1) // 2)

    def energy(self, spins: Spins) -> float:
        return self._sign * self.objective(spins)

    def qubo(self) -> NDArray[np.float64]:
        """The symmetric Q for which x'Qx, with s = 2x - 1, is the energy above that of x = 0."""
        matrix = (2 * self.couplings).toarray()
        np.fill_diagonal(matrix, 2 * self.fields - matrix.sum(axis=1))
        return matrix

    def qubo_energy(self, objective: float) -> float:
        return self._sign * (objective - self.objective(np.full(self.size, -1, np.int8)))
