"""`pns-dist check`."""

from argparse import ArgumentParser, Namespace

from pns_dist.api.options import check_settings
from pns_dist.api.wording import aligned, breaches, by_name
from pns_dist.cli import flags, output
from pns_dist.problems import Constrained
from pns_dist.problems.formats.solutions import read_solution

WORST_SHOWN = 20


def configure(parser: ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a file that holds one state")
    flags.add_tolerance(parser)
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")


def execute(arguments: Namespace) -> None:
    tolerance = check_settings(vars(arguments)).tolerance
    problem, description = flags.read_problem(arguments)
    problem, state = problem._with_tolerance(tolerance), read_solution(problem, arguments.solution)
    objective, violations = problem.objective(state), problem.violations(state)
    penalties = problem.penalties(state) if isinstance(problem, Constrained) else {}
    feasible = not violations
    if arguments.json:
        verdict = {"objective": objective, "sense": problem.sense, "feasible": feasible}
        output.show(verdict | {"violations": by_name(violations), "description": description})
    else:
        rows = {
            "problem": description,
            "objective": str(objective),
            "penalties": breaches(penalties, WORST_SHOWN),
            "breaks": breaches(violations, WORST_SHOWN),
            "feasible": "yes" if feasible else "no",
        }
        output.show(aligned(rows.items()))
