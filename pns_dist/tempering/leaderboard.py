"""The best states so far, and their objectives, recomputed from the user's own coefficients."""

from typing import Any

import numpy as np

from pns_dist.kernels.models import WORST
from pns_dist.kernels.populations import unpack
from pns_dist.kernels.probe import Probe
from pns_dist.problems import Problem
from pns_dist.problems.forms import Formulation, State
from pns_dist.tempering.proof import Proof
from pns_dist.tempering.rounds import Found, Report

Objective = int | float
MOST_PROBES = 200


class Leaderboard:
    """`champion` is the best by the form's energy, and steers the search. `state` is the best to report.

    They differ when decimals were rounded, or when a state comes from outside the completed rounds.
    """

    def __init__(
        self, problem: Problem, formulation: Formulation, proof: Proof, keep: int, champion: Found
    ) -> None:
        self._problem, self._formulation, self._keep = problem, formulation, keep
        self._sign = 1 if problem.sense == "min" else -1
        self._runners_up: dict[bytes, int] = {}
        self.champion, self._glimpsed = champion, WORST
        self._proof, self.proved = proof, proof.settled or champion.energy <= proof.goal
        self.state = proof.enumerated[0] if proof.enumerated else self._decode(champion.state)
        self.objective: Objective = problem.objective(self.state)

    @property
    def lowest(self) -> int:
        return min(self.champion.energy, self._glimpsed)

    def crown(self, found: Found) -> bool:
        """Consider a state from a completed round. Returns whether the objective improved."""
        if found.energy >= self.champion.energy:
            return False
        self._list(self.champion)
        self.champion = found
        return self._submit(found, wins_ties=True)

    def glimpse(self, found: Found) -> bool:
        """Consider a state from a round that was cut short, and that a resumed run will play again."""
        lowest, self._glimpsed = self.lowest, min(self._glimpsed, found.energy)
        return found.energy < lowest and self._submit(found)

    def offer(self, state: State, wins_ties: bool = False) -> bool:
        # A float cannot show that a state is as good as one that is proved optimal.
        if not self._problem.feasible(state) or (self.proved and isinstance(self.objective, float)):
            return False
        objective = self._problem.objective(state)
        improved = self._sign * objective < self._sign * self.objective
        if improved or (wins_ties and objective == self.objective):
            self.objective, self.state = objective, state
        return improved

    def harvest(self, report: Report) -> None:
        if self._keep > 1:
            for slot in np.argsort(report.merits, kind="stable")[: self._keep]:
                self._list(Found(int(report.merits[slot]), report.crew.states[slot]))
            if report.found:
                self._list(report.found)

    def solutions(self, probe: Probe) -> list[tuple[Objective, State]]:
        """Best first. The search seldom lingers beside a good state, so the neighbours are looked at here."""
        listed = {self.state.tobytes(): (self.objective, self.state)}
        if self._keep > 1:
            for state in self._proof.enumerated or [
                self._decode(np.frombuffer(key, np.uint8)) for key in self._with_neighbours(probe)
            ]:
                if self._problem.feasible(state):
                    listed.setdefault(state.tobytes(), (self._problem.objective(state), state))
        solutions, fixed = list(listed.values()), int(self.proved)
        solutions[fixed:] = sorted(solutions[fixed:], key=lambda solution: self._sign * solution[0])
        return solutions[: self._keep]

    def snapshot(self) -> dict[str, Any]:
        return {
            "champion": list(self.champion),
            "energies": list(self._runners_up.values()),
            "states": np.frombuffer(b"".join(self._runners_up), np.uint8),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.champion = Found(*snapshot["champion"])
        self._submit(self.champion)
        states = snapshot["states"].reshape(len(snapshot["energies"]), self.champion.state.size)
        self._runners_up = {
            row.tobytes(): energy for row, energy in zip(states, snapshot["energies"], strict=True)
        }

    def _submit(self, found: Found, wins_ties: bool = False) -> bool:
        state, before = self._decode(found.state), self.objective
        if self.proved or found.energy > self._proof.goal:
            return self.offer(state, wins_ties)
        self.proved, self.state, self.objective = True, state, self._problem.objective(state)
        return self.objective != before

    def _decode(self, state: np.ndarray) -> State:
        return self._formulation.decode(unpack(state, self._formulation.form.size))

    def _list(self, found: Found) -> None:
        if self._keep > 1 and found.energy < WORST:
            self._runners_up[found.state.tobytes()] = found.energy
            if len(self._runners_up) > 2 * self._keep:
                self._runners_up = self._best_of(self._runners_up)

    def _best_of(self, energies: dict[bytes, int]) -> dict[bytes, int]:
        return dict(sorted(energies.items(), key=lambda item: item[1])[: self._keep])

    def _with_neighbours(self, probe: Probe) -> dict[bytes, int]:
        best = self._best_of({self.champion.state.tobytes(): self.champion.energy} | self._runners_up)
        seen: set[bytes] = set()
        for _ in range(min(4 * self._keep, MOST_PROBES)):
            key = next((key for key in best if key not in seen), None)
            if key is None:
                break
            seen.add(key)
            merits = probe.neighbour_merits(np.frombuffer(key, np.uint8))
            cutoff = max(best.values()) if len(best) == self._keep else WORST
            for variable in np.argsort(merits, kind="stable")[: min(self._keep, np.sum(merits < cutoff))]:
                neighbour = bytearray(key)
                neighbour[variable // 8] ^= 1 << int(variable % 8)
                best[bytes(neighbour)] = int(merits[variable])
            best = self._best_of(best)
        return best
