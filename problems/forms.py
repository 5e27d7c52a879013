"""What the kernels search: an integer energy over bits, to be minimised, that is 0 when every bit is 0.

Integers never drift, so a replica's energy and move costs depend on its bits alone. The magnitudes
of a form's coefficients add up to less than ENERGY_LIMIT, so no sum of them overflows 64 bits.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Bits = NDArray[np.uint8]
Values = NDArray[np.int32]
State = NDArray[np.signedinteger[Any]]
"""In the user's variables: int8 for bits and for spins, and otherwise int64."""
Point = NDArray[Any]
"""In a form's variables: Values for a ConstrainedForm or an AssignmentForm, and otherwise Bits."""
Fixed = Mapping[int, int]
"""The values that the user has fixed, by the variable's position."""

ENERGY_LIMIT = 2**59
ROW_LIMIT = 2**52
ROW_PADDING = 64
WIDEST_RANGE = 2**31 - 1  # from the least value of an integer to its greatest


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


@dataclass(frozen=True)
class ConstrainedForm:
    """sum(linear[i] x[i] + squares[i] x[i] ** 2) + sum over i < j of couplings[i, j] x[i] x[j].

    Each x[i] is a whole number from 0 to tops[i], which is 1 for a bit (whose square is 0) and below 2**31.
    A state is feasible if lows <= rows @ x <= highs. A side that does not bind is set to the least or the
    greatest that its row can reach. Both matrices hold int64, with sorted indices and no stored zeros, and
    `couplings` is symmetric with a zero diagonal. With every x[i] at its top, the magnitudes of the energy's
    terms add up to less than ENERGY_LIMIT, and those of each row to less than ROW_LIMIT.
    """

    linear: NDArray[np.int64]
    squares: NDArray[np.int64]
    couplings: sparse.csr_array
    tops: NDArray[np.int64]
    rows: sparse.csr_array
    lows: NDArray[np.int64]
    highs: NDArray[np.int64]

    @property
    def size(self) -> int:
        return self.linear.size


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
    """A problem's form, and the way back from it.

    The objective of `decode(bits)` is within `error` of `offset + scale * energy`, apart from the rounding of
    those two numbers to floats. `scale` is negative when the problem is maximised. No energy is below
    `lower_bound`, and if that is `conclusive`, a state that reaches it is optimal for the user's own
    coefficients, taken as exact fractions. `notes` tell the user what presolving did, and `warning` that
    rounding has lost enough to change the answer. `optimum` is a state already proved optimal.

    Under constraints, the objective and the bound hold for feasible states, and `error` is not 0 if rounding
    the rows may have shut out a state that the user would accept. Every decoded state has the `fixed` values,
    and "optimal" means among such states.
    """

    form: Form
    scale: float
    offset: float
    error: float
    lower_bound: int
    conclusive: bool
    decode: Callable[[Point], State]
    encode: Callable[[State], Point]
    notes: tuple[str, ...] = ()
    warning: str | None = None
    optimum: Bits | None = None
    fixed: Fixed = field(default_factory=dict)
