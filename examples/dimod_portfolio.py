"""Choose 4 of 16 assets, for a high return at a low risk, with a dimod model and PNSSampler."""

import dimod
import numpy as np

from pns_dist.dimod import PNSSampler  # in place of dwave.samplers.SimulatedAnnealingSampler

ASSETS, WANTED, AVERSION = 16, 4, 0.5

random = np.random.default_rng(1)
returns = random.uniform(2, 12, ASSETS)
exposures = random.normal(size=(ASSETS, 5))
covariance = exposures @ exposures.T

bqm = dimod.BQM(AVERSION * covariance - np.diag(returns), "BINARY")
# Above what any one flip can gain, so that breaking the constraint never pays.
penalty = 1.1 * bqm.maximum_energy_delta()
bqm.add_linear_equality_constraint([(asset, 1) for asset in range(ASSETS)], penalty, -WANTED)

sampleset = PNSSampler().sample(bqm, num_reads=100, seed=1).aggregate()

best = sampleset.first
chosen = [asset for asset, held in best.sample.items() if held]
print(f"assets {chosen}: utility {-best.energy:.2f}, found by {best.num_occurrences} of 100 reads")
