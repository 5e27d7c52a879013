"""Translates between dimod's models, keywords and sample sets, and our own."""

import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import dimod
import numpy as np
from dimod.exceptions import SamplerUnknownArgWarning

from pns_dist.api.result import attach_result
from pns_dist.api.workers import Workers
from pns_dist.dimod._constrained import as_soft, sample_set, starts_of
from pns_dist.dimod._keywords import KEYWORDS, POSITIONAL, SWEEP_KEYWORDS, SampleRequest, check_request
from pns_dist.dimod._reads import AnnealedReads, SearchedReads
from pns_dist.problems import Problem
from pns_dist.problems.adapters import as_problem, from_constrained_model
from pns_dist.problems.forms import State
from pns_dist.problems.presolve.constrained import Unmeetable
from pns_dist.settings import KERNELS

PHASES = "preprocessing_ns", "sampling_ns", "postprocessing_ns"  # as dwave-samplers names them


class PNSSampler(dimod.Sampler, dimod.PolySampler, dimod.Initialized):
    """A dimod sampler for quadratic, polynomial and constrained models. It keeps nothing between calls."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {keyword: ["kernels"] if keyword == "kernel" else [] for keyword in KEYWORDS}

    @property
    def properties(self) -> dict[str, Any]:
        return {"kernels": list(KERNELS)}

    def sample(self, bqm: Any, *positional: Any, **keywords: Any) -> Any:
        """Return a SampleSet with a row for each read: the best state of one independent search.

        A read anneals a small population of replicas. Given `time_limit` or `kernel`, and no `num_sweeps`,
        it is a whole run of `pns_dist.solve` instead. An unknown keyword is ignored, with a warning.
        Arguments may also be given by position, in the order of dwave-samplers' annealer.

        Keyword Args:
            num_reads: By default 1, or one for each initial state.
            num_sweeps: About how many Metropolis sweeps each replica of a read makes; 1000 by default.
            seed: Without a time limit it fixes the result, on any number of workers.
            beta_range: The (hot, cold) inverse temperatures, in place of the automatic ones.
            beta_schedule, beta_schedule_type, num_sweeps_per_beta: Cooling is always geometric, so a
                schedule gives only the range and the number of sweeps. Another shape gets a warning.
            randomize_order: Whether each sweep visits the variables in a fresh random order. By default it
                does on small models and on thin ones, such as rings and lattices.
            initial_states, initial_states_generator: As in dimod. A read is never worse than its start.
            energy_threshold: A read ends once it is this low.
            time_limit: Seconds for all the reads together. Those that do not fit are left out.
            interrupt_function: Called after each read; True returns the reads so far.
            kernel, backend, address, workers: As for `pns_dist.solve`.
        """
        if len(positional) > len(POSITIONAL):
            raise TypeError(f"sample takes at most {len(POSITIONAL)} arguments by position, after the model")
        named = dict(zip(POSITIONAL, positional, strict=False))
        return self._sample(bqm, check_request(**named, **self.remove_unknown_kwargs(**keywords)))

    def sample_poly(self, polynomial: Any, **keywords: Any) -> Any:
        """As `sample`, for a BinaryPolynomial."""
        return self._sample(polynomial, check_request(**self.remove_unknown_kwargs(**keywords)))

    def sample_cqm(self, cqm: Any, **keywords: Any) -> Any:
        """Return a SampleSet for a ConstrainedQuadraticModel, with `is_feasible` and `is_satisfied`.

        Each read is a whole run of `pns_dist.solve`. Feasible rows come first, the lowest energy first, and
        then the least broken. The keywords are those of `sample`, less those about sweeps and temperatures.
        `tolerance` says how far a constraint may be broken, as for `pns_dist.solve`.
        """
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise ValueError(f"expected a ConstrainedQuadraticModel, not {type(cqm).__name__}")
        keywords = self.remove_unknown_kwargs(**keywords)
        for keyword in sorted(keywords.keys() & SWEEP_KEYWORDS):
            message = f"Ignoring {keyword!r}: sample_cqm makes no sweeps, so limit it with time_limit"
            warnings.warn(message, SamplerUnknownArgWarning, 2)
            del keywords[keyword]
        request = check_request(**keywords)
        request = replace(request, sweeps=None, settings=replace(request.settings, presolve=True))
        began, problem = (
            time.perf_counter_ns(),
            from_constrained_model(cqm)._with_tolerance(request.settings.tolerance),
        )
        try:
            reads = SearchedReads(problem, request)
        except Unmeetable:  # dimod's samplers return rows for any model
            limits = replace(request.options.limits, target=None)
            reads = SearchedReads(
                as_soft(problem), replace(request, options=replace(request.options, limits=limits))
            )
        return _run(reads, starts_of(problem, request), request, partial(sample_set, cqm, problem), began)

    def _sample(self, model: Any, request: SampleRequest) -> Any:
        if not isinstance(getattr(model, "vartype", None), dimod.Vartype):
            raise ValueError(
                f"expected a BinaryQuadraticModel or BinaryPolynomial, not {type(model).__name__}; "
                "sample_qubo, sample_ising and sample_hubo take dicts, and sample_cqm takes constraints"
            )
        began, problem = time.perf_counter_ns(), as_problem(model)
        labels, starts = list(problem.variables), self._starts(problem, request)
        reads = (SearchedReads if request.sweeps is None else AnnealedReads)(problem, request)

        def to_sample_set(states: State) -> Any:
            """A read that rounding has left worse than its start returns the start."""
            energies, at_start = (_energies(model, rows, labels) for rows in (states, starts[: len(states)]))
            states = np.where((at_start < energies)[:, None], starts[: len(states)], states)
            energies = np.minimum(energies, at_start)
            return dimod.SampleSet.from_samples((states, labels), model.vartype, energies, info=reads.info())

        return _run(reads, starts, request, to_sample_set, began)

    def _starts(self, problem: Problem, request: SampleRequest) -> State:
        """A row for each read, in the order of the problem's variables."""
        # dimod's parser wants a quadratic model, but only for its variables.
        blank = dimod.BQM(dict.fromkeys(problem.variables, 0), {}, 0, problem.vartype.upper())
        seed = int(np.random.SeedSequence(request.settings.seed).generate_state(1)[0])
        starts = self.parse_initial_states(
            blank, request.initial_states, request.generator, request.reads, seed, copy_always=True
        ).initial_states
        columns = [starts.variables.index(label) for label in problem.variables]
        rows = starts.record.sample[:, columns]
        if not np.isin(rows, list(blank.vartype.value)).all():
            raise ValueError(f"initial_states must hold only {sorted(blank.vartype.value)}")
        return rows.astype(np.int8)


def _run(
    reads: AnnealedReads | SearchedReads,
    starts: Any,
    request: SampleRequest,
    to_sample_set: Callable[[State], Any],
    began: int,
) -> Any:
    """Make the reads. `began` is the time of the call, in nanoseconds."""
    if reads.warning:
        warnings.warn(reads.warning, RuntimeWarning, stacklevel=4)
    states, clock = [], [began]
    with Workers(request.options, lambda: False, _ignore) as workers:
        blocks = workers.count() if request.sweeps is None else min(workers.count(), len(starts))
        pool = workers.start(reads.setup, blocks, _ignore)
        assert pool is not None  # nothing cancels the start
        clock.append(time.perf_counter_ns())
        try:
            for state in reads.run(pool, starts):
                states.append(state)
                if request.interrupt and request.interrupt():
                    break
        except BaseException as error:
            if states:
                attach_result(error, to_sample_set(np.array(states)))
            raise
        clock.append(time.perf_counter_ns())
    sampleset = to_sample_set(np.array(states))
    timing = dict(zip(PHASES, np.diff([*clock, time.perf_counter_ns()]).tolist(), strict=True))
    sampleset.info.update(seed=request.settings.seed, timing=timing)
    return sampleset


def _energies(model: Any, states: State, labels: list[Any]) -> Any:
    if isinstance(model, Mapping) and not labels:
        return np.full(len(states), float(sum(model.values())))
    return model.energies((states, labels))


def _ignore(*message: str) -> None:
    pass
