"""The way between the user's states and the packed states of the landscape that is searched."""

import hashlib
from functools import cached_property

import numpy as np

from pns_dist.kernels.arrangement import arranged, suits_arranging
from pns_dist.kernels.arrays import Array
from pns_dist.kernels.landscape import landscape_of
from pns_dist.kernels.populations import pack, unpack
from pns_dist.kernels.probe import Probe
from pns_dist.problems import Problem
from pns_dist.problems.forms import Formulation, State


class Coding:
    def __init__(self, problem: Problem, formulation: Formulation, arrange: bool = True) -> None:
        """With `arrange`, a large sparse landscape has its variables sorted by colour."""
        self.problem, self.formulation = problem, formulation
        self.landscape = landscape_of(formulation.form)
        self._order: Array | None = None
        if arrange and suits_arranging(self.landscape):
            self.landscape, self._order = arranged(self.landscape)

    @cached_property
    def probe(self) -> Probe:
        return Probe(self.landscape)

    def encode(self, state: State) -> Array:
        bits = self.formulation.encode(state)
        return pack(bits if self._order is None else bits[self._order])

    def decode(self, packed: Array) -> State:
        bits = unpack(packed, self.landscape.size)
        if self._order is not None:
            bits[self._order] = bits.copy()
        return self.formulation.decode(bits)

    @cached_property
    def fingerprint(self) -> str:
        """Differs whenever a packed state would have another energy, or stand for another state.

        Presolving may leave the same form of other variables, which shows in how a pattern is decoded.
        """
        landscape, digest = self.landscape, hashlib.sha256()
        pattern = np.frombuffer(hashlib.shake_128().digest(-(-landscape.size // 8)), np.uint8)
        for part in (*landscape.model, landscape.linear, self.decode(pattern)):
            array = np.ascontiguousarray(part)
            digest.update(f"{array.dtype}{array.shape}".encode())
            digest.update(array.reshape(-1).data)
        return digest.hexdigest()
