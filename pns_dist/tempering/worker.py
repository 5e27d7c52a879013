"""Carries out orders, for a thread or a Ray actor. It touches no file but the cache of compiled kernels."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.block import ROUND_TRIPS, Block, Ladder, advance
from pns_dist.kernels.cache import announcing
from pns_dist.kernels.crossover import take_better_pieces
from pns_dist.kernels.landscape import Landscape
from pns_dist.kernels.populations import Population, new_population, pack, unpack
from pns_dist.kernels.randomness import new_stream
from pns_dist.tempering.rounds import Crew, Found, Order, Report

FROZEN = 1e-3
"""A temperature at which no integer cost is paid."""
QUENCH_TURNS = 8
HOSTED_BYTES, HOSTED_POPULATIONS = 2**29, 256

Lodging = tuple[int, str, float, int]


@dataclass(frozen=True)
class Brief:
    """All that a worker is told before the first round: the landscape, and the kernels to have ready."""

    landscape: Landscape
    rehearsals: tuple[Order, ...]


class Worker:
    def __init__(self, brief: Brief) -> None:
        self._landscape, self._rehearsals = brief.landscape, brief.rehearsals
        self._halt = np.zeros(1, np.uint8)
        self._hosted: dict[Lodging, tuple[Population, Array | None]] = {}

    def prepare(self, announce: Callable[[str], None] | None = None) -> None:
        """Compile or load the kernels, by orders that ask for no work."""
        with announcing(announce):
            for order in self._rehearsals:
                self.run(order)
        self._hosted.clear()

    def halt(self) -> None:
        """From another thread: end the running order, and any other, until `carry_on`."""
        self._halt[0] = 1

    def carry_on(self) -> None:
        self._halt[0] = 0

    def run(self, order: Order) -> Report:
        crew = order.crew
        key = order.block, order.kernel, order.parameter, len(crew.states)
        population, held = (
            self._hosted.pop(key) if key in self._hosted else (self._new_population(order), None)
        )
        block, ladder = self._new_block(order, population), _new_ladder(order)
        if held is None or not np.array_equal(held, crew.states):
            population.load(crew.states, self._halt)
        work = advance(population.explorer, block, ladder, order.work, order.goal)
        if order.quench and block.record[0] > min(order.goal, order.record - 1):
            work += _quench(population, block, order)
        states = population.states()
        if not self._halt[0]:  # a halt may leave the move costs half updated
            self._host(key, population, states)
        found = (
            Found(int(block.record[0]), pack(block.record_bits)) if block.record[0] < order.record else None
        )
        merged = self._merge(order, states, population.energies) if order.merges else None
        crew = Crew(states, ladder.slots, ladder.headings)
        energies, merits = population.energies.copy(), population.merits()
        return Report(not self._halt[0], crew, energies, merits, ladder.sums, work, found, merged)

    def _host(self, key: Lodging, population: Population, states: Array) -> None:
        """Keep a population for its block's next order. One that is dropped is rebuilt from its states."""
        self._hosted[key] = population, states
        while len(self._hosted) > HOSTED_POPULATIONS or (
            len(self._hosted) > 2 and sum(hosted.nbytes for hosted, _ in self._hosted.values()) > HOSTED_BYTES
        ):
            del self._hosted[next(iter(self._hosted))]

    def _new_population(self, order: Order) -> Population:
        return new_population(self._landscape, order.kernel, len(order.crew.states), order.parameter)

    def _new_block(self, order: Order, population: Population) -> Block:
        count = population.energies.size
        return Block(
            temperatures=np.empty(count),
            energies=population.energies,
            flips=np.zeros(count, np.int64),
            proposals=np.zeros(count, np.int64),
            record=np.array([order.record], np.int64),
            record_bits=np.zeros(self._landscape.size, np.uint8),
            stream=new_stream(order.seed),
            halt=self._halt,
        )

    def _merge(self, order: Order, states: Array, energies: Array) -> Found:
        landscape, ranking = self._landscape, np.argsort(energies, kind="stable")
        energy, state = order.elite or Found(int(energies[ranking[0]]), states[ranking[0]])
        bits, piece = unpack(state, landscape.size), np.empty(landscape.size + 1, np.uint32)
        model, links = landscape.model, landscape.links
        assert links is not None
        for slot in ranking[: order.merges]:
            if self._halt[0]:
                break
            other = unpack(states[slot], landscape.size)
            # Where flipping every bit changes nothing, the complement is as good a parent.
            for parent in (other, other ^ 1):
                energy += take_better_pieces(model, links, landscape.linear, bits, bits ^ parent, piece)
        return Found(energy, pack(bits))


def _new_ladder(order: Order) -> Ladder:
    return Ladder(
        temperatures=np.array(order.temperatures, float),
        slots=order.crew.slots.copy(),
        headings=order.crew.headings.copy(),
        cooling=float(order.cooling),
        selection=float(order.selection),
        log_weights=np.zeros(order.crew.slots.size),
        sums=np.zeros((ROUND_TRIPS + 1, len(order.temperatures))),
    )


def _quench(population: Population, block: Block, order: Order) -> int:
    ladder = _new_ladder(replace(order, temperatures=np.array([FROZEN]), cooling=1.0))
    work = 0
    for _ in range(QUENCH_TURNS):
        before = population.energies.copy()
        work += advance(population.explorer, block, ladder, 1, order.goal)
        if not (population.energies < before).any():
            break
    return work
