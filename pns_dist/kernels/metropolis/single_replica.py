"""Metropolis sweeps of one replica of a large sparse model whose variables are sorted by colour.

The variables of a colour share no term, so a vector weighs 64 of them at once, and only those that flip
touch their neighbours. Thresholds depend on the sweep and the word alone.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.fields import bit_of, deliver, fetch, spread
from pns_dist.kernels.landscapes.hubs import hub_factors, hub_levels
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Model
from pns_dist.kernels.metropolis.shared_sweep import Desk, Team, meet, open_desk, read_mail
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, padded
from pns_dist.kernels.toolkit.compiling import implements, inline, kernel
from pns_dist.kernels.toolkit.randomness import random_windows, trailing_zeros
from pns_dist.kernels.toolkit.simd import full, load, prefetch, select, signed, to_bits, to_mask
from pns_dist.kernels.toolkit.thresholds import ceiling_for, thresholds

BATCH, LOOKAHEAD = 512, 12
"""Flips are listed in batches, so that their neighbours can be fetched a few flips before they are needed."""
CHANGE, FLIPS, HALTED, SWEEPS, ENERGY, WORK = range(6)


class SingleReplica(NamedTuple):
    """The replica: its packed `bits`, and each variable's field and hub level.

    A sweep costs `scan_work` nominal nanoseconds, and `flip_work` more for each flip.
    """

    model: Model
    colours: Array
    bits: Array
    fields: Array
    levels: Array
    ceiling: int
    scan_work: int
    flip_work: int


class _Fields(NamedTuple):
    values: Array


def new_single_replica(landscape: Landscape) -> SingleReplica:
    """With no bit set."""
    assert landscape.colours is not None
    dtype = landscape.field_type
    fields = aligned(padded(landscape.size), dtype)
    fields[: landscape.size] = landscape.linear
    bits = aligned(fields.size // WIDTH, np.uint64)
    return SingleReplica(
        landscape.model,
        landscape.colours,
        bits,
        fields,
        landscape.derived(hub_levels),
        ceiling_for(dtype),
        *works_of(landscape),
    )


def works_of(landscape: Landscape) -> tuple[int, int]:
    """`scan_work` and `flip_work`, fitted to random graphs and lattices on Zen 3."""
    return 200 + landscape.size // 4, int((3 + 1.2 * landscape.degree) * (1 + 0.15 * landscape.cache_misses))


@implements(deliver, _Fields)
def _add(fields: _Fields, variable: int, change: int) -> None:
    fields.values[variable] += change


@kernel
def load_replica(replica: SingleReplica, wanted: Array) -> int:
    """Bring the bits to those wanted by flipping the ones that differ. Returns the change in energy."""
    change = 0
    for word in range(wanted.size):
        differences = replica.bits[word] ^ wanted[word]
        while differences:
            place = trailing_zeros(differences)
            differences &= differences - np.uint64(1)
            variable = word * WIDTH + signed(place)
            step = 1 - 2 * bit_of(replica.bits, variable)
            replica.bits[word] ^= np.uint64(1) << place
            change += step * replica.fields[variable]
            spread(replica.model, replica.bits, variable, step, _Fields(replica.fields))
    return change


@kernel
def cool_replica(
    replica: SingleReplica,
    team: Team,
    rank: int,
    span: tuple[float, float],
    hub_exponents: tuple[float, float],
    budget: int,
    stream: Array,
    listed: Array,
    halt: Array,
    totals: Array,
) -> None:
    """Sweep until the budget is spent, while the temperature and the hub exponent fall in straight lines.

    Every thread of the team calls this with the same `stream`, and gets the same `totals`, which are indexed
    by CHANGE to WORK. ENERGY is the sum over the sweeps of CHANGE.
    """
    half = 0
    while totals[WORK] < budget and not totals[HALTED]:
        progress = totals[WORK] / budget
        temperature = span[0] + (span[1] - span[0]) * progress
        exponent = hub_exponents[0] + (hub_exponents[1] - hub_exponents[0]) * progress
        window, stride = random_windows(stream)
        change = flips = 0
        for colour in range(replica.colours.size - 1):
            half ^= 1
            desk = open_desk(team, rank, half, replica.fields)
            more = _sweep_colour(replica, desk, colour, temperature, exponent, window, stride, listed)
            change, flips = change + more[0], flips + more[1]
            tally = team.tallies[half, rank]
            tally[CHANGE], tally[FLIPS], tally[HALTED] = change, flips, halt[0]
            meet(team)
            read_mail(team, rank, half, replica.fields)
        for other in range(team.size):
            for figure in range(SWEEPS):
                totals[figure] += team.tallies[half, other, figure]
        totals[SWEEPS] += 1
        totals[ENERGY] += totals[CHANGE]
        totals[WORK] = totals[SWEEPS] * replica.scan_work + totals[FLIPS] * replica.flip_work


@inline
def _sweep_colour(
    replica: SingleReplica,
    desk: Desk,
    colour: int,
    temperature: float,
    hub_exponent: float,
    window: int,
    stride: int,
    listed: Array,
) -> tuple[int, int]:
    """Returns the change in energy and the number of flips."""
    first, end = replica.colours[colour], replica.colours[colour + 1]
    temperatures, dtype = full(WIDTH, temperature, np.float32), replica.fields.dtype
    change = flips = count = 0
    for word in range(first >> 6, (end + 63) >> 6):
        if not desk.alone and desk.owners[word] != desk.rank:
            continue
        fields, bits = load(replica.fields, word * WIDTH, WIDTH), replica.bits[word]
        costs = select(to_mask(bits), full(WIDTH, 0, dtype) - fields, fields)
        if hub_exponent > 0:
            temperatures = hub_factors(load(replica.levels, word * WIDTH, WIDTH), hub_exponent) * temperature
        accepted = to_bits(costs <= thresholds(window + word * stride, temperatures, replica.ceiling, dtype))
        if word * WIDTH < first:
            accepted &= ~np.uint64(0) << np.uint64(first & 63)
        if (word + 1) * WIDTH > end:
            accepted &= ~(~np.uint64(0) << np.uint64(end & 63))
        replica.bits[word] = bits ^ accepted
        while accepted:
            listed[np.uint64(count)] = word * WIDTH + signed(trailing_zeros(accepted))
            accepted &= accepted - np.uint64(1)
            count += 1
        if count >= BATCH:
            change, flips, count = change + _pass_on(replica, desk, listed, count), flips + count, 0
    return change + _pass_on(replica, desk, listed, count), flips + count


@inline
def _pass_on(replica: SingleReplica, desk: Desk, listed: Array, count: int) -> int:
    change = 0
    for place in range(count):
        prefetch(replica.model.starts, listed[np.uint64(place + 2 * LOOKAHEAD)])
        fetch(replica.model, listed[np.uint64(place + LOOKAHEAD)])
        variable = listed[np.uint64(place)]
        step = 2 * bit_of(replica.bits, variable) - 1
        change += step * replica.fields[variable]
        spread(replica.model, replica.bits, variable, step, desk)
    return change


def new_list() -> Array:
    """Zeros, since the places beyond the last flip are fetched too."""
    return np.zeros(BATCH + WIDTH + 2 * LOOKAHEAD, np.uint32)
