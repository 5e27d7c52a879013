"""Kernels for permutations and for models with linear constraints, which are called rows.

One flip would break most such states, so these kernels make compound moves, which may change several
variables.

- `moves` declares what a model must implement, and `steps` builds Metropolis, RF, PNS and tabu on that.
- `assignment` and `tour` implement it for permutations.
- `rows`, `row_moves` and `weighting` implement it under rows: the arrays, the moves, and the penalties.
- `landscapes` and `population` make all this look to the searches like any other kernel.
"""
