"""The way between the user's states and the packed states of the landscape that is searched."""

import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pns_dist.kernels.constrained.landscapes import CompoundLandscape
from pns_dist.kernels.landscapes.colouring import sorted_by_colour, suits_colouring
from pns_dist.kernels.landscapes.landscape import Landscape, landscape_of
from pns_dist.kernels.probe import AnyProbe, probe_of
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.problems import Problem
from pns_dist.problems.forms import Formulation, State
from pns_dist.problems.presolve.structure import Structure
from pns_dist.searches.structure.tasks import InnerLandscape
from pns_dist.workers.task import Found


class StateCodec:
    def __init__(self, problem: Problem, formulation: Formulation, arrange: bool = True) -> None:
        """With `arrange`, a large sparse landscape has its variables sorted by colour."""
        self.problem, self.formulation = problem, formulation
        self.landscape = landscape_of(formulation.form)
        self._order: Array | None = None
        if arrange and suits_colouring(self.landscape):
            self.landscape, self._order = sorted_by_colour(self.landscape)

    def adopt(self, structure: Structure) -> None:
        """Have the landscape carry a structure that was found in its form. This must come first."""
        interior = InnerLandscape(landscape_of(structure.model), structure, self._order)
        self.landscape = replace(self.landscape, interior=interior)

    @cached_property
    def probe(self) -> AnyProbe:
        return probe_of(self.landscape)

    @cached_property
    def origin(self) -> Found:
        """Over bits its energy is 0, which spares compiling a kernel for a problem that presolving
        settles."""
        state, compound = self.landscape.origin, isinstance(self.landscape, CompoundLandscape)
        return Found(self.probe.merit(state) if compound and state.size else 0, state)

    @property
    def model_size(self) -> int:
        return sum(array.size for array in _arrays(self.landscape.model))

    def encode(self, state: State) -> Array:
        values = self.formulation.encode(state)
        return self.landscape.pack(values if self._order is None else values[self._order])

    def decode(self, packed: Array) -> State:
        values = self.landscape.unpack(packed)
        if self._order is not None:
            values[self._order] = values.copy()
        return self.formulation.decode(values)

    @cached_property
    def fingerprint(self) -> str:
        """Differs whenever a packed state would have another energy, or stand for another state.

        Presolving may leave the same form of other variables, which shows in how a pattern is decoded.
        """
        landscape, digest = self.landscape, hashlib.sha256()
        parts = [*_arrays(landscape.model), landscape.linear, self.decode(_pattern(landscape))]
        if interior := landscape.interior:
            parts += [*_arrays(interior.space.model), interior.outward(landscape, _pattern(interior.space))]
        for part in parts:
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).reshape(-1).data)
        return digest.hexdigest()


def _arrays(model: Any) -> list[Array]:
    return (
        [array for part in model for array in _arrays(part)]
        if isinstance(model, tuple)
        else [np.asarray(model)]
    )


def _pattern(landscape: Landscape) -> Array:
    """A packed state that looks random, and is the same with every release of NumPy."""
    if isinstance(landscape, CompoundLandscape):
        keys = np.frombuffer(hashlib.shake_128().digest(4 * landscape.size), "<u4")
        return landscape.pack(np.argsort(keys, kind="stable") % (landscape.bounds + 1))
    return np.frombuffer(hashlib.shake_128().digest(landscape.origin.size), np.uint8)
