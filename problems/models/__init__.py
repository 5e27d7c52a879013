"""The kinds of problem. Each keeps the user's own numbers, and computes objectives from them."""
