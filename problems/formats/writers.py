"""The text of each format. Floats are written with the fewest digits that give them back exactly."""

import io
import json
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from pns_dist.problems import Problem
from pns_dist.problems.archive import to_arrays
from pns_dist.problems.data.coefficients import Array, is_integral, merge, peak
from pns_dist.problems.formats.quadratic.triplets import Triplets
from pns_dist.problems.memory import require_memory

_LINES_AT_ONCE = 2**16
_LARGEST = 2**62  # QPLIB's doubled coefficients must still fit in 64 bits


class Contents:
    """A problem's coefficients, in the shapes that the formats want."""

    def __init__(self, problem: Problem) -> None:
        self.metadata, self.arrays = to_arrays(problem)
        self.kind, self.offset = self.metadata["kind"], self.metadata.get("offset", 0)
        self.size, self.sense = len(problem.variables), problem.sense
        self.problem, self.labels = problem, problem.variables

    @cached_property
    def oddity(self) -> str | None:
        """What the problem has that only our own format holds."""
        if any(array.dtype == np.uint8 for array in self.arrays.values()) or _is_long(self.offset):
            return "integers of more than 64 bits"
        if self.kind == "knapsack" and _is_long(self.metadata["capacity"]):
            return "integers of more than 64 bits"
        if self.kind == "ising" and (self.listed.rows == self.listed.columns).any():
            return "a spin's coupling to itself"
        if (
            self.kind in ("qubo", "ising")
            and is_integral(self.upper.values)
            and peak(self.upper.values) >= _LARGEST
        ):
            return "a coefficient so large"
        if (
            self.kind == "xorsat"
            and ((np.diff(self.arrays["starts"]) == 0) & (self.arrays["parities"] == 0)).any()
        ):
            return "the empty equation 0 = 0"
        return None if self.size else "a problem without variables"

    @cached_property
    def listed(self) -> Triplets:
        """The matrix's entries as the problem holds them."""
        if (matrix := self.arrays.get("matrix")) is not None:
            require_memory(96 * int(np.count_nonzero(matrix)), "listing the coefficients")
            rows, columns = np.nonzero(matrix)
            values = matrix[rows, columns]
        else:
            rows, columns, values = (self.arrays[name] for name in ("rows", "columns", "values"))
        wide = values.astype(np.int64 if is_integral(values) else np.float64)
        return Triplets(self.size, rows.astype(np.int64), columns.astype(np.int64), wide)

    @cached_property
    def upper(self) -> Triplets:
        """One entry for each pair i <= j, with an Ising model's fields on the diagonal."""
        listed = self.listed
        if self.kind == "ising":
            listed = listed.joined(np.arange(self.size), np.arange(self.size), self.arrays["fields"])
        low, high = np.minimum(listed.rows, listed.columns), np.maximum(listed.rows, listed.columns)
        pairs, values = merge(low * self.size + high, listed.values)
        return Triplets(self.size, pairs // max(self.size, 1), pairs % max(self.size, 1), values)

    @cached_property
    def couplings(self) -> Triplets:
        return self.upper.select(self.upper.rows != self.upper.columns)

    @cached_property
    def linear(self) -> Array:
        diagonal = self.upper.select(self.upper.rows == self.upper.columns)
        linear = np.zeros(self.size, diagonal.values.dtype)
        linear[diagonal.rows] = diagonal.values
        return linear

    def has_even_couplings(self) -> bool:
        return not (self.couplings.values % 2).any()


def _is_long(number: float) -> bool:
    return isinstance(number, int) and abs(number) >= 2**63


def _lines(*columns: Array) -> Iterator[str]:
    layout = " ".join(["{}"] * len(columns)) + "\n"
    for start in range(0, len(columns[0]), _LINES_AT_ONCE):
        yield "".join(
            map(layout.format, *(column[start : start + _LINES_AT_ONCE].tolist() for column in columns))
        )


def _counted(entries: Triplets) -> Iterator[str]:
    yield f"{entries.size} {entries.values.size}\n"
    yield from _lines(entries.rows + 1, entries.columns + 1, entries.values)


def _maxcut(contents: Contents) -> Iterator[str]:
    return _counted(contents.listed.select(contents.listed.rows != contents.listed.columns))


def _ising(contents: Contents) -> Iterator[str]:
    return _counted(contents.upper)


def _biqmac(contents: Contents) -> Iterator[str]:
    upper = contents.upper
    return _counted(
        upper._replace(values=np.where(upper.rows == upper.columns, upper.values, upper.values // 2))
    )


def _orlib(contents: Contents) -> Iterator[str]:
    yield "1\n"
    yield from _biqmac(contents)


def _qs(contents: Contents) -> Iterator[str]:
    yield f"# ObjectiveOffset {contents.offset}\n"
    yield from _biqmac(contents)


def _from_zero(contents: Contents) -> Iterator[str]:
    """Every variable has a line, as it would otherwise be lost from a file with no header."""
    yield from _lines(np.arange(contents.size), np.arange(contents.size), contents.linear)
    yield from _lines(contents.couplings.rows, contents.couplings.columns, contents.couplings.values)


def _qbsolv(contents: Contents) -> Iterator[str]:
    yield f"p qubo 0 {contents.size} {contents.size} {contents.couplings.values.size}\n"
    yield from _from_zero(contents)


def _coo(contents: Contents) -> Iterator[str]:
    yield f"# vartype={contents.metadata['vartype'].upper()}\n"
    yield from _from_zero(contents)


def _qplib(contents: Contents) -> Iterator[str]:
    couplings, used = contents.couplings, np.flatnonzero(contents.linear)
    yield f"problem\nQBB\n{contents.sense}imize\n{contents.size} # variables\n"
    yield f"{couplings.values.size} # quadratic terms\n"
    yield from _lines(couplings.columns + 1, couplings.rows + 1, 2 * couplings.values)
    yield f"0 # default linear coefficient\n{used.size} # other linear coefficients\n"
    yield from _lines(used + 1, contents.linear[used])
    yield f"{contents.offset} # constant\n1.79769313486232E+308 # infinity\n"
    yield "0 # default starting value\n0 # other starting values\n"
    yield "0 # default dual value\n0 # other dual values\n0 # variable names\n0 # constraint names\n"


def _dimod(contents: Contents) -> Iterator[str]:
    model = {
        "type": "BinaryQuadraticModel",
        "version": {"bqm_schema": "3.0.0"},
        "use_bytes": False,
        "index_type": "int32",
        "bias_type": "float64",
        "num_variables": contents.size,
        "num_interactions": contents.couplings.values.size,
        "variable_labels": list(contents.labels),
        "variable_type": contents.metadata["vartype"].upper(),
        "offset": contents.offset,
        "info": {},
        "linear_biases": contents.linear.tolist(),
        "quadratic_biases": contents.couplings.values.tolist(),
        "quadratic_head": contents.couplings.rows.tolist(),
        "quadratic_tail": contents.couplings.columns.tolist(),
    }
    yield json.dumps(model) + "\n"


def _xor(contents: Contents) -> Iterator[str]:
    members, parities = (contents.arrays["members"] + 1).tolist(), contents.arrays["parities"].tolist()
    yield f"p cnf {contents.size} {len(parities)}\n"
    for (start, end), parity in zip(pairwise(contents.arrays["starts"].tolist()), parities, strict=True):
        yield f"x{'' if parity else '-'}{' '.join(map(str, [*members[start:end], 0]))}\n"


def _knapsack(contents: Contents) -> Iterator[str]:
    capacity = contents.metadata["capacity"]
    # With small numbers the plain layout could be a graph or a matrix, which kplib's cannot.
    is_evident = capacity > contents.size + 2 and contents.size > 1
    yield f"{contents.size} {capacity}\n" if is_evident else f"{contents.size}\n{capacity}\n\n"
    yield from _lines(contents.arrays["values"], contents.arrays["weights"])


def _dense(contents: Contents) -> Array:
    if "matrix" in contents.arrays:
        return contents.arrays["matrix"]
    require_memory(8 * contents.size**2, f"a dense matrix of {contents.size} variables")
    return contents.listed.matrix().toarray()


def _matrix(contents: Contents) -> Iterator[str]:
    return (" ".join(map(str, row.tolist())) + "\n" for row in _dense(contents))


def matrix_file(contents: Contents, suffix: str) -> bytes:
    """A .npy, .npz or .mtx file."""
    stream = io.BytesIO()
    if suffix == ".npy":
        np.save(stream, _dense(contents))
    elif suffix == ".npz":
        import zipfile

        sparse.save_npz(stream, contents.listed.matrix())
        with zipfile.ZipFile(stream, "a") as archive, archive.open("sense.npy", "w") as member:
            np.save(member, contents.sense)
    else:
        from scipy.io import mmwrite

        mmwrite(stream, contents.listed.matrix(), comment=f" sense: {contents.sense}", symmetry="general")
    return stream.getvalue()


WRITERS: dict[str, Callable[[Contents], Iterator[str]]] = {
    "maxcut": _maxcut,
    "orlib": _orlib,
    "biqmac": _biqmac,
    "qbsolv": _qbsolv,
    "coo": _coo,
    "ising": _ising,
    "matrix": _matrix,
    "qplib": _qplib,
    "qs": _qs,
    "dimod": _dimod,
    "xor": _xor,
    "knapsack": _knapsack,
}
