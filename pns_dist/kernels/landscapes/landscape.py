"""A form as the kernels see it: read-only arrays in the narrowest types that cannot overflow."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, singledispatch
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy import sparse

from pns_dist.kernels.landscapes.knapsack import priced_sack
from pns_dist.kernels.landscapes.models import Dense, Model, Parities, Products, Sparse
from pns_dist.kernels.toolkit.arrays import (
    Array,
    frozen,
    narrowest,
    pack,
    padded,
    segment_sums,
    unpack,
)
from pns_dist.problems.forms import ENERGY_LIMIT, Bits, Form, KnapsackForm, QuadraticForm, TermsForm

MIRRORED_DEGREE = 16
Layout = TypeVar("Layout")


@dataclass(frozen=True)
class Landscape:
    """`linear`, `tally` and `energy` are the move costs, tally and energy of the state with no bit set.

    Flipping variable i never costs more than `bounds[i]`, and reads about `degree` couplings. Replicas start
    from `start`, or at random if it is None. `subset` is the share for PNS that did best in the paper.
    If the variables are sorted by colour, `colours` has the first of each colour and then the size.
    `interior` is a structure found in it, which travels with it to the workers.
    """

    model: Model
    linear: Array
    tally: Array
    bounds: Array
    degree: float
    energy: int = 0
    start: Bits | None = None
    subset: float = 0.25
    colours: Array | None = None
    least_cost_type: type[np.signedinteger] = np.int16
    interior: Any = None

    value_type: ClassVar[type] = np.uint8

    @property
    def size(self) -> int:
        return self.linear.size

    @cached_property
    def cost_bound(self) -> int:
        return int(self.bounds.max(initial=0))

    @cached_property
    def cost_type(self) -> type[np.signedinteger]:
        """Has a bit to spare, since the highest value marks a barred move."""
        return narrowest(2 * self.cost_bound, self.least_cost_type, np.int32, np.int64)

    @cached_property
    def field_type(self) -> type[np.signedinteger]:
        return narrowest(2 * self.cost_bound, np.int8, np.int16, np.int32, np.int64)

    def derived(self, build: Callable[["Landscape"], Layout]) -> Layout:
        """What `build` makes of this landscape, such as one kernel's layout of it. It is built only once."""
        if build not in self._layouts:
            self._layouts[build] = build(self)
        return self._layouts[build]

    @cached_property
    def _layouts(self) -> dict[Callable[..., Any], Any]:
        return {}

    @property
    def build(self) -> Hashable:
        """Landscapes that agree in this need the same compiled code. None if that is not known."""
        if self.interior or not isinstance(self.model, Sparse | Dense | Parities | Products):
            return None
        numbers = *(getattr(part, "dtype", None) for part in self.model), self.cost_type, self.field_type
        return (
            type(self.model).__name__,
            str(numbers),
            self.wants_classes,
            self.wants_mirror,
        )

    @property
    def wants_mirror(self) -> bool:
        """One pays only if many neighbours read each entry, and it stays in the second-level cache."""
        return isinstance(self.model, Sparse) and self.degree >= MIRRORED_DEGREE and self.size <= 4096

    @cached_property
    def neighbours(self) -> float:
        """How many other variables have a say in a typical one. In a dense model, faint couplings count for
        little."""
        if not isinstance(self.model, Dense):
            return self.degree
        squares = self.model.couplings[:: 1 + self.size // 16].astype(float) ** 2
        return float(np.median(squares.sum(axis=1) ** 2 / np.maximum((squares**2).sum(axis=1), 1)))

    @cached_property
    def is_sparse(self) -> bool:
        return isinstance(self.model, Sparse | Parities | Products)

    @cached_property
    def wants_classes(self) -> bool:
        """Whether refiling a flip's neighbours is cheaper than scanning every move."""
        return self.is_sparse and self.degree < 12 + self.size / 100

    @property
    def cache_misses(self) -> float:
        """Grows from 0 as the variables of a sparse model outgrow the caches."""
        return max(math.log2(1 + self.size / 2**15), 1) - 1

    @cached_property
    def flip_work(self) -> int:
        """Nominal nanoseconds for one flip."""
        if self.is_sparse:
            return int((30 + self.degree * (7 if self.wants_classes else 1.5)) * (1 + 2 * self.cache_misses))
        return 20 + self.size * np.dtype(self.cost_type).itemsize // (
            60 if isinstance(self.model, Dense) else 24
        )

    @cached_property
    def byte_share(self) -> float:
        """Of the variables, those whose costs fit a byte."""
        return np.count_nonzero(self.bounds <= 127) / max(self.size, 1)

    @property
    def moves(self) -> int:
        return self.size

    @property
    def replica_bytes(self) -> int:
        return padded(self.size + 1) * (1 + np.dtype(self.cost_type).itemsize) + self.tally.nbytes

    @property
    def origin(self) -> Array:
        """The packed state with no bit set."""
        return np.zeros(-(-self.size // 8), np.uint8)

    def pack(self, values: Array) -> Array:
        return pack(values)

    def unpack(self, states: Array) -> Array:
        return unpack(states, self.size)

    def fresh_states(self, count: int, random: np.random.Generator) -> Array:
        if self.start is not None:
            return np.tile(pack(self.start), (count, 1))
        size = count * self.origin.size
        return random.bit_generator.random_raw(size // 8 + 1).view(np.uint8)[:size].reshape(count, -1)


NO_TALLY = frozen(np.zeros(0, np.int8))


@singledispatch
def landscape_of(form: Form) -> Landscape:
    raise NotImplementedError


@landscape_of.register
def _quadratic(form: QuadraticForm) -> Landscape:
    couplings, multiplier = form.couplings, int(form.multiplier)
    if not sparse.issparse(couplings):
        sums, magnitudes = _row_sums(couplings)
        bounds = _cost_bounds(form.linear, multiplier * sums, multiplier * magnitudes)
        return Landscape(
            Dense(frozen(couplings), multiplier), frozen(form.linear), NO_TALLY, bounds, form.size
        )
    assert isinstance(couplings, sparse.csr_array)
    weights = couplings.data.astype(np.int64) * multiplier
    sums, magnitudes = segment_sums(weights, couplings.indptr), segment_sums(abs(weights), couplings.indptr)
    bounds = _cost_bounds(form.linear, sums, magnitudes)
    model = Sparse(_indices(couplings.indptr), _indices(couplings.indices), _narrow(weights))
    return Landscape(model, frozen(form.linear), NO_TALLY, bounds, couplings.nnz / max(form.size, 1))


@landscape_of.register
def _terms(form: TermsForm) -> Landscape:
    lengths = np.diff(form.starts)
    terms = np.repeat(np.arange(lengths.size), lengths)[np.argsort(form.members, kind="stable")]
    starts = np.concatenate([[0], np.cumsum(np.bincount(form.members, minlength=form.size))])
    weights = form.weights[terms]
    bounds = segment_sums(abs(weights), starts)
    arrays = *map(_indices, (starts, terms, form.starts, form.members)), _narrow(form.weights)
    degree = float(lengths @ lengths) / max(form.size, 1)
    if form.parity:
        linear, tally = segment_sums(weights, starts), np.zeros(lengths.size, np.int8)
        return Landscape(Parities(*arrays), frozen(linear), frozen(tally), bounds, degree, subset=0.5)
    linear = segment_sums(weights * (lengths[terms] == 1), starts)
    return Landscape(Products(*arrays), frozen(linear), frozen(lengths, np.int32), bounds, degree)


@landscape_of.register
def _knapsack(form: KnapsackForm) -> Landscape:
    model = priced_sack(form)
    fines = (abs(np.append(form.weights, 0) - form.capacity) * model.penalty).astype(np.int64)
    return Landscape(
        model,
        linear=frozen(fines[:-1] - fines[-1] - model.profits[: form.size]),
        tally=frozen(np.zeros(2, np.int64)),
        bounds=np.full(form.size, ENERGY_LIMIT),
        degree=form.size,
        energy=int(fines[-1]),
        start=form.start,
        subset=0.5,
    )


def _cost_bounds(linear: Array, sums: Array, magnitudes: Array) -> Array:
    """Costs are highest with just the positive couplings' variables set, or just the negative ones'."""
    return (abs(2 * linear + sums) + magnitudes) // 2


def _row_sums(matrix: Array) -> tuple[Array, Array]:
    """Each row's sum, and that of its magnitudes, a few rows at a time to need no copy of the matrix."""
    wide = np.int32 if matrix.itemsize == 1 else np.int64
    pieces = np.array_split(matrix, 1 + matrix.size // 2**18)
    sums = [piece.sum(axis=1, dtype=wide) for piece in pieces]
    magnitudes = [abs(piece).view(f"u{matrix.itemsize}").sum(axis=1, dtype=wide) for piece in pieces]
    return np.concatenate(sums, dtype=np.int64), np.concatenate(magnitudes, dtype=np.int64)


def _indices(values: Array) -> Array:
    """Unsigned, which spares numba's check for a negative index."""
    return frozen(values, np.uint32)


def _narrow(weights: Array) -> Array:
    return frozen(weights, narrowest(int(abs(weights).max(initial=0)), np.int16, np.int32, np.int64))
