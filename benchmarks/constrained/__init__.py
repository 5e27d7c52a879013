"""Constrained models, beside exact solvers and beside annealing on their penalty forms."""
