"""What a run gives back."""

import html
from collections.abc import Hashable
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pns_dist.api.wording import aligned, amount, breaches, by_name, printable, span
from pns_dist.problems import Constrained, Problem
from pns_dist.problems.forms import State
from pns_dist.problems.inputs.states import as_listed_state
from pns_dist.problems.wording import counted, listed
from pns_dist.store.directory import RunSpec
from pns_dist.store.history import History
from pns_dist.store.status import Status

ENDINGS = {
    "target": "reached the target",
    "optimal": "proved optimal",
    "infeasible": "proved infeasible",
    "time_limit": "reached the time limit",
    "rounds": "finished its rounds",
    "stall": "stopped improving",
    "interrupted": "was interrupted",
    None: "has not finished",
}
LINE_WIDTH = 64  # characters of a state that a summary shows
WORST_SHOWN = 5  # broken constraints that a summary names


class Solution:
    """A state and its objective, in the problem's own terms."""

    def __init__(self, problem: Problem, objective: int | float, state: State) -> None:
        self._problem, self._state = problem, state
        self.objective = objective

    @cached_property
    def state(self) -> NDArray[Any]:
        """One value for each of the problem's variables, wide enough that sums with it do not overflow.

        They are int64, or float64 if any variable is continuous.
        """
        return self._state.astype(np.result_type(self._state, np.int64))

    @cached_property
    def assignment(self) -> dict[Hashable, int | float]:
        """The state by label."""
        return dict(zip(self._problem.variables, self._values, strict=True))

    @property
    def _values(self) -> list[int | float]:
        return as_listed_state(self._problem, self._state)

    @cached_property
    def feasible(self) -> bool:
        return bool(self._problem.feasible(self._state))

    @cached_property
    def violations(self) -> dict[Hashable, int | float]:
        """How far each broken constraint is from being met, by name, the worst first."""
        return self._problem.violations(self._state)

    def __repr__(self) -> str:
        verdict = "" if self.feasible else ", feasible=False"
        return f"Solution(objective={self.objective}{verdict}, state={self._abridged()})"

    def _abridged(self) -> str:
        """As much of the state as fits on a line."""
        values, variables = as_listed_state(self._problem, self._state[:LINE_WIDTH]), self._problem.variables
        if isinstance(variables, range):
            entries, brackets = [str(value) for value in values], "[]"
        else:
            pairs = zip(islice(variables, LINE_WIDTH), values, strict=True)
            entries, brackets = [f"{label!r:.40}: {value}" for label, value in pairs], "{}"
        while len(entries) > 1 and len(", ".join(entries)) > LINE_WIDTH:
            entries.pop()
        if hidden := len(variables) - len(entries):
            entries.append(f"... {hidden:,} more")
        return brackets[0] + ", ".join(entries) + brackets[1]


class Result(Solution):
    """The best solution of a run, and how the run went. The attributes match the command line's JSON."""

    def __init__(
        self,
        history: History,
        solutions: list[tuple[int | float, State]],
        spec: RunSpec,
        status: Status,
        out: Path | None,
    ) -> None:
        problem, settings = history.problem, spec.settings
        super().__init__(problem, *solutions[0])
        self._history, self.description, self._keep = history, spec.description, settings.keep
        self.solutions = [Solution(problem, objective, state) for objective, state in solutions]
        self.sense = problem.sense
        self.stop_reason = status.stop_reason
        self._is_infeasible = status.conflict is not None
        self.conflict = problem._row_names(status.conflict or ()) if self.stop_reason == "infeasible" else []
        self.rounds, self.steps = status.rounds, status.steps
        self.seed, self.blocks = settings.seed, settings.blocks
        self.backend, self.workers = status.backend, status.workers
        self.seconds = dict(startup=status.startup, search=status.search, to_best=history.rows[-1].seconds)
        self.kernels, self.found_by = status.kernels, status.found_by
        self.out = out

    @cached_property
    def improvements(self) -> pa.Table:
        """A row for each better state: `seconds`, `round`, `steps`, `objective` and `state`.

        A constrained model's also has `violation`, which falls to 0 before the objective starts to count.
        """
        return self._history.table(self._history.rows)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as plain Python values."""
        content: dict[str, Any] = {
            "objective": self.objective,
            "sense": self.sense,
            "feasible": self.feasible,
            "violations": by_name(self.violations),
            "conflict": list(by_name(dict.fromkeys(self.conflict, 0))),
            "state": self._values,
            "stop_reason": self.stop_reason,
            "rounds": self.rounds,
            "steps": self.steps,
            "seed": self.seed,
            "backend": self.backend,
            "workers": self.workers,
            "blocks": self.blocks,
            "seconds": dict(self.seconds),
            "kernels": dict(self.kernels),
            "found_by": self.found_by,
            "description": self.description,
            "out": self.out and str(self.out),
        }
        problem = self._problem
        if isinstance(problem, Constrained) and all(type(name) is str for name in problem.variables):
            content["assignment"] = dict(self.assignment)
        if self._keep > 1:
            content["solutions"] = [
                {"objective": one.objective, "state": one._values} for one in self.solutions
            ]
        return content

    def __repr__(self) -> str:
        return aligned(self._rows())

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = (cell("th", name) + cell("td", html.escape(printable(text))) for name, text in self._rows())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"

    def _rows(self) -> list[tuple[str, str]]:
        sense = "maximised" if self.sense == "max" else "minimised"
        finder = f" by {self.found_by}" if self.found_by else ""
        found = f"found after {span(self.seconds['to_best'])}{finder}"
        effort = f"{counted(self.rounds, 'round')}, {amount(self.steps)} steps"
        ending = ENDINGS.get(self.stop_reason, self.stop_reason)
        workers = counted(self.workers, "Ray worker" if self.backend == "ray" else "thread")
        shares = sorted(self.kernels.items(), key=lambda item: -item[1])
        others = [str(solution.objective) for solution in self.solutions[1:]]
        broken = f"the nearest breaks {counted(len(self.violations), 'constraint')}"
        finding = "no state is feasible" if self._is_infeasible else "no feasible state was found"
        rows = [
            ("INFEASIBLE", "" if self.feasible else f"{finding}; {broken}"),
            ("worst", breaches(self.violations, WORST_SHOWN)),
            ("conflict", listed(self.conflict)),
            ("problem", self.description),
            ("objective", f"{self.objective} ({sense}{'' if self.feasible else ', infeasible'}), {found}"),
            ("state", self._abridged()),
            ("next best", ", ".join(others[:8] + ["..."] * (len(others) > 8))),
            ("search", f"{ending}: {span(self.seconds['search'])}, {effort}"),
            ("kernels", ", ".join(f"{name} {share:.0%}" for name, share in shares)),
            ("workers", f"{workers}, {counted(self.blocks, 'block')}, seed {self.seed}"),
            ("saved in", str(self.out or "")),
        ]
        return [(name, text) for name, text in rows if text]


def attach_result(error: BaseException, result: Any) -> BaseException:
    """Let an exception carry what the search had found, so that whoever catches it has lost nothing."""
    vars(error)["partial_result"] = result
    error.add_note("pns-dist kept what it had found so far: see this exception's `partial_result`.")
    return error
