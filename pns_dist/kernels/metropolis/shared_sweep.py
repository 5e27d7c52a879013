"""Threads that sweep one replica together.

Each owns some words of 64 variables, and alone writes their bits and fields. A change to another thread's
field goes by mail, which is read after the next barrier. Integers add up in any order, so the number of
threads has no bearing on the result.
"""

import os
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from pns_dist.kernels.landscapes.fields import deliver, spread
from pns_dist.kernels.landscapes.models import Model
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned
from pns_dist.kernels.toolkit.compiling import implements, inline, kernel
from pns_dist.kernels.toolkit.simd import intrinsic, signed

LINE = 8
"""The 64-bit words of a cache line, which two threads should not both write."""
SPINS = 2_000_000
"""After about a millisecond a thread offers its core, in case the one that it waits for has none. Any sooner,
and whatever else runs on the machine would take it at every barrier."""
DIRECT_SHARE = 0.85
"""If fewer changes than this are to a thread's own fields, it mails those too: to tell them apart costs a
mispredicted branch. Fitted on a lattice and random graphs of 50,000 to 1,000,000 variables, on two cores."""


class Team(NamedTuple):
    """Mail from thread s to thread r lies in `addressees` and `changes`, from firsts[s, r] to ends[s, r].

    These three and `tallies` have two halves, which take turns: one is written while the other is read.
    """

    size: int
    direct: bool
    owners: Array
    firsts: Array
    ends: Array
    addressees: Array
    changes: Array
    tallies: Array
    arrivals: Array


class Desk(NamedTuple):
    """Where one thread delivers the changes of field that its flips cause."""

    alone: bool
    direct: bool
    rank: int
    fields: Array
    owners: Array
    ends: Array
    addressees: Array
    changes: Array


class _Census(NamedTuple):
    owners: Array
    counts: Array


def new_team(size: int, model: Model, colours: Array, dtype: Any) -> Team:
    """Each thread owns a stretch of every colour, and those stretches are neighbours."""
    firsts = np.arange(0, colours[-1], WIDTH)
    colour = np.searchsorted(colours, firsts, "right") - 1
    starts = model.starts
    effort, limits = starts[firsts] + 2.0 * firsts, starts[colours] + 2.0 * colours
    owners = (size * (effort - limits[colour]) / np.diff(limits)[colour]).astype(np.uint16)
    counts = np.zeros((size, size), np.int64)
    _count_mail(model, np.zeros(firsts.size, np.uint64), owners, counts, int(colours[-1]) * (size > 1))
    if direct := bool(counts.trace() >= DIRECT_SHARE * counts.sum()):
        np.fill_diagonal(counts, 0)
    shape = 2, int(counts.sum())
    return Team(
        size,
        direct,
        owners,
        (np.cumsum(counts) - counts.ravel()).reshape(size, size),
        aligned((2, size, size + -size % LINE), np.int64),
        np.empty(shape, np.uint32),
        np.empty(shape, dtype),
        aligned((2, size, LINE), np.int64),
        aligned(LINE, np.int64),
    )


@kernel
def _count_mail(model: Model, bits: Array, owners: Array, counts: Array, size: int) -> None:
    for variable in range(size):
        spread(model, bits, variable, 1, _Census(owners, counts[owners[variable >> 6]]))


@implements(deliver, _Census)
def _count(census: _Census, variable: int, change: int) -> None:
    census.counts[census.owners[variable >> np.uint32(6)]] += 1


@inline
def open_desk(team: Team, rank: int, half: int, fields: Array) -> Desk:
    ends = team.ends[half, rank]
    for other in range(team.size):
        ends[other] = team.firsts[rank, other]
    addressees, changes = team.addressees[half], team.changes[half]
    return Desk(team.size == 1, team.direct, rank, fields, team.owners, ends, addressees, changes)


@implements(deliver, Desk)
def _post(desk: Desk, variable: int, change: int) -> None:
    if desk.alone or (desk.direct and desk.owners[variable >> np.uint32(6)] == desk.rank):
        desk.fields[variable] += change
    else:
        owner = desk.owners[variable >> np.uint32(6)]
        place = np.uint64(desk.ends[owner])
        desk.addressees[place], desk.changes[place] = variable, change
        desk.ends[owner] = signed(place) + 1


@inline
def read_mail(team: Team, rank: int, half: int, fields: Array) -> None:
    addressees, changes = team.addressees[half], team.changes[half]
    for sender in range(team.size):
        for place in range(np.uint64(team.firsts[sender, rank]), np.uint64(team.ends[half, sender, rank])):
            fields[addressees[place]] += changes[place]


@inline
def meet(team: Team) -> None:
    """Wait until every thread has come, and its writes can be seen."""
    if team.size > 1:
        everyone = (_add_atomically(team.arrivals, 1) // team.size + 1) * team.size
        spins = 0
        while _read_atomically(team.arrivals) < everyone:
            spins += 1
            if spins > SPINS:
                _offer_core()


@intrinsic
def _add_atomically(_: Any, array: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, __: Any, values: Any) -> Any:
        address = context.make_array(array)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, values[1], "acq_rel")

    return types.int64(array, types.int64), emit


@intrinsic
def _read_atomically(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.load_atomic(context.make_array(array)(context, builder, values[0]).data, "acquire", 8)

    return types.int64(array), emit


@intrinsic
def _offer_core(_: Any) -> Any:
    def emit(__: Any, builder: Any, *___: Any) -> Any:
        name = "SwitchToThread" if os.name == "nt" else "sched_yield"
        signature = ir.FunctionType(ir.IntType(32), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [])

    return types.int32(), emit
