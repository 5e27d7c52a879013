"""The better and better states of a run: packed in memory, and as the `improvements` table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pns_dist.problems import Constrained, Problem
from pns_dist.problems.forms import State
from pns_dist.problems.inputs.states import is_two_valued, state_type

STATE_BUDGET = 2**25  # values of variables, summed over rows, before states are thinned


class Improvement(NamedTuple):
    seconds: float
    round: int
    steps: int
    objective: int | float
    packed: bytes | None
    violation: int | float = 0


class History:
    """Has a row for every improvement, with the state packed into bytes.

    Once STATE_BUDGET is used up, a beaten row keeps its state only if the search time has doubled since the
    last row that kept one. The best row always has its state.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rows: list[Improvement] = []
        self._size = len(problem.variables)
        self._has_constraints = isinstance(problem, Constrained)
        self._values_kept = 0
        self._last_kept = 0.0

    def offer(self, seconds: float, round: int, steps: int, objective: int | float, state: State) -> None:
        """Add a row if the state is strictly better than the last, so that a replay repeats none.

        The less broken of two states is the better, whatever their objectives.
        """
        violation = self.problem._violation(state)
        if self.rows:
            last = self.rows[-1]
            if (violation, objective) == (last.violation, last.objective):
                # The search has settled a tie: keep the state that it reports.
                self.rows[-1] = last._replace(packed=self._pack(state))
                return
            if self.rank(violation, objective) > self.rank(last.violation, last.objective):
                return
            # A resume turns the clock back to its checkpoint, but the table stays in order.
            seconds, round, steps = max(seconds, last.seconds), max(round, last.round), max(steps, last.steps)
        self._add(Improvement(seconds, round, steps, objective, self._pack(state), violation))

    def rank(self, violation: int | float, objective: int | float) -> tuple[int | float, int | float]:
        """A key that sorts states from best to worst."""
        return violation, -objective if self.problem.sense == "max" else objective

    def _add(self, row: Improvement) -> None:
        # The row comes first: whenever another thread looks, the last row has its state.
        self.rows.append(row)
        if len(self.rows) > 1 and (beaten := self.rows[-2]).packed is not None:
            if self._values_kept < STATE_BUDGET or beaten.seconds >= 2 * self._last_kept:
                self._values_kept += self._size
                self._last_kept = beaten.seconds
            else:
                self.rows[-2] = beaten._replace(packed=None)

    def load(self, table: pa.Table) -> None:
        """Add the rows of a stored table, up to the last with a state. Its objective is recomputed."""
        figures = (table[name].to_pylist() for name in ("seconds", "round", "steps", "objective"))
        broken = table["violation"].to_pylist() if self._has_constraints else [0] * len(table)
        for state, violation, seconds, round, steps, objective in zip(
            table["state"], broken, *figures, strict=True
        ):
            packed = self._pack(state.values.to_numpy()) if state.is_valid else None
            self._add(Improvement(seconds, round, steps, objective, packed, violation))
        while self.rows and self.rows[-1].packed is None:
            self.rows.pop()
        if self.rows:
            best = self.best_state()
            self.rows[-1] = self.rows[-1]._replace(
                objective=self.problem.objective(best), violation=self.problem._violation(best)
            )

    def best_state(self) -> State:
        return self._unpack(self.rows[-1].packed or b"")

    def schema(self) -> pa.Schema:
        # Unless some states are infeasible, the other objectives lie between the first and the last.
        rows = self.rows[:] if self._has_constraints else self.rows[:1] + self.rows[-1:]
        exact = all(isinstance(row.objective, int) and abs(row.objective) < 2**63 for row in rows)
        return pa.schema(
            [
                ("seconds", pa.float64()),
                ("round", pa.int64()),
                ("steps", pa.float64()),  # a large cluster's count can outgrow 64 packed
                ("objective", pa.int64() if exact else pa.float64()),
                ("state", pa.list_(pa.from_numpy_dtype(state_type(self.problem)))),
                *[("violation", pa.float64())] * self._has_constraints,
            ]
        )

    def table(self, rows: Sequence[Improvement]) -> pa.Table:
        schema = self.schema()
        number = int if schema.field("objective").type == pa.int64() else float
        columns: list[list[Any]] = [
            [row.seconds for row in rows],
            [row.round for row in rows],
            [float(row.steps) for row in rows],
            [number(row.objective) for row in rows],
            [None if row.packed is None else self._unpack(row.packed) for row in rows],
        ]
        if self._has_constraints:
            columns.append([float(row.violation) for row in rows])
        return pa.table(columns, schema=schema)

    def _unpack(self, packed: bytes) -> State:
        if not is_two_valued(self.problem):
            return np.frombuffer(packed, state_type(self.problem)).copy()
        ones = np.unpackbits(np.frombuffer(packed, np.uint8), count=self._size).view(np.int8)
        return (2 * ones - 1).astype(np.int8) if self.problem.vartype == "spin" else ones

    def _pack(self, state: State) -> bytes:
        return (
            np.packbits(state > 0) if is_two_valued(self.problem) else state.astype(state_type(self.problem))
        ).tobytes()
