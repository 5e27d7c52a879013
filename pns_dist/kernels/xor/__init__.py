"""A random walk that solves systems of XOR equations (XORSAT), such as the paper's 3R3XOR problems."""
