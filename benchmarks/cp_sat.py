"""OR-Tools' CP-SAT on the assignment model, with one worker: `pip install ortools`.

It reads a problem from standard input and prints its trace. It is a program of its own, because
OR-Tools and highspy each bring a HiGHS, and cannot be loaded together.
"""

import json
import sys
from time import perf_counter


def main() -> None:
    """Solve for the least cost, with at most so many bins of each type."""
    from ortools.sat.python import cp_model

    weights, demands, bin_types, limit = json.load(sys.stdin)
    start, model, trace = perf_counter(), cp_model.CpModel(), []
    holders, costs = [[] for _ in demands], []
    for capacity, cost, count in bin_types:
        used = [model.new_bool_var("") for _ in range(count)]
        costs += [cost * each for each in used]
        for place, is_used in enumerate(used):
            if perf_counter() > start + limit:
                return print("[]")
            model.add_implication(is_used, used[max(place - 1, 0)])
            copies = [model.new_int_var(0, demand, "") for demand in demands]
            for room, sizes in zip(capacity, zip(*weights, strict=True), strict=True):
                model.add(cp_model.LinearExpr.weighted_sum(copies, sizes) <= room * is_used)
            for own, number in zip(holders, copies, strict=True):
                own.append(number)
    for own, demand in zip(holders, demands, strict=True):
        model.add(sum(own) == demand)
    model.minimize(sum(costs))

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            trace.append((perf_counter() - start, self.objective_value, self.best_objective_bound))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = max(0.0, start + limit - perf_counter())
    solver.solve(model, Listener())
    return print(json.dumps(trace))


if __name__ == "__main__":
    main()
