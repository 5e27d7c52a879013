"""The peers' compiled searches, called beneath their samplers so that no Python conversion is timed.

Each call returns the spins that it ended with and its CPU seconds, so that a busy machine cannot spoil a
peer's calibration or count against it.
"""

import math
import os
import time
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from benchmarks.compare.spins import SpinModel, Spins

T = TypeVar("T")
STAIRS = 200


class Schedule(NamedTuple):
    """Geometric cooling and then a short quench, which keeps heat out of the answer."""

    hot: float
    cold: float

    def __str__(self) -> str:
        return f"T {self.hot:.3g} to {self.cold:.3g}"

    def betas(self, sweeps: int) -> NDArray[np.float64]:
        quench = max(sweeps // 50, 2)
        cooling = np.geomspace(self.hot, self.cold, max(sweeps - quench, 1))
        return 1 / np.concatenate([cooling, np.geomspace(self.cold / 2, self.cold / 20, quench)])


def timed(call: Callable[[], T]) -> tuple[T, float]:
    began = time.thread_time()
    return call(), time.thread_time() - began


def _without(loading: float, seconds: float) -> float:
    return max(seconds - loading, seconds / 10)  # noise must not make a short call free


class DwaveAnnealer:
    """Every call loads the couplings afresh. The time of a call with no sweeps is taken off for that."""

    def __init__(self, model: SpinModel) -> None:
        from dwave.samplers.sa.simulated_annealing import simulated_annealing

        upper = sparse.triu(model.couplings, format="coo")
        self._model, self._anneal = model, simulated_annealing
        self._terms = [part.tolist() for part in (model.fields, upper.row, upper.col, upper.data)]
        self.default_betas = _dwave_beta_range(model)
        self._loading = min(self._call(np.empty(0), 0)[1] for _ in range(2))

    def anneal(self, schedule: Schedule | None, sweeps: int, seed: int) -> tuple[Spins, float]:
        betas = schedule.betas(sweeps) if schedule else np.geomspace(*self.default_betas, sweeps)
        spins, seconds = self._call(betas, seed)
        return spins, _without(self._loading, seconds)

    def _call(self, betas: NDArray[np.float64], seed: int) -> tuple[Spins, float]:
        start, listed = self._model.random(seed)[None], betas.tolist()
        (states, _), seconds = timed(lambda: self._anneal(1, *self._terms, 1, listed, seed, start))
        return states[0], seconds


def _dwave_beta_range(model: SpinModel) -> tuple[float, float]:
    """What `default_beta_range` returns. It loops over the couplings in Python: too slow for millions."""
    biases = abs(sparse.hstack([model.couplings, sparse.csr_array(model.fields[:, None])], format="csr"))
    least = np.minimum.reduceat(biases.data, biases.indptr[:-1][np.diff(biases.indptr) > 0])
    gaps = np.count_nonzero(least == least.min())
    return np.log(2) / (2 * biases.sum(axis=1).max()), np.log(100 * gaps) / (2 * least.min())


class JijAnnealer:
    def __init__(self, model: SpinModel) -> None:
        os.environ["OMP_NUM_THREADS"] = "1"
        from openjij import cxxjij
        from openjij.sampler.sa_sampler import geometric_ising_beta_schedule

        # The fields couple to one more spin, which is held at 1.
        blocks = [[sparse.triu(model.couplings), model.fields[:, None]], [None, np.ones((1, 1))]]
        upper = sparse.csr_matrix(sparse.block_array(blocks))
        if model.dense:
            graph = cxxjij.graph.Dense(model.size)
            graph.set_interaction_matrix(upper.toarray())
        else:
            graph = cxxjij.graph.CSRSparse(upper)
        self._model, self._jij = model, cxxjij
        self._system = cxxjij.system.make_classical_ising(model.random(0).tolist(), graph)
        self._default = cache(lambda sweeps: geometric_ising_beta_schedule(graph, num_sweeps=sweeps)[0])

    def anneal(self, schedule: Schedule | None, sweeps: int, seed: int) -> tuple[Spins, float]:
        if schedule:
            betas = schedule.betas(sweeps)
            stairs = [(stair[-1], stair.size) for stair in np.array_split(betas, min(STAIRS, betas.size))]
        else:
            stairs = self._default(sweeps)
        self._system.reset_spins(self._model.random(seed).tolist())
        run = self._jij.algorithm.Algorithm_SingleSpinFlip_run
        _, seconds = timed(lambda: run(self._system, seed, stairs))
        return np.array(self._jij.result.get_solution(self._system), np.int8), seconds


class DwaveTabu:
    """Its own clock starts once it has copied the matrix. The time of a call with no time is taken off."""

    RESTARTS = 1_000_000

    def __init__(self, model: SpinModel) -> None:
        from dwave.samplers.tabu import TabuSearch

        self._model, self._search, self._matrix = model, TabuSearch, model.qubo()
        self.default_tenure = min(20, model.size // 4)
        self._loading = 0.0
        self._loading = self.search(self.default_tenure, 0, None, 0)[1]

    def search(self, tenure: int, limit: float, target: float | None, seed: int) -> tuple[Spins, float]:
        threshold = None if target is None else self._model.qubo_energy(target) + 1e-9
        start, milliseconds = (self._model.random(seed) + 1) // 2, math.ceil(1000 * limit)
        search, seconds = timed(
            lambda: self._search(self._matrix, start, tenure, milliseconds, self.RESTARTS, seed, threshold)
        )
        return 2 * np.array(search.bestSolution(), np.int8) - 1, _without(self._loading, seconds)


class Dynamics(NamedTuple):
    mode: str
    time_step: float

    def __str__(self) -> str:
        return f"{self.mode}, time step {self.time_step}"


class Bifurcation:
    """simulated-bifurcation, with its pressure raised over the whole run. It searches with several agents,
    since a product of matrices is cheaper for each."""

    AGENTS = 8
    # Its default step of 0.1 ends far short. The longer one here suits signed graphs, and can diverge.
    DYNAMICS = tuple(Dynamics(mode, step) for mode in ("discrete", "ballistic") for step in (0.5, 0.9))

    def __init__(self, model: SpinModel) -> None:
        import simulated_bifurcation
        import torch
        from simulated_bifurcation.core import Ising

        torch.set_num_threads(1)
        self._model, self._package, self._seed = model, simulated_bifurcation, torch.manual_seed
        ising = Ising(-model.couplings.toarray(), model.fields, dtype=torch.float32)
        matrix = ising.as_simulated_bifurcation_tensor()
        ising.as_simulated_bifurcation_tensor = lambda: matrix  # converted once, outside the clock
        self._minimize = partial(ising.minimize, agents=self.AGENTS, verbose=False, early_stopping=False)

    def anneal(self, dynamics: Dynamics, steps: int, seed: int) -> tuple[Spins, float]:
        self._seed(seed)
        mode, time_step = dynamics
        self._package.set_env(time_step=time_step, pressure_slope=1 / (time_step * steps))
        found, seconds = timed(lambda: self._minimize(max_steps=steps, mode=mode))
        return min(found.numpy().T.astype(np.int8), key=self._model.energy), seconds
