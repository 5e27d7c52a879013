"""The best states so far, and their objectives, recomputed from the user's own coefficients."""

from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import numpy as np

from pns_dist.engine.codec import StateCodec
from pns_dist.engine.distant import can_afford, walk_away
from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.probe import Probe
from pns_dist.problems.forms import State
from pns_dist.problems.judge.enumeration import far_apart
from pns_dist.problems.judge.verdict import ProblemVerdict
from pns_dist.workers.task import Found

Objective = int | float
MOST_PROBES = 200


class Incumbent:
    """`best` is the lowest by the form's energy, and steers the search. `state` is the best to report.

    A lower `violation` comes first, so any feasible state beats any other. The two differ when decimals were
    rounded, or when a state was submitted that may not steer. `seconds` and `found_by` say when and how the
    objective last improved, and `proved` that it is optimal.
    """

    def __init__(self, codec: StateCodec, verdict: ProblemVerdict, keep: int, distance: int = 1) -> None:
        self.codec, self._verdict, self._keep = codec, verdict, keep
        self._distance = distance
        self._sign = 1 if codec.problem.sense == "min" else -1
        self._runners_up: dict[bytes, int] = {}
        self.best = codec.origin
        self.state = verdict.best_states[0] if verdict.best_states else codec.decode(self.best.state)
        self.objective: Objective = codec.problem._value(self.state)
        self.violation: Objective = codec.problem._violation(self.state)
        self.proved = not self.violation and (verdict.optimal or verdict.proves(self.best.energy))
        self.seconds, self.found_by = 0.0, "start"

    def submit(self, finds: Iterable[Found], seconds: float = 0.0, steers: bool = True) -> bool:
        """Take in what searches found, the first of equals first. Returns whether the objective improved.

        States from a round that will be played again must not steer, or it would take another course.
        """
        lowest = self.best
        for found in finds:
            lowest = found if found.energy < lowest.energy else lowest
            if steers:
                self._list(found)
        if lowest is self.best:
            return False
        if steers:
            self._list(self.best)
            self.best = lowest
        proves = steers and self._verdict.proves(lowest.energy)
        return self._report(self.codec.decode(lowest.state), seconds, lowest.by, steers, proves)

    def submit_state(self, state: State, seconds: float | None = None, wins_ties: bool = False) -> bool:
        """The same for a state in the user's variables, which never steers: it may have no packed form."""
        return self._report(state, self.seconds if seconds is None else seconds, self.found_by, wins_ties)

    def solutions(self) -> list[tuple[Objective, State]]:
        """Best first. The search seldom lingers beside a good state, so the neighbours are looked at here."""
        listed, codec = {self.state.tobytes(): (self.objective, self.state)}, self.codec
        if self._keep > 1 and not self.violation:
            for state in self._verdict.best_states or [
                codec.decode(np.frombuffer(key, np.uint8)) for key in self._with_neighbours()
            ]:
                if codec.problem.feasible(state):
                    listed.setdefault(state.tobytes(), (codec.problem.objective(state), state))
        solutions, fixed = list(listed.values()), int(self.proved)
        solutions[fixed:] = sorted(solutions[fixed:], key=lambda solution: self._sign * solution[0])
        return far_apart(solutions, self._distance, self._keep, itemgetter(1))

    def save(self) -> dict[str, Any]:
        return {
            "energy": self.best.energy,
            "state": self.best.state,
            "runner_up_energies": list(self._runners_up.values()),
            "runner_up_states": np.frombuffer(b"".join(self._runners_up), np.uint8),
        }

    def load(self, saved: dict[str, Any]) -> None:
        best, energies = Found(saved["energy"], saved["state"]), saved["runner_up_energies"]
        self.submit([best])
        self.best = best
        states = saved["runner_up_states"].reshape(len(energies), self.best.state.size)
        self._runners_up = {row.tobytes(): energy for row, energy in zip(states, energies, strict=True)}

    def _report(self, state: State, seconds: float, by: str, wins_ties: bool, proves: bool = False) -> bool:
        problem = self.codec.problem
        # A float cannot show that a state is as good as one that is proved optimal.
        violation = problem._violation(state)
        if violation > self.violation or (self.proved and isinstance(self.objective, float)):
            return False
        objective, proves = problem._value(state), proves and not violation
        if improved := violation < self.violation or self._sign * objective < self._sign * self.objective:
            self.seconds, self.found_by = seconds, by or self.found_by
        if improved or proves or (wins_ties and objective == self.objective):
            self.objective, self.violation, self.state = objective, violation, state
        self.proved |= proves
        return improved

    def _list(self, found: Found) -> None:
        if self._keep > 1 and found.energy < INFEASIBLE:
            self._runners_up[found.state.tobytes()] = found.energy
            if len(self._runners_up) > 2 * self._keep:
                self._runners_up = self._best_of(self._runners_up)

    def _best_of(self, energies: dict[bytes, int]) -> dict[bytes, int]:
        ranked, unpack = sorted(energies.items(), key=itemgetter(1)), self.codec.landscape.unpack
        return dict(
            far_apart(
                ranked, self._distance, self._keep, lambda item: unpack(np.frombuffer(item[0], np.uint8))
            )
        )

    def _with_neighbours(self) -> dict[bytes, int]:
        best = self._best_of({self.best.state.tobytes(): self.best.energy} | self._runners_up)
        if self._distance > 1:
            return self._with_distant(best)
        seen: set[bytes] = set()
        for _ in range(min(4 * self._keep, MOST_PROBES)):
            key = next((key for key in best if key not in seen), None)
            if key is None:
                break
            seen.add(key)
            for merit, state in self.codec.probe.neighbours(np.frombuffer(key, np.uint8), self._keep):
                if merit < INFEASIBLE:
                    best[state.tobytes()] = merit
            best = self._best_of(best)
        return best

    def _with_distant(self, best: dict[bytes, int]) -> dict[bytes, int]:
        probe = self.codec.probe
        if isinstance(probe, Probe) and can_afford(self.codec, self._distance, self._keep):
            for count in range(1, self._keep):
                kept = [np.frombuffer(key, np.uint8) for key in best][:count]
                if found := walk_away(probe, kept, self._distance):
                    best = self._best_of(best | {found.state.tobytes(): found.energy})
        return best
