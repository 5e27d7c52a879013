"""The shortest tour of a few cities, as a QUBO whose constraints are penalties."""

import math
from collections import defaultdict
from itertools import combinations, permutations

import pns_dist as pns

CITIES = {
    "A": (0, 0),
    "B": (9, 2),
    "C": (3, 7),
    "D": (12, 9),
    "E": (5, 1),
    "F": (1, 11),
    "G": (7, 12),
    "H": (8, 6),
}
STOPS = range(len(CITIES))

# The variable (city, stop) is 1 if the tour makes that stop in that city.
Q = defaultdict(int)
for here, there in permutations(CITIES, 2):
    for stop in STOPS:
        Q[(here, stop), (there, (stop + 1) % len(STOPS))] += round(math.dist(CITIES[here], CITIES[there]))

# Just one of each group must be 1, so add penalty * (sum - 1)^2. Leaving out a city saves at most two legs
# and breaks two groups, so a penalty above the longest leg will do. A far larger one makes the search harder.
penalty = max(Q.values()) + 1
groups = [[(city, stop) for stop in STOPS] for city in CITIES]
groups += [[(city, stop) for city in CITIES] for stop in STOPS]
for group in groups:
    for variable in group:
        Q[variable, variable] -= penalty
    for pair in combinations(group, 2):
        Q[pair] += 2 * penalty

result = pns.solve(pns.Qubo(Q, offset=penalty * len(groups)), seed=1)

# The solver knows nothing of the constraints, so check them.
if any(sum(result.assignment[variable] for variable in group) != 1 for group in groups):
    raise SystemExit("The best state found is not a tour: search for longer, or raise the penalty.")
tour = [city for stop in STOPS for city in CITIES if result.assignment[city, stop]]
print(f"{' '.join(tour)}: length {result.objective}")
