"""What can be proved about a problem. Every proof holds for the user's coefficients as exact fractions."""

import numpy as np

from pns_dist.kernels.constrained.landscapes import CompoundLandscape
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.problems import Problem
from pns_dist.problems.forms import Formulation, State
from pns_dist.problems.presolve.exact import TINY, best_states
from pns_dist.problems.presolve.tabulation import best_of_all


class Proof:
    """The two ways to prove a state optimal: its energy reaches a bound, or no other state is left.

    A state that is proved optimal is the one to report. An objective that is a float cannot overrule it, or
    break a tie with it, since states of different worth can round to the same float.

    Attributes:
        goal: A state of this energy or less decodes to an optimal one. -WORST if no energy proves that.
        enumerated: The best `keep` feasible states, best first, if every state of the form was looked at
            or ruled out.
        settled: Whether the first of those is proved optimal.
        notes: What to tell the user, after the formulation's own notes.
        warning: The formulation's, unless rounding has turned out not to matter.
    """

    def __init__(
        self, problem: Problem, formulation: Formulation, landscape: Landscape, keep: int, may_enumerate: bool
    ) -> None:
        self.goal: int = formulation.lower_bound if formulation.conclusive else -WORST
        self.enumerated: list[State] = []
        self.settled = False
        self.notes: tuple[str, ...] = ()
        if not landscape.size:
            only = [formulation.decode(np.zeros(0, landscape.value_type))]
            exact = only if self.goal >= 0 else best_states(problem, keep, formulation.fixed)
            self.enumerated, self.settled = exact or only, exact is not None
        elif isinstance(landscape, CompoundLandscape):
            exact = best_states(problem, keep, formulation.fixed) if may_enumerate else None
            self.enumerated, self.settled = exact or [], bool(exact)
            if exact is not None:
                self.notes = (
                    f"Presolving looked at every state{'' if exact else ', and none is feasible'}.",
                )
        elif may_enumerate and landscape.size <= TINY:
            exact = best_states(problem, keep, formulation.fixed) if formulation.error else None
            if exact:
                self.enumerated, self.settled = exact, True
            else:
                best = best_of_all(formulation.form, keep)
                self.enumerated = [formulation.decode(bits) for _, bits in best]
                self.settled = not formulation.error or best[0][0] <= self.goal
            self.notes = (f"Presolving looked at all {2**landscape.size:,} states.",)
        elif may_enumerate and keep == 1 and formulation.optimum is not None:
            self.enumerated, self.settled = [formulation.decode(formulation.optimum)], True
            self.notes = ("Presolving found the best state by dynamic programming.",)
        if self.enumerated and not self.settled:
            self.notes += (
                "Presolving worked on rounded coefficients, so its best state is not proved optimal.",
            )
        self.warning = None if self.settled else formulation.warning
