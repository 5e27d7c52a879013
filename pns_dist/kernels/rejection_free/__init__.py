"""The paper's kernels: rejection-free (RF) steps, partial neighbour search (PNS) and tabu search."""
