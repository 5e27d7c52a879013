"""Choose 4 of 16 assets, for a high return at a low risk, with a dimod model and PNSSampler."""

import dimod
import numpy as np

from pns_dist.dimod import PNSSampler

ASSETS, WANTED, AVERSION = 16, 4, 0.5

random = np.random.default_rng(1)
returns = random.uniform(2, 12, ASSETS)
exposures = random.normal(size=(ASSETS, 5))
covariance = exposures @ exposures.T

cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(dimod.BQM(AVERSION * covariance - np.diag(returns), "BINARY"))
cqm.add_constraint([(asset, 1) for asset in range(ASSETS)], "==", WANTED, label="count")

sampleset = PNSSampler().sample_cqm(cqm, seed=1)

best = sampleset.filter(lambda row: row.is_feasible).first
chosen = [asset for asset, held in best.sample.items() if held]
print(f"assets {chosen}: utility {-best.energy:.2f}")
