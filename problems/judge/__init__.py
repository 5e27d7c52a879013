"""Decides what is true of a state and of a problem, from the user's own numbers.

Nothing else in the project calls a state feasible or optimal, or a problem infeasible.
"""
