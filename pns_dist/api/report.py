"""What a run directory says of its run, be that live, killed or finished."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from pns_dist.api.result import Result
from pns_dist.problems import Problem
from pns_dist.problems.forms import State
from pns_dist.store.directory import RunDirectory
from pns_dist.store.files import Damaged
from pns_dist.store.history import History
from pns_dist.store.lock import is_held


@dataclass(frozen=True)
class RunReport:
    """`status` is "running", "finished", "interrupted", or "killed" if the run died without a word."""

    problem: Problem
    result: Result
    status: str
    ladder: pa.Table
    events: list[dict[str, Any]]

    def ladders(self) -> list[dict[str, Any]]:
        """The latest sample of each method and kernel, rung by rung, most recent first."""
        rounds = self.ladder["round"].to_numpy()
        starts = np.flatnonzero(self.ladder["rung"].to_numpy() == 0)
        names = self.ladder.select(["method", "kernel"]).take(starts).to_pylist()
        latest = {tuple(name.values()): rounds[start] for name, start in zip(names, starts, strict=True)}
        samples = (self.ladder.filter(rounds == round).to_pydict() for round in sorted(latest.values())[::-1])
        return [
            {name: sample[name][0] for name in ("method", "kernel", "round")}
            | {name: sample[name] for name in ("temperature", "mean_energy", "acceptance", "swap_rate")}
            for sample in samples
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
    result = Result(history, solutions, directory.settings, status, directory.description, directory.path)
    return RunReport(history.problem, result, word, directory.ladder(), directory.events().to_pylist())


def _solutions(directory: RunDirectory, history: History) -> list[tuple[int | float, State]]:
    """The best on disk, and those kept at the last checkpoint, each with its objective worked out afresh."""
    problem, checkpoint = history.problem, directory.checkpoint()
    states = [history.best_state()] if history.rows else []
    states += checkpoint.solutions if checkpoint else []
    if not states:
        raise Damaged(
            f"{directory.path} has neither improvements nor a checkpoint left: resume it to start again"
        )
    distinct = {state.astype(np.int64).tobytes(): state for state in states}.values()
    solutions = [(problem.objective(state), state) for state in distinct]
    solutions.sort(key=lambda solution: history.rank(problem._violation(solution[1]), solution[0]))
    history.offer(0.0, 0, 0, *solutions[0])
    return solutions[: directory.settings.keep]
