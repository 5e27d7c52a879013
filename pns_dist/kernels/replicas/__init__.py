"""Populations of replicas, and the loop that sweeps them, exchanges them and resamples them."""
