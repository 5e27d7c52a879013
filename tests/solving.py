"""Rings, whose cuts are easy to count, and a seeded solve on one worker."""

import numpy as np

import pns_dist as pns


def ring_edges(size):
    return [(node, (node + 1) % size) for node in range(size)]


def ring(size):
    return pns.MaxCut(ring_edges(size))


def ring_cut(state):
    return int((np.asarray(state) != np.roll(state, 1)).sum())


def solve(problem, **options):
    return pns.solve(problem, **{"seed": 1, "workers": 1} | options)


def answer(result):
    return result.objective, result.state.tolist()
