"""The better and better states of a run: bit-packed in memory, and as the `improvements` table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pns_dist.problems import Problem
from pns_dist.problems.forms import State

STATE_BUDGET = 2**25  # values of variables, summed over rows, before states are thinned


class Improvement(NamedTuple):
    seconds: float
    round: int
    steps: int
    objective: int | float
    bits: bytes | None


class History:
    """Every improvement has a row. Past STATE_BUDGET, the best and one a doubling of time keep states."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rows: list[Improvement] = []
        self._size = len(problem.variables)
        self._values_kept = 0
        self._last_kept = 0.0

    def offer(self, seconds: float, round: int, steps: int, objective: int | float, state: State) -> None:
        """Add a row if the objective is strictly better than the last, so that a replay repeats none."""
        if self.rows:
            last = self.rows[-1]
            if objective == last.objective:  # the search has settled a tie: keep the state that it reports
                self.rows[-1] = last._replace(bits=_pack(state))
                return
            if (objective > last.objective) != (self.problem.sense == "max"):
                return
            # A resume turns the clock back to its checkpoint, but the table stays in order.
            seconds, round, steps = max(seconds, last.seconds), max(round, last.round), max(steps, last.steps)
        self._add(Improvement(seconds, round, steps, objective, _pack(state)))

    def _add(self, row: Improvement) -> None:
        # The row comes first: whenever another thread looks, the last row has its state.
        self.rows.append(row)
        if len(self.rows) > 1 and (beaten := self.rows[-2]).bits is not None:
            if self._values_kept < STATE_BUDGET or beaten.seconds >= 2 * self._last_kept:
                self._values_kept += self._size
                self._last_kept = beaten.seconds
            else:
                self.rows[-2] = beaten._replace(bits=None)

    def load(self, table: pa.Table) -> None:
        """Take up a stored table, as far as its last state, whose objective is recomputed."""
        figures = (table[name].to_pylist() for name in ("seconds", "round", "steps", "objective"))
        for state, seconds, round, steps, objective in zip(table["state"], *figures, strict=True):
            bits = _pack(state.values.to_numpy()) if state.is_valid else None
            self._add(Improvement(seconds, round, steps, objective, bits))
        while self.rows and self.rows[-1].bits is None:
            self.rows.pop()
        if self.rows:
            self.rows[-1] = self.rows[-1]._replace(objective=self.problem.objective(self.best_state()))

    def best_state(self) -> State:
        return self._unpack(self.rows[-1].bits or b"")

    def schema(self) -> pa.Schema:
        ends = [row.objective for row in self.rows[:1] + self.rows[-1:]]  # the others lie between them
        exact = all(isinstance(end, int) and abs(end) < 2**63 for end in ends)
        return pa.schema(
            [
                ("seconds", pa.float64()),
                ("round", pa.int64()),
                ("steps", pa.float64()),  # a large cluster's count can outgrow 64 bits
                ("objective", pa.int64() if exact else pa.float64()),
                ("state", pa.list_(pa.int8())),
            ]
        )

    def table(self, rows: Sequence[Improvement]) -> pa.Table:
        schema = self.schema()
        number = int if schema.field("objective").type == pa.int64() else float
        columns = [
            [row.seconds for row in rows],
            [row.round for row in rows],
            [float(row.steps) for row in rows],
            [number(row.objective) for row in rows],
            [None if row.bits is None else self._unpack(row.bits) for row in rows],
        ]
        return pa.table(columns, schema=schema)

    def _unpack(self, bits: bytes) -> State:
        ones = np.unpackbits(np.frombuffer(bits, np.uint8), count=self._size).view(np.int8)
        return (2 * ones - 1).astype(np.int8) if self.problem.vartype == "spin" else ones


def _pack(state: State) -> bytes:
    return np.packbits(state > 0).tobytes()
