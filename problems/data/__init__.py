"""The arrays in which problems hold their numbers: coefficients, matrices, rows, bounds and labels."""
