"""What a flip does to the fields of a sparse model, for the kernels that sweep one large replica.

A variable's field is the energy with its bit set, less that with it clear. Unlike a move's cost, it does not
depend on the bit itself. So in a quadratic model a flip can update its neighbours' fields without reading
their bits.
"""

from typing import Any

import numpy as np

from pns_dist.kernels.landscapes.models import Model, Parities, Products, Sparse
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, implements, inline
from pns_dist.kernels.toolkit.simd import prefetch, signed


@generic
def deliver(sink: Any, variable: int, change: int) -> None:
    """Add `change` to a variable's field. The `sink` may do so at once, or pass it to another thread."""
    raise NotImplementedError


@generic
def spread(model: Model, bits: Array, variable: int, step: int, sink: Any) -> None:
    """`deliver` each change that adding `step` to a bit causes. Their number is the same in every state."""
    raise NotImplementedError


@generic
def fetch(model: Model, variable: int) -> None:
    """Start to bring what `spread` will read into the cache."""
    prefetch(model.terms, model.starts[variable])


@inline
def bit_of(bits: Array, variable: int) -> int:
    return signed(bits[np.uint64(variable) >> np.uint64(6)] >> (np.uint64(variable) & np.uint64(63))) & 1


@implements(fetch, Sparse)
def _fetch_pairs(model: Sparse, variable: int) -> None:
    prefetch(model.others, model.starts[variable])
    prefetch(model.weights, model.starts[variable])


@implements(spread, Sparse)
def _spread_pairs(model: Sparse, bits: Array, variable: int, step: int, sink: Any) -> None:
    entry, end = np.uint64(model.starts[variable]), np.uint64(model.starts[np.uint64(variable + 1)])
    while entry < end:
        deliver(sink, model.others[entry], step * model.weights[entry])
        entry += np.uint64(1)


@implements(spread, Parities)
def _spread_parities(model: Parities, bits: Array, variable: int, step: int, sink: Any) -> None:
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        term, odd = model.terms[entry], bit_of(bits, variable)
        first, end = model.member_starts[term], model.member_starts[term + 1]
        for place in range(first, end):
            odd ^= bit_of(bits, model.members[place])
        for place in range(first, end):
            other = model.members[place]
            rest = odd ^ bit_of(bits, other)
            deliver(sink, other, (other != variable) * step * (4 * rest - 2) * model.weights[term])


@implements(spread, Products)
def _spread_products(model: Products, bits: Array, variable: int, step: int, sink: Any) -> None:
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        term, unset = model.terms[entry], bit_of(bits, variable) - 1
        first, end = model.member_starts[term], model.member_starts[term + 1]
        for place in range(first, end):
            unset += 1 - bit_of(bits, model.members[place])
        for place in range(first, end):
            other = model.members[place]
            matters = (other != variable) & (unset == 1 - bit_of(bits, other))
            deliver(sink, other, matters * step * model.weights[term])
