"""Path relinking: short anneals that start between two good states."""
