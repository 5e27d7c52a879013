"""What a run directory says of its run, whether that is live, killed or finished."""

from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import pyarrow as pa

from pns_dist.api.result import Result
from pns_dist.api.swaps import pooled_swaps
from pns_dist.problems.forms import State
from pns_dist.problems.inputs.states import state_type
from pns_dist.problems.judge.enumeration import far_apart
from pns_dist.store.directory import RunDirectory
from pns_dist.store.history import History
from pns_dist.store.ladder import COUNTS, FIGURES
from pns_dist.store.lock import is_held


@dataclass(frozen=True)
class RunReport:
    """`status` is "running", "finished", "interrupted", or "killed" for a run that died or failed."""

    result: Result
    status: str
    ladder: pa.Table
    events: list[dict[str, Any]]

    def ladders(self) -> list[dict[str, Any]]:
        """The latest sample of each method and kernel, most recent first, with its pooled swap rates."""
        searches: dict[tuple[str, str], list[dict[str, Any]]] = {}
        names = ("method", "kernel", "round")
        for key, group in groupby(reversed(self.ladder.to_pylist()), itemgetter(*names)):
            rows = list(group)[::-1]
            by_rung = {name: [row[name] for row in rows] for name in (*FIGURES, *COUNTS)}
            searches.setdefault(key[:2], []).append(dict(zip(names, key, strict=True)) | by_rung)
        return [
            {name: samples[0][name] for name in (*names, *FIGURES)}
            | {"mean_energy_over": _averaged_states(kernel), "pooled": pooled_swaps(samples)}
            for (_, kernel), samples in searches.items()
        ]

    def round_trips(self) -> int:
        return self.ladder["round_trips"][-1].as_py() if len(self.ladder) else 0

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {
            "status": self.status,
            "ladders": self.ladders(),
            "round_trips": self.round_trips(),
            "events": [event | {"time": event["time"].isoformat()} for event in self.events],
        }


def report(directory: RunDirectory) -> RunReport:
    alive = is_held(directory.path)
    status = directory.status()  # before the tables, which are written first and so are never behind it
    history = directory.history()
    solutions = _solutions(directory, history)
    last = history.rows[-1]
    status = replace(status, rounds=max(status.rounds, last.round), search=max(status.search, last.seconds))
    if status.stop_reason is None:
        word = "running" if alive else "killed"
    else:
        word = "interrupted" if status.stop_reason == "interrupted" else "finished"
    result = Result(history, solutions, directory.spec, status, directory.path)
    return RunReport(result, word, directory.ladder(), directory.events().to_pylist())


def _averaged_states(kernel: str) -> str:
    """What `mean_energy` is a mean over. A kernel that always moves ignores how long a state would last."""
    if kernel == "metropolis":
        return "the states after each sweep"
    return "the states that jumps reach, so not a Boltzmann mean"


def _solutions(directory: RunDirectory, history: History) -> list[tuple[int | float, State]]:
    """The best on disk, and those kept at the last checkpoint, each with its objective worked out afresh."""
    problem, checkpoint = history.problem, directory.checkpoint()
    states = [history.best_state()] if history.rows else []
    states += checkpoint.solutions if checkpoint else []
    if not states:
        raise ValueError(f"{directory.path} has no whole table or checkpoint left: resume it to start again")
    distinct = {state.astype(state_type(problem)).tobytes(): state for state in states}.values()
    solutions = [(problem.objective(state), state) for state in distinct]
    solutions.sort(key=lambda solution: history.rank(problem._violation(solution[1]), solution[0]))
    history.offer(0.0, 0, 0, *solutions[0])
    settings = directory.spec.settings
    return far_apart(solutions, settings.distance, settings.keep, lambda solution: solution[1])
