"""Random forms of every storage and number type, and a short way to run a kernel on one."""

import numpy as np
from scipy import sparse, stats

from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.specs import FlipTabu, Metropolis, Multispin, Pns, Rf, Walk
from pns_dist.kernels.toolkit.arrays import pack
from pns_dist.problems.forms import KnapsackForm, QuadraticForm, TermsForm
from pns_dist.searches.common.episodes import Episode
from pns_dist.searches.common.population_tasks import Anneal, Ensemble, Temper
from pns_dist.workers.worker import Worker

KERNELS = {kernel.name: kernel for kernel in (Metropolis(), Rf(), Pns(0.25), FlipTabu(7), Walk(0.08))}
KERNELS |= {"shuffled": Metropolis(shuffled=True), "multispin": Multispin()}


def _couplings(random, size, largest, density):
    upper = np.triu(random.integers(-largest, largest + 1, (size, size)), 1)
    upper *= random.random((size, size)) < density
    return upper + upper.T


def dense(size, largest, dtype):
    random = np.random.default_rng(size)
    couplings = np.pad(_couplings(random, size, largest, 1), ((0, 0), (0, 64 - size % 64)))
    return QuadraticForm(random.integers(-largest, largest + 1, size), couplings.astype(dtype), 2)


def thin(size, largest, degree, hub=False):
    """With `hub`, the first variable's costs are too large for a byte, whatever the others' are."""
    random = np.random.default_rng(size)
    linear = random.integers(-largest, largest + 1, size)
    linear[0] += 200 * hub
    return QuadraticForm(linear, sparse.csr_array(_couplings(random, size, largest, degree / size)), 1)


def terms(size, parity):
    random = np.random.default_rng(size)
    members = [random.choice(size, random.integers(1, 4), replace=False) for _ in range(size)]
    starts = np.cumsum([0, *map(len, members)])
    weights = random.choice([-3, -2, -1, 1, 2, 3], size)
    return TermsForm(size, starts, np.concatenate(members).astype(np.int32), weights, parity)


def sack(size):
    values, weights = np.random.default_rng(size).integers(1, 1000, (2, size))
    return KnapsackForm(values, weights, int(weights.sum()) // 3, np.zeros(values.size, np.uint8))


def worker_for(form):
    return Worker(landscape_of(form))


def _terms(form, kernel, starts, work):
    """`starts` are repeated until they fill the kernel's population."""
    starts, kernel = np.atleast_2d(starts).astype(np.uint8), KERNELS[kernel]
    count = kernel.replicas(landscape_of(form), len(starts))
    ensemble = Ensemble.of(pack(starts[np.arange(count) % len(starts)]))
    return {"kernel": kernel, "ensemble": ensemble, "work": work, "seed": 1}


def temper(form, kernel, starts, temperatures, work, **extras):
    return Temper(temperatures=np.atleast_1d(temperatures), **_terms(form, kernel, starts, work), **extras)


def anneal(form, kernel, starts, hot, cold, work, **extras):
    return Anneal(
        leg=Episode(hot, cold, work).leg(work, work), **_terms(form, kernel, starts, work), **extras
    )


def run(form, task):
    return task.run(worker_for(form))


def follows(counts, law):
    """Whether counts could have come from a law: none impossible, and a chi-squared test at 1 in 10,000."""
    counts, expected = np.asarray(counts), np.asarray(law) * np.sum(counts)
    if counts[expected == 0].any():
        return False
    common = expected >= 10
    counts, expected = (np.append(row[common], row[~common].sum()) for row in (counts, expected))
    statistic = ((counts - expected) ** 2 / np.maximum(expected, 1)).sum()
    return statistic < stats.chi2.isf(1e-4, max(common.sum(), 1))
