"""Metropolis sweeps, with a kernel for each shape of problem."""
