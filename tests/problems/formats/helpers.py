import itertools

import numpy as np

from pns_dist.problems.formats import load


def load_text(folder, content, name="problem.txt", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(path, **options)


def levels(problem):
    return (-1, 1) if problem.vartype == "spin" else (0, 1)


def objectives(problem):
    """The objective of every state, counting up with variable 0 as the highest digit."""
    return [
        problem.objective(state)
        for state in itertools.product(levels(problem), repeat=len(problem.variables))
    ]


def sampled(problem, count=6):
    """The objective and the feasibility of some fixed states, from sparse to full."""
    random = np.random.default_rng(1)
    low, high = levels(problem)
    shares = np.linspace(0.05, 1, count)
    states = [np.where(random.random(len(problem.variables)) < share, high, low) for share in shares]
    return [(problem.objective(state), problem.feasible(state)) for state in states]
