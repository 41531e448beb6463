#!/usr/bin/env python3
"""General solvers on the pattern formulation, as an external WSP solver, on one thread.

    wsp bench suite --solver cpsat --external 'cpsat=baseline.py cpsat {task} {instance}' ...

To optimize, the SAT solvers give way to RC2, and CP-SAT gets its full linear relaxation.
"""

import argparse
import json
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from formulation import FALSE, TRUE, Bound, Formulation
from policy import Policy, UnsupportedError

# The variables that are true in a best model, or why there is none.
Answer = set[int] | Literal["unsat", "unknown"]

PYSAT_NAMES = {"cadical": "cadical195", "kissat": "kissat404", "rc2": "glucose4"}


def with_cpsat(problem: Formulation, timeout: float) -> Callable[[], Answer]:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    variables = {x: model.new_bool_var("") for x in range(1, problem.variables + 1)}
    literals = variables | {-x: ~variable for x, variable in variables.items()}

    def total(terms: list[tuple[int, int]]) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(
            [literals[x] for x, _ in terms], [weight for _, weight in terms]
        )

    for clause in problem.clauses:
        model.add_bool_or([literals[x] for x in clause])
    for bound in problem.bounds:
        constraint = model.add(total(bound.terms) <= bound.most)
        if bound.excuse != FALSE:
            constraint.only_enforce_if(literals[-bound.excuse])
    if problem.prices:
        model.minimize(total(problem.prices))
        solver.parameters.linearization_level = 2
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = timeout or float("inf")

    def run() -> Answer:
        status = solver.solve(model)
        if status != cp_model.OPTIMAL:
            return "unsat" if status == cp_model.INFEASIBLE else "unknown"
        return {x for x, variable in variables.items() if solver.boolean_value(variable)}

    return run


def add_clauses_of(bound: Bound, problem: Formulation) -> None:
    from pysat.card import CardEnc, EncType

    if all(weight == 1 for _, weight in bound.terms):
        literals = [literal for literal, _ in bound.terms]
        counter = CardEnc.atmost(literals, bound.most, problem.variables, None, EncType.seqcounter)
        problem.variables = max(problem.variables, counter.nv)
        for clause in counter.clauses:
            problem.clause(bound.excuse, *clause)
        return
    # For each sum that the terms so far can have, a literal that is true if they do.
    sums = {0: TRUE}
    for literal, weight in bound.terms:
        reached = {total + more for total in sums for more in (0, weight)}
        after = {total: problem.variable() for total in sorted(reached) if total <= bound.most}
        for total, before in sums.items():
            problem.clause(-before, after[total])
            problem.clause(-before, -literal, after.get(total + weight, bound.excuse))
        sums = after


def with_pysat(name: str, problem: Formulation, timeout: float) -> Callable[[], Answer]:
    from pysat.examples.rc2 import RC2, RC2Stratified
    from pysat.formula import WCNF
    from pysat.solvers import Solver

    for bound in problem.bounds:
        add_clauses_of(bound, problem)
    if problem.prices:
        formula = WCNF()
        formula.extend(problem.clauses)
        for literal, price in problem.prices:
            formula.append([-literal], price)
        search = RC2 if len(set(formula.wght)) == 1 else RC2Stratified
        solver = search(formula, PYSAT_NAMES["rc2"], adapt=True, exhaust=True, minz=True)
    else:
        solver = Solver(PYSAT_NAMES[name], problem.clauses)

    def run() -> Answer:
        # Not all of them can be interrupted. wsp takes this signal for a solver's own time limit.
        signal.setitimer(signal.ITIMER_REAL, timeout)
        model = solver.compute() if problem.prices else solver.solve() and solver.get_model()
        signal.setitimer(signal.ITIMER_REAL, 0)
        return set(model) if model else "unsat"

    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=["cpsat", *PYSAT_NAMES])
    parser.add_argument("task", choices=["solve", "optimize"])
    parser.add_argument("instance", type=Path)
    parser.add_argument("--timeout", type=float, default=0, help="seconds for the solver alone")
    arguments = parser.parse_args()
    try:
        problem = Formulation(Policy(arguments.instance), arguments.task == "optimize")
    except UnsupportedError as error:
        print(error, file=sys.stderr)
        print("unknown")
        return
    if arguments.solver == "cpsat":
        run = with_cpsat(problem, arguments.timeout)
    else:
        run = with_pysat(arguments.solver, problem, arguments.timeout)
    start = time.process_time()
    answer = run()
    print(f"# search_s {time.process_time() - start:.6f}")
    if isinstance(answer, str):
        print(answer)
        return
    print("# optimal\nsat")
    for step in problem.policy.steps:
        user = next(user for user, x in problem.options[None, step].items() if x in answer)
        print(f"{json.dumps(step)}: {json.dumps(user)}")


if __name__ == "__main__":
    main()
