"""The landscapes of forms with constraints. Variables hold whole numbers, each packed in 1, 2 or 4 bytes."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pns_dist.kernels.constrained import row_moves  # noqa: F401  (registers the moves of a RowModel)
from pns_dist.kernels.constrained.assignment import new_assignment
from pns_dist.kernels.constrained.moves import WORK, Candidate
from pns_dist.kernels.constrained.rows import CACHED, new_row_model
from pns_dist.kernels.constrained.tour import new_tour
from pns_dist.kernels.landscapes.landscape import NO_TALLY, Landscape, landscape_of
from pns_dist.kernels.toolkit.arrays import Array, aligned, frozen
from pns_dist.problems.forms import AssignmentForm, ConstrainedForm, TourForm


@dataclass(frozen=True)
class CompoundLandscape(Landscape):
    """A landscape for compound moves. Its states are permutations, unless a subclass says otherwise.

    Here `bounds` are the variables' greatest values, `degree` is the nominal nanoseconds of a move, and
    `linear` only gives the size.
    """

    value_type: ClassVar[type] = np.int32

    @cached_property
    def _packed_type(self) -> np.dtype:
        return np.min_scalar_type(self.cost_bound)

    @property
    def moves(self) -> int:
        return self.size * self.model.reach

    @property
    def choices(self) -> int:
        """How many decisions make up a state. A one-hot group counts as one."""
        return self.size

    @property
    def has_rows(self) -> bool:
        """Whether a move can break a hard row."""
        return False

    @property
    def exchanges(self) -> float:
        """How many exchanges (see `propose_exchange`) to propose for each basic move."""
        return 0

    @property
    def traits(self) -> int:
        """How many traits (see `moves.traits`) a tabu list has to tell apart."""
        return self.size**2

    @property
    def replica_bytes(self) -> int:
        return sum(array.nbytes for array in self.new_candidates(1)) + 8 * self.traits

    @property
    def origin(self) -> Array:
        return self.pack(np.arange(self.size))

    def pack(self, values: Array) -> Array:
        return values.astype(self._packed_type).view(np.uint8)

    def unpack(self, states: Array) -> Array:
        return np.ascontiguousarray(states).view(self._packed_type).astype(np.int32)

    def fresh_states(self, count: int, random: np.random.Generator) -> Array:
        return self.pack(np.array([random.permutation(self.size) for _ in range(count)]))

    def first_weights(self) -> Array:
        return np.zeros(0)

    def new_candidates(self, count: int) -> Candidate:
        linear = getattr(self.model, "linear", np.zeros(0, np.int64))
        return self._candidates(count, aligned((count, linear.size), linear.dtype))

    def _candidates(
        self, count: int, fields: Array, signs: int = 0, rows: int = 0, hard: int = 0, groups: int = 0
    ) -> Candidate:
        return Candidate(
            values=np.zeros((count, self.size), np.int32),
            tally=np.zeros((count, WORK + 1), np.int64),
            fields=fields,
            signs=np.zeros((count, signs), np.int8),
            loads=np.zeros((count, rows), np.int64),
            weights=np.zeros((count, hard + 2 * bool(signs))),
            fines=np.zeros((count, signs)),
            fees=np.zeros((count, signs)),
            chosen=np.zeros((count, groups), np.uint32),
            broken=np.zeros((count, hard), np.uint32),
            places=np.zeros((count, hard), np.uint32),
        )


@dataclass(frozen=True)
class RowLandscape(CompoundLandscape):
    """A model with rows. Packing a state mends it, so that each one-hot group has just one member set."""

    @property
    def choices(self) -> int:
        return self.size - self.model.groups.members.size + self.model.groups.entangled.size

    @property
    def has_rows(self) -> bool:
        return bool(self.model.hard)

    @property
    def exchanges(self) -> float:
        """Fewer where a variable is in many rows, which makes an exchange slow to weigh."""
        rows_each = self.model.columns.others.size / self.size
        return min(1 / max(rows_each, 2), rows_each)

    @property
    def traits(self) -> int:
        return 2 * self.size

    @property
    def origin(self) -> Array:
        return self.pack(np.zeros(self.size, np.int32))

    def pack(self, values: Array) -> Array:
        return super().pack(self._one_in_each_group(values, values))

    def fresh_states(self, count: int, random: np.random.Generator) -> Array:
        """Random states of mostly zeros, which suit more models than those with half the variables set."""
        shape = count, self.size
        values = random.integers(self.bounds + 1, size=shape) * (random.random(shape) < 0.2)
        return super().pack(self._one_in_each_group(values, random.integers(2**30, size=shape)))

    def first_weights(self) -> Array:
        """A replica's `weights` at the start: breaking a row costs about what a typical variable gains."""
        return np.append(self.model.units, [self._typical_slope, 1.0])

    def new_candidates(self, count: int) -> Candidate:
        fields, model = np.zeros((count, self.model.linear.size), np.int64), self.model
        return self._candidates(
            count, fields, self.size, model.lows.size, model.hard, model.groups.entangled.size
        )

    @cached_property
    def _typical_slope(self) -> float:
        model, size = self.model, self.size
        couplings = model.couplings.weights[model.couplings.others < size].astype(float)
        fees = model.costs * model.strides.astype(float) ** model.powers
        coupled = np.sqrt(((couplings**2).sum() + fees**2 @ np.diff(model.rows.starts)) / size)
        return max(float(abs(model.linear[:size]).mean() + abs(model.squares[:size]).mean() + coupled), 1.0)

    def _one_in_each_group(self, values: Array, keys: Array) -> Array:
        """`values`, with only the member of greatest key set in each group. A tie goes to the first."""
        _, starts, members, _ = self.model.groups
        if not members.size:
            return values
        ranked = keys[..., members].astype(np.int64) * members.size + np.arange(members.size)[::-1]
        greatest = np.maximum.reduceat(ranked, starts[:-1].astype(np.int64), axis=-1)
        values = values.copy()
        values[..., members] = ranked == np.repeat(greatest, np.diff(starts), axis=-1)
        return values


def _unused(size: int) -> Array:
    return frozen(np.zeros(size, np.int64))


@landscape_of.register
def _constrained(form: ConstrainedForm) -> Landscape:
    model, size = new_row_model(form), max(form.size, 1)
    lengths = np.diff(model.rows.starts).astype(float)
    move_work = 30 + (model.couplings.others.size + lengths @ (3 + lengths * (model.kinds == CACHED))) / size
    return RowLandscape(model, _unused(form.size), NO_TALLY, form.tops, move_work, subset=0.5)


@landscape_of.register
def _assignment(form: AssignmentForm) -> Landscape:
    bounds = np.full(form.size, form.size - 1)
    return CompoundLandscape(
        new_assignment(form), _unused(form.size), NO_TALLY, bounds, 30 + form.size**2 / 6
    )


@landscape_of.register
def _tour(form: TourForm) -> Landscape:
    bounds = np.full(form.size, form.size - 1)
    return CompoundLandscape(new_tour(form), _unused(form.size), NO_TALLY, bounds, 20 + form.size / 6)
