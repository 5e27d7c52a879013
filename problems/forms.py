"""The forms that the kernels search. A form is a problem rewritten as an integer energy, to be minimised.

Integers never drift, so a replica's energy and move costs depend on its state alone. The magnitudes of a
form's coefficients add up to less than ENERGY_LIMIT, so no sum of them overflows 64 bits. Over bits, the
energy is 0 when every bit is 0.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.rows import Layout

Bits = NDArray[np.uint8]
Values = NDArray[np.int32]
State = NDArray[Any]
"""In the user's variables: int8 for bits and for spins, float64 if any is continuous, and otherwise int64."""
Point = NDArray[Any]
"""In a form's variables: Values for a ConstrainedForm or an AssignmentForm, and otherwise Bits."""
Fixed = Mapping[int, Any]
"""The values that the user has fixed, by the variable's position."""

ENERGY_LIMIT = 2**59  # leaves four bits for penalties and for differences of energies
ROW_LIMIT = 2**52  # the kernels weigh a row's violation in floats, which hold this much exactly
ROW_PADDING = 64  # the variables that a kernel's vector holds


@dataclass(frozen=True)
class QuadraticForm:
    """sum(linear[i] x[i]) + multiplier * sum over i < j of couplings[i, j] x[i] x[j].

    `couplings` is symmetric with a zero diagonal, in the narrowest signed type that holds it. Taking out
    its common factor, `multiplier`, often halves the bytes that a flip reads. A dense one has zero
    columns added, up to an odd multiple of ROW_PADDING, and starts on a 64-byte boundary.
    """

    linear: NDArray[np.int64]
    couplings: NDArray[np.signedinteger] | sparse.csr_array
    multiplier: int

    @property
    def size(self) -> int:
        return self.linear.size


@dataclass(frozen=True)
class TermsForm:
    """The sum of the weights of the terms that are on.

    Term t holds the distinct variables members[starts[t] : starts[t + 1]], at least one. With `parity`
    it is on when an odd number of them are set, and otherwise when all are.
    """

    size: int
    starts: NDArray[np.int64]
    members: NDArray[np.int32]
    weights: NDArray[np.int64]
    parity: bool

    @classmethod
    def of(cls, size: int, terms: Layout, weights: NDArray[Any], parity: bool) -> "TermsForm":
        """From terms that hold no variable twice. Empty ones are constants, and are left out."""
        used = terms.lengths > 0
        starts = np.append(0, terms.starts[1:][used])
        return cls(size, starts, terms.columns.copy(), weights[used].astype(np.int64), parity)

    @property
    def lower_bound(self) -> int:
        """The energy if every term were at its own best."""
        return int(self.weights[self.weights < 0].sum())


@dataclass(frozen=True)
class KnapsackForm:
    """Minus the value of the chosen items, whose weights must not add up to more than the capacity.

    Every set of items that fits in the user's own weights fits in these. `start` is a good one.
    """

    values: NDArray[np.int64]
    weights: NDArray[np.int64]
    capacity: int
    start: Bits

    @property
    def size(self) -> int:
        return self.values.size


class RowProducts(NamedTuple):
    """The quadratic terms of rows. Term t adds values[t] * x[firsts[t]] * x[seconds[t]] to row rows[t].

    The terms are sorted by row, none is 0, and no row has a pair twice. firsts[t] <= seconds[t], and they
    are equal only for the square of an integer that is not a bit.
    """

    rows: NDArray[np.int64]
    firsts: NDArray[np.int64]
    seconds: NDArray[np.int64]
    values: NDArray[np.int64]


@dataclass(frozen=True)
class ConstrainedForm:
    """sum(linear[i] x[i] + squares[i] x[i] ** 2) + sum over i < j of couplings[i, j] x[i] x[j].

    Each x[i] is a whole number from 0 to tops[i], which is 1 for a bit (whose square is 0) and below 2**31.
    The rows' loads are rows @ x, plus any `row_products`. A row's miss is how far its load lies outside
    lows[r] to highs[r], and a state is feasible if it misses no hard row. A side that does not bind is set
    to the sum of the least or the greatest values of its row's terms.

    Both matrices hold int64, with sorted indices and no stored zeros, and `couplings` is symmetric with a
    zero diagonal. With every x[i] at its top, the magnitudes of each row's terms add up to less than
    ROW_LIMIT. Those of the energy's terms, and the greatest costs of the soft rows, add up to less than
    ENERGY_LIMIT.

    Attributes:
        row_units: Missing hard row r by 1 is a violation of row_units[r] in the user's units. None means 1.
        row_costs, row_powers: None if every row is hard. Otherwise a row is soft if its cost is above 0.
            A soft row that is missed by m > 0 adds int(cost * float(m) ** power) to the energy, and leaves
            the state feasible. The power is 1, 2, or 0 for a cost that is the same however large the miss.
            The costs are whole numbers unless the objective had to be rounded. A soft row may be one that
            no state meets, but no miss reaches 2 * ROW_LIMIT.
        row_products: None if every row is linear. A row may hold only products, and so be empty in `rows`.
    """

    linear: NDArray[np.int64]
    squares: NDArray[np.int64]
    couplings: sparse.csr_array
    tops: NDArray[np.int64]
    rows: sparse.csr_array
    lows: NDArray[np.int64]
    highs: NDArray[np.int64]
    row_units: NDArray[np.float64] | None = None
    row_costs: NDArray[np.float64] | None = None
    row_powers: NDArray[np.int8] | None = None
    row_products: RowProducts | None = None

    @property
    def size(self) -> int:
        return self.linear.size

    @property
    def has_plain_rows(self) -> bool:
        """Whether every row is hard and linear."""
        return self.row_costs is None and self.row_products is None


@dataclass(frozen=True)
class AssignmentForm:
    """sum(linear[i, x[i]]) + sum over i, j of flows[i, j] distances[x[i], x[j]], for a permutation x.

    The flows and the distances have zero diagonals, and need not be symmetric.
    """

    linear: NDArray[np.int64]
    flows: NDArray[np.int64]
    distances: NDArray[np.int64]

    @property
    def size(self) -> int:
        return len(self.linear)


@dataclass(frozen=True)
class TourForm:
    """The length of the closed tour that visits x[0], x[1], ... in turn. `distances` is symmetric."""

    distances: NDArray[np.int64]

    @property
    def size(self) -> int:
        return len(self.distances)


Form = QuadraticForm | TermsForm | KnapsackForm | ConstrainedForm | AssignmentForm | TourForm


@dataclass(frozen=True)
class Formulation:
    """All that presolving hands to the search: a form, what is known about it, and the way back from it.

    Under constraints, objectives and bounds hold for feasible states. Every decoded state has the `fixed`
    values, and "optimal" means among such states.

    Attributes:
        lower_bound: No state of the form has a lower energy.
        conclusive: Whether a state that reaches that bound is optimal for the user's own coefficients.
        exhaustive: Whether the form is sure to hold a best state, if any state is feasible. It is not if
            bounds were guessed or a row was rounded. No bound and no infeasibility that holds for such a form
            says anything about the problem.
        offset, scale, error: A state's objective is within `error` of `offset + scale * energy`, apart from
            the rounding of those two floats. The scale is negative if the problem is maximised. If the form
            is not exhaustive, the error is above 0 but is only an estimate.
        warning: Says that rounding has lost enough to change the answer.
        optimum: A state of the problem that dynamic programming has proved optimal.
        contradiction: Says why no state is feasible, if propagating the constraints has shown that.
        bounds: Those of the user's variables, if the constraints were needed to find them.
        decode, encode: From a state of the form to one of the problem, and back.
        notes: Tell the user what presolving did.
    """

    form: Form
    lower_bound: int
    conclusive: bool = True
    offset: float = 0.0
    warning: str | None = None
    optimum: NDArray[Any] | None = None
    contradiction: str | None = None
    bounds: Box | None = None
    scale: float = 1.0
    error: float = 0.0
    decode: Callable[[Point], State] = np.asarray
    encode: Callable[[State], Point] = np.asarray
    notes: tuple[str, ...] = ()
    exhaustive: bool = True
    fixed: Fixed = field(default_factory=dict)
