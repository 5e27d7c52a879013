"""Runs an exact solver on a model read as JSON from standard input, and prints its values and its seconds.

It is a program of its own, since OR-Tools and highspy cannot be loaded into one process.
"""

import json
import math
import sys
from fractions import Fraction
from typing import Any


def cp_sat(model: dict[str, Any]) -> tuple[list[int] | None, float]:
    from ortools.sat.python import cp_model

    program, solver = cp_model.CpModel(), cp_model.CpSolver()
    bounds = model["bounds"]
    x = [program.new_int_var(low, high, "") for low, high in bounds]
    for terms, low, high in model["rows"]:
        # It takes whole coefficients alone, so a row of decimals is scaled up.
        scale = math.lcm(*(Fraction(str(a)).denominator for _, a in terms))
        total = sum(round(a * scale) * x[i] for i, a in terms)
        least, most = max(low * scale - 1e-6, -(2**60)), min(high * scale + 1e-6, 2**60)
        program.add_linear_constraint(total, math.ceil(least), math.floor(most))
    objective = [c * x[i] for i, c in model["linear"]]
    for i, j, c in model["quadratic"]:
        corners = [a * b for a in bounds[i] for b in bounds[j]]
        product = program.new_int_var(min(0, *corners), max(corners), "")
        program.add_multiplication_equality(product, [x[i], x[j]])
        objective.append(c * product)
    program.minimize(sum(objective))

    class Watch(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            if self.objective_value <= model["target"]:
                self.stop_search()

    parameters = solver.parameters
    parameters.max_time_in_seconds, parameters.num_workers = model["seconds"], 2
    parameters.random_seed = model["seed"]
    found = solver.solve(program, Watch()) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return [solver.value(each) for each in x] if found else None, solver.wall_time


def highs(model: dict[str, Any]) -> tuple[list[int] | None, float]:
    import highspy

    solver, costs = highspy.Highs(), dict(model["linear"])
    options = {"time_limit": float(model["seconds"]), "objective_target": model["target"], "mip_rel_gap": 0.0}
    for option, value in {"output_flag": False, "random_seed": model["seed"], **options}.items():
        solver.setOptionValue(option, value)
    for i, (low, high) in enumerate(model["bounds"]):
        solver.addIntegral(low, high, costs.get(i, 0))
    for terms, low, high in model["rows"]:
        solver.addRow(low, high, len(terms), [i for i, _ in terms], [a for _, a in terms])
    solver.run()
    solution = solver.getSolution()
    return list(map(round, solution.col_value)) if solution.value_valid else None, solver.getRunTime()


if __name__ == "__main__":
    print(json.dumps({"cp-sat": cp_sat, "highs": highs}[sys.argv[1]](json.load(sys.stdin))))
