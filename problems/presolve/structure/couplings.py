"""Reads the couplings of a form, dense or sparse."""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.forms import QuadraticForm

Couplings: TypeAlias = Array | sparse.csr_array

ROUNDED = 2**16  # couplings that all have fewer units than this are taken to be exact
FLOAT_BITS = 48  # that are still right after a few operations


def neighbours(couplings: Couplings, variable: int) -> tuple[Array, Array]:
    """The variables coupled to one, in order, and their couplings."""
    if isinstance(couplings, np.ndarray):
        others = np.flatnonzero(couplings[variable] != 0)
        return others, couplings[variable][others].astype(np.int64)
    span = slice(couplings.indptr[variable], couplings.indptr[variable + 1])
    return couplings.indices[span], couplings.data[span].astype(np.int64, copy=False)


def block(couplings: Couplings, members: Array) -> Array:
    """The couplings among a few variables, which must be in order."""
    if isinstance(couplings, np.ndarray):
        return couplings[np.ix_(members, members)].astype(np.int64)
    inside, places = locate_block(couplings, members)
    values = np.zeros(inside.shape, np.int64)
    values[inside] = couplings.data[places]
    return values


def locate_block(couplings: sparse.csr_array, members: Array) -> tuple[Array, Array]:
    """Which pairs of the members have a stored coupling, and where in the matrix's data those are."""
    indices, starts, ends = couplings.indices, couplings.indptr[members], couplings.indptr[members + 1]
    members = members.astype(indices.dtype, copy=False)
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    places = np.array([indices[start:end].searchsorted(members) for start, end in spans]) + starts[:, None]
    inside = (places < ends[:, None]) & (indices.take(places, mode="clip") == members)
    return inside, places[inside]


def owners(matrix: sparse.csr_array) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def row_peaks(matrix: sparse.csr_array, values: Array) -> Array:
    """The greatest in each row of some values, one for each stored entry, or 0 if that is more."""
    peaks, filled = np.zeros(matrix.shape[0], values.dtype), np.diff(matrix.indptr) > 0
    peaks[filled] = np.maximum.reduceat(values, matrix.indptr[:-1][filled])
    return np.maximum(peaks, 0)


def with_values(matrix: sparse.csr_array, values: Array) -> sparse.csr_array:
    """A copy with other values in place of those stored, less any zeros."""
    changed = sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape, copy=True)
    changed.eliminate_zeros()
    return changed


def as_sparse(form: QuadraticForm) -> sparse.csr_array:
    """The couplings as a sparse matrix of 64-bit integers, in the units of the energy."""
    matrix = form.couplings
    if isinstance(matrix, np.ndarray):
        present = matrix != 0
        starts = np.append(0, np.cumsum(present.sum(axis=1))).astype(np.int32)
        columns = np.broadcast_to(np.arange(matrix.shape[1], dtype=np.int32), matrix.shape)[present]
        values = matrix[present]
    else:
        values, columns, starts = matrix.data, matrix.indices, matrix.indptr
    return sparse.csr_array((values.astype(np.int64) * form.multiplier, columns, starts), (form.size,) * 2)


def rounding_noise(couplings: sparse.csr_array, multiplier: int) -> int:
    """How far rounding may have moved a coupling. A form does not say whether it was rounded."""
    largest = int(peak(couplings.data))
    return multiplier + (largest >> FLOAT_BITS) if largest >= ROUNDED * multiplier else 0
