"""Renumbers the variables of a large sparse model, so that one replica can be swept in vectors.

Variables are coloured so that no two of one colour share a term, and can therefore be flipped at once. They
are sorted by colour. Within a colour they are in roughly breadth-first order, which keeps neighbours close in
memory.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Model, Sparse
from pns_dist.kernels.toolkit.arrays import Array, frozen
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.kernels.toolkit.simd import prefetch, signed

# All set by hand.
LOOKAHEAD = 8  # how many variables ahead to prefetch
STRETCH_BITS = 13
"""Each stretch of 2**13 variables is sorted by degree, which makes the loop over neighbours predictable."""
FEWEST_VARIABLES = 2500  # a smaller model has too few of each colour to fill many vectors
MOST_TERM_DEGREE = 200  # terms that give a variable more neighbours take too many colours and too much memory


def suits_colouring(landscape: Landscape) -> bool:
    few_links = isinstance(landscape.model, Sparse) or landscape.degree < MOST_TERM_DEGREE
    return landscape.is_sparse and landscape.size >= FEWEST_VARIABLES + 30 * landscape.degree and few_links


def sorted_by_colour(landscape: Landscape) -> tuple[Landscape, Array]:
    """The landscape renumbered, with its `colours` filled in, and the old number of each variable."""
    size, model = landscape.size, landscape.model
    starts, others = _graph(model)
    most = int(np.diff(starts).max()) + 3
    visits = np.zeros(size + 2 * LOOKAHEAD, np.uint32)
    colours = np.zeros(size, np.uint16)  # a greedy colouring needs 2**31 couplings to run out of these
    _colour_breadth_first(starts, others, visits, colours, np.zeros(most, np.uint32))
    order = visits[:size]
    degrees = np.minimum(np.diff(model.starts), 255).astype(np.uint8)
    if degrees.min() < degrees.max():
        order = order[np.lexsort([degrees[order], (np.arange(size) >> STRETCH_BITS).astype(np.uint16)])]
    order = order[np.argsort(colours[order], kind="stable")]
    return replace(
        landscape,
        model=_renumbered(model, order),
        linear=frozen(landscape.linear[order]),
        bounds=landscape.bounds[order],
        colours=frozen(np.cumsum(np.bincount(colours)[1:])),
    ), order


def _graph(model: Model) -> tuple[Array, Array]:
    """Which variables share a term, as the `starts` and `others` of a sparse matrix."""
    if isinstance(model, Sparse):
        return model.starts, model.others
    shape = model.starts.size - 1, model.weights.size
    incidence = sparse.csr_array((np.ones(model.terms.size, bool), model.terms, model.starts), shape)
    links = incidence @ incidence.T
    return frozen(links.indptr, np.uint32), frozen(links.indices, np.uint32)


def _renumbered(model: Model, order: Array) -> Model:
    places, starts = np.empty_like(order), np.zeros(order.size + 1, np.uint32)
    places[order] = np.arange(order.size, dtype=np.uint32)
    np.cumsum(np.diff(model.starts)[order], out=starts[1:])

    def reordered(entries: Array) -> Array:
        moved = np.empty_like(entries)
        _move_rows(model.starts, frozen(entries), starts, places, moved)
        return frozen(moved)

    if isinstance(model, Sparse):
        return Sparse(frozen(starts), reordered(places[model.others]), reordered(model.weights))
    members = frozen(places[model.members])
    return model._replace(starts=frozen(starts), terms=reordered(model.terms), members=members)


@kernel
def _move_rows(starts: Array, entries: Array, new_starts: Array, places: Array, moved: Array) -> None:
    for row in range(places.size):
        if row + 2 * LOOKAHEAD < places.size:
            prefetch(new_starts, places[row + 2 * LOOKAHEAD])
            prefetch(moved, new_starts[places[row + LOOKAHEAD]])
        shift = signed(new_starts[places[row]]) - signed(starts[row])
        for entry in range(starts[row], starts[row + 1]):
            moved[np.uint64(entry + shift)] = entries[entry]


@kernel
def _colour_breadth_first(starts: Array, others: Array, visits: Array, colours: Array, taken: Array) -> None:
    """Colour greedily, and list the order in `visits`. Colours start at 2, as 1 marks a queued variable."""
    done = found = 0
    for root in range(colours.size):
        if not colours[root]:
            visits[found], colours[root] = root, 1
            found += 1
        while done < found:
            prefetch(starts, visits[done + 2 * LOOKAHEAD - 1])
            prefetch(others, starts[visits[done + LOOKAHEAD]])
            variable = visits[done]
            done += 1
            for entry in range(starts[variable], starts[variable + 1]):
                other = others[entry]
                taken[colours[other]] = done
                visits[found] = other  # kept only if it is new, with no branch to mispredict
                found += colours[other] == 0
                colours[other] = max(colours[other], 1)
            colour = 2
            while taken[colour] == done:
                colour += 1
            colours[variable] = colour
