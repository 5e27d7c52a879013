"""What the kernels search: an integer energy over bits, to be minimised, that is 0 when every bit is 0.

Integers never drift, so a replica's energy and move costs depend on its bits alone. The magnitudes
of a form's coefficients add up to less than ENERGY_LIMIT, so no sum of them overflows 64 bits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Bits = NDArray[np.uint8]
State = NDArray[np.int8]

ENERGY_LIMIT = 2**59
ROW_PADDING = 64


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


Form = QuadraticForm | TermsForm | KnapsackForm


@dataclass(frozen=True)
class Formulation:
    """A problem's form, and the way back from it.

    The objective of `decode(bits)` is within `error` of `offset + scale * energy`, apart from the rounding of
    those two numbers to floats. `scale` is negative when the problem is maximised. No energy is below
    `lower_bound`, and if that is `conclusive`, a state that reaches it is optimal for the user's own
    coefficients, taken as exact fractions. `notes` tell the user what presolving did, and `warning` that
    rounding has lost enough to change the answer. `optimum` is a state already proved optimal.
    """

    form: Form
    scale: float
    offset: float
    error: float
    lower_bound: int
    conclusive: bool
    decode: Callable[[Bits], State]
    encode: Callable[[State], Bits]
    notes: tuple[str, ...] = ()
    warning: str | None = None
    optimum: Bits | None = None
