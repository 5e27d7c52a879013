"""Kernels that combine the best parts of several states."""
