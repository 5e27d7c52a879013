"""Metropolis sweeps of a sparse model with one replica in each vector lane, each at its own temperature.

No costs are kept. A variable's are summed afresh from the bit planes of its neighbours, which serve
directly as the masks of vector additions.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.hubs import hub_factor, hub_levels
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Model, Parities, Products, Sparse
from pns_dist.kernels.metropolis.byte_planes import BytePlane, add_where_set, byte_plane_for, reflect
from pns_dist.kernels.replicas.block import Block, clone, explore
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, frozen, padded
from pns_dist.kernels.toolkit.bit_planes import copy_lane, from_planes, lane_holding, to_planes
from pns_dist.kernels.toolkit.compiling import by_type, generic, implements, inline, kernel
from pns_dist.kernels.toolkit.randomness import random_windows, shuffle_into, trailing_zeros
from pns_dist.kernels.toolkit.simd import (
    Vector,
    convert,
    full,
    load,
    lowest,
    prefetch,
    select,
    store,
    to_bits,
    to_mask,
)
from pns_dist.kernels.toolkit.thresholds import byte_thresholds, ceiling_for, set_heats, thresholds

STRETCH = 120
"""The variables visited between two updates of the 64-bit totals: so many flips can be counted in a byte."""
CACHED, LOOKAHEAD = 2**17, 24
"""With more variables than fit the cache, neighbours are fetched so many visits before they are needed."""


class Lanes(NamedTuple):
    """The replicas, in groups of 64, and the order in which a sweep visits the variables.

    Attributes:
        linear: The model's, in a type that holds any cost.
        order: The first `small` variables have costs that fit a byte, which is twice as fast.
        stretches: For each stretch of that order: its end, and the hub level of its variables.
        visits: That order or, if `shuffled`, a fresh permutation of both its parts for every sweep.
        planes: For each group, a word for each variable.
        heats: Room for the temperatures in fixed point.
        sweeps, sweep_work: The sweeps between two exchanges, and the nominal cost of one.
    """

    model: Model
    linear: Array
    order: Array
    stretches: Array
    visits: Array
    shuffled: bool
    small: int
    planes: Array
    byte_plane: BytePlane | None
    heats: Array
    ceiling: int
    sweeps: int
    sweep_work: int


@generic
def add_gains(
    model: Model, plane: Array, byte_plane: BytePlane | None, variable: int, gains: Vector
) -> Vector:
    """Add what the other variables contribute to the energy of setting this one, in each lane."""
    raise NotImplementedError


@generic
def fetch_neighbours(model: Model, plane: Array, variable: int) -> None:
    """Start to bring the words that `add_gains` will read into the cache."""


@implements(fetch_neighbours, Sparse)
def _fetch_neighbours(model: Sparse, plane: Array, variable: int) -> None:
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        prefetch(plane, model.others[entry])


@implements(add_gains, Sparse)
def _pair_gains(
    model: Sparse, plane: Array, byte_plane: BytePlane | None, variable: int, gains: Vector
) -> Vector:
    entry, end = np.uint64(model.starts[variable]), np.uint64(model.starts[variable + 1])
    others, weights = model.others, model.weights
    one, more = np.uint64(1), gains - gains  # two sums, so that one addition need not wait for the last
    while entry + one < end:
        gains = add_where_set(byte_plane, plane, others[entry], gains, weights[entry])
        more = add_where_set(byte_plane, plane, others[entry + one], more, weights[entry + one])
        entry += one + one
    if entry < end:
        gains = add_where_set(byte_plane, plane, others[entry], gains, weights[entry])
    return gains + more


@implements(add_gains, Parities)
def _parity_gains(
    model: Parities, plane: Array, byte_plane: BytePlane | None, variable: int, gains: Vector
) -> Vector:
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        term, odd = model.terms[entry], plane[variable]
        for place in range(model.member_starts[term], model.member_starts[term + 1]):
            odd ^= plane[model.members[place]]
        gains = select(to_mask(odd), gains - 2 * model.weights[term], gains)
    return gains


@implements(add_gains, Products)
def _product_gains(
    model: Products, plane: Array, byte_plane: BytePlane | None, variable: int, gains: Vector
) -> Vector:
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        term, rest = model.terms[entry], ~np.uint64(0)
        first, end = model.member_starts[term], model.member_starts[term + 1]
        for place in range(first, end):
            if model.members[place] != variable:
                rest &= plane[model.members[place]]
        if end - first > 1:  # a term of one variable is in `linear` already
            gains = select(to_mask(rest), gains + model.weights[term], gains)
    return gains


@inline
def _costs(lanes: Lanes, plane: Array, byte_plane: BytePlane | None, variable: int, dtype: Any) -> Vector:
    gains = add_gains(lanes.model, plane, byte_plane, variable, full(WIDTH, lanes.linear[variable], dtype))
    return select(to_mask(plane[variable]), full(WIDTH, 0, dtype) - gains, gains)


@by_type
def _limits(lanes: Any, window: Any, temperatures: Any, dtype: Any) -> Any:
    if dtype.dtype.bitwidth == 8:
        return lambda lanes, window, temperatures, dtype: byte_thresholds(window, lanes.heats)
    return lambda lanes, window, temperatures, dtype: thresholds(window, temperatures, lanes.ceiling, dtype)


@by_type
def _widen(costs: Any) -> Any:
    """Costs in a type that holds the sum of a stretch of them."""
    wider = {8: np.int16, 16: np.int32}.get(costs.bits, np.int64)
    return lambda costs: convert(costs, wider)


@inline
def _add_to(totals: Array, group: int, amounts: Vector) -> None:
    store(totals, group * WIDTH, load(totals, group * WIDTH, WIDTH) + convert(amounts, np.int64))


@inline
def _sweep(lanes: Lanes, block: Block, group: int) -> None:
    usual, small, first = convert(load(block.temperatures, group * WIDTH, WIDTH), np.float32), lanes.small, 0
    if lanes.shuffled:
        shuffle_into(lanes.visits[:small], lanes.order[:small], block.stream)
        shuffle_into(lanes.visits[small:], lanes.order[small:], block.stream)
    for number in range(len(lanes.stretches)):
        end, level = lanes.stretches[number, 0], lanes.stretches[number, 1]
        temperatures = usual * hub_factor(level, block.hub_exponent[0])
        if end <= small and set_heats(lanes.heats, temperatures):
            _visit(lanes, block, group, first, end, temperatures, np.int8)
        else:
            _visit(lanes, block, group, first, end, temperatures, lanes.linear.dtype)
        first = end
        if block.halt[0]:
            break


@inline
def _visit(
    lanes: Lanes, block: Block, group: int, first: int, end: int, temperatures: Vector, dtype: Any
) -> None:
    plane, order = lanes.planes[group], lanes.visits
    window, stride = random_windows(block.stream)
    change, flips = _widen(full(WIDTH, 0, dtype)), full(WIDTH, 0, np.int8)
    for place in range(first, end):
        variable = order[np.uint64(place)]
        if plane.size > CACHED and place + LOOKAHEAD < order.size:
            fetch_neighbours(lanes.model, plane, order[np.uint64(place + LOOKAHEAD)])
        costs = _costs(lanes, plane, lanes.byte_plane, variable, dtype)
        window += stride
        accepted = costs <= _limits(lanes, window, temperatures, dtype)
        plane[variable] ^= to_bits(accepted)
        reflect(lanes.byte_plane, plane, variable)
        change += _widen(select(accepted, costs, 0))
        flips = select(accepted, flips + 1, flips)
    _add_to(block.energies, group, change)
    _add_to(block.flips, group, flips)


@implements(explore, Lanes)
def _explore(lanes: Lanes, block: Block) -> int:
    for slot in range(block.energies.size):
        block.flips[slot], block.proposals[slot] = 0, lanes.sweeps * lanes.order.size
    for group in range(lanes.planes.shape[0]):
        for variable in range(lanes.order.size):
            reflect(lanes.byte_plane, lanes.planes[group], variable)
        for _ in range(lanes.sweeps):
            _sweep(lanes, block, group)
            least = lowest(load(block.energies, group * WIDTH, WIDTH))
            if least < block.record[0]:
                block.record[0] = least
                lane, plane = trailing_zeros(lane_holding(block.energies, group, least)), lanes.planes[group]
                for variable in range(block.record_values.size):
                    block.record_values[variable] = (plane[variable] >> lane) & np.uint64(1)
    return lanes.planes.shape[0] * lanes.sweeps * lanes.sweep_work


@implements(clone, Lanes)
def _clone(lanes: Lanes, source: int, target: int) -> None:
    copy_lane(lanes.planes[source // WIDTH], source % WIDTH, lanes.planes[target // WIDTH], target % WIDTH)


@kernel
def load_lanes(lanes: Lanes, energies: Array, wanted: Array) -> None:
    """Bring the planes to those wanted by flipping the bits that differ, which keeps the energies right."""
    for group in range(wanted.shape[0]):
        plane = lanes.planes[group]
        for variable in range(lanes.order.size):
            differences = plane[variable] ^ wanted[group, variable]
            if differences:
                costs = _costs(lanes, plane, None, variable, lanes.linear.dtype)
                _add_to(energies, group, select(to_mask(differences), costs, 0))
                plane[variable] ^= differences


@kernel
def colour(model: Sparse, colours: Array) -> None:
    """Greedy colouring, with colours 1 to 64 in an array of zeros; a variable that finds none gets 65."""
    for variable in range(colours.size):
        taken = np.uint64(0)
        for entry in range(model.starts[variable], model.starts[variable + 1]):
            if 0 < colours[model.others[entry]] <= 64:
                taken |= np.uint64(1) << np.uint64(colours[model.others[entry]] - 1)
        colours[variable] = np.int64(trailing_zeros(~taken)) + 1


class LanePopulation(Population):
    def __init__(self, landscape: Landscape, count: int, shuffled: bool) -> None:
        super().__init__(landscape, count)
        sweep_work, (order, stretches) = lane_sweep_work(landscape), landscape.derived(_visiting_order)
        self.explorer = Lanes(
            landscape.model,
            frozen(landscape.linear, landscape.cost_type),
            order,
            stretches,
            order.copy(),
            shuffled,
            int(_fits_byte(landscape).sum()),
            aligned((count // WIDTH, padded(landscape.size)), np.uint64),
            byte_plane_for(landscape),
            aligned(WIDTH, np.uint16),
            ceiling_for(landscape.cost_type),
            1 + 4000 // sweep_work,  # so that the swaps take a small share of the time
            sweep_work,
        )

    def load(self, states: Array, halt: Array) -> None:
        load_lanes(self.explorer, self.energies, to_planes(states, self.landscape.size))

    def states(self) -> Array:
        return from_planes(self.explorer.planes, self.landscape.size)


def _fits_byte(landscape: Landscape) -> Array:
    return landscape.bounds <= 127


def lane_sweep_work(landscape: Landscape) -> int:
    width = landscape.byte_share + (1 - landscape.byte_share) * np.dtype(landscape.cost_type).itemsize
    return int(landscape.size * (4 + 0.5 * landscape.degree * (1 + landscape.cache_misses)) * width) + 40


def _visiting_order(landscape: Landscape) -> tuple[Array, Array]:
    """`Lanes.order` and `Lanes.stretches`.

    Small costs come first, and in parts that fit the cache. Within a part the order is by hub level. Then it
    is by degree, so that the loop over neighbours is predictable, and last by colour, so that a variable does
    not wait for the flip of the one before.
    """
    model = landscape.model
    colours = np.zeros(landscape.size, np.uint8)
    if isinstance(model, Sparse):
        colour(model, colours)
    degrees = np.minimum(np.diff(model.starts), 255).astype(np.uint8)
    parts = (np.arange(landscape.size) >> 13).astype(np.uint16)
    levels, wide = landscape.derived(hub_levels)[: landscape.size], ~_fits_byte(landscape)
    order = np.lexsort([colours, degrees, levels, parts, wide])
    changes = np.diff(2 * levels[order] + wide[order], append=127) != 0
    lasts = np.flatnonzero(changes | (np.arange(1, order.size + 1) % STRETCH == 0))
    return frozen(order, np.uint32), frozen(np.column_stack([lasts + 1, levels[order[lasts]]]))
