"""The random QUBO and knapsack of Chen, Rosenthal, Dote, Tamura and Sheikholeslami (arXiv:2205.02083)."""

import numpy as np

from pns_dist.problems.memory import require_memory
from pns_dist.problems.models.knapsack import Knapsack
from pns_dist.problems.models.quadratic import Qubo


def paper_qubo(n: int, seed: int = 0) -> Qubo:
    """An upper triangle drawn from Normal(0, 100^2), maximised."""
    require_memory(17 * n**2, f"a dense QUBO of {n:,} variables")
    return Qubo(np.triu(np.random.default_rng(seed).normal(0, 100, (n, n))), sense="max")


def paper_knapsack(n: int, capacity: int | None = None, seed: int = 0) -> Knapsack:
    """Weights and values drawn from Poisson(1000); by default about a tenth of the items fit."""
    require_memory(64 * n, f"a knapsack of {n:,} items")
    weights, values = np.random.default_rng(seed).poisson(1000, (2, n))
    return Knapsack(values, weights, 100 * n if capacity is None else capacity)
