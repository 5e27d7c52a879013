"""Distributed parallel tempering with rejection-free and partial neighbour search kernels."""
