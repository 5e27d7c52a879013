"""Give each department a room, so that people walk as little as possible."""

import numpy as np

import pns_dist as pns

DEPARTMENTS = ["reception", "triage", "imaging", "lab", "surgery", "recovery", "pharmacy", "records"]
ROOMS = np.array([(x, y) for y in (0, 10) for x in (0, 15, 30, 45)])  # in metres; the entrance is at room 0

trips = np.random.default_rng(1).poisson(3, (8, 8)) ** 2  # a day, from one department to another
metres = np.abs(ROOMS[:, None] - ROOMS).sum(axis=2)

result = pns.solve(pns.QuadraticAssignment(trips, metres), fixed={0: 0}, seed=1)

for department, room in zip(DEPARTMENTS, result.state, strict=True):
    print(f"{department}: room {room}")
print(f"{result.objective:,} metres a day")
