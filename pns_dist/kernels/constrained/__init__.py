"""Kernels for forms with constraints, whose moves change several variables at once."""
