"""A random walk for systems of XOR equations."""
