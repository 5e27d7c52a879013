"""How many lots to buy of each asset, within a budget, for a high return at a low risk."""

import numpy as np
from scipy.optimize import LinearConstraint

import pns_dist as pns

ASSETS, MOST_LOTS, BUDGET, AVERSION = 8, 3, 600, 0.2

random = np.random.default_rng(1)
prices = random.uniform(20, 90, ASSETS).round(2)
returns = prices * random.uniform(0.02, 0.12, ASSETS)
exposures = random.normal(size=(ASSETS, 5))
covariance = exposures @ exposures.T
sectors = np.arange(ASSETS) % 2 == np.arange(2)[:, None]  # a row of marks for each sector

model = pns.Constrained(
    -AVERSION * covariance,
    [pns.Constraint(prices, "<=", BUDGET, name="budget"), LinearConstraint(sectors, 3, 6)],
    bounds=(0, MOST_LOTS),
    linear=returns,
    sense="max",
)
result = pns.solve(model, seed=1)
print(f"lots {result.state}, costing {prices @ result.state:.2f}: utility {result.objective:.2f}")
