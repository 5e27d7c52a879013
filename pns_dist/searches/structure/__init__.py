"""Runs other searches by compound moves, on constraints that presolving has found among penalties."""
