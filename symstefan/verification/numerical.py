"""Checking a claim on numerical solutions. That is evidence: it neither proves nor refutes."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import sympy as sp

from symstefan.errors import InputError, SymstefanError
from symstefan.model.printing import number_text
from symstefan.model.problem import Problem
from symstefan.model.relations import Relation, Statement
from symstefan.proof.results import Outcome
from symstefan.reference.estimated import Request, estimate
from symstefan.reference.inputs import check_assumptions
from symstefan.solvers.interface import Estimate

DIGITS = 6
Run = Mapping[sp.Symbol, sp.Rational]


def checked_numerically(
    statement: Statement, problem: Problem, runs: list[Run], places: Mapping[str, list[sp.Rational]]
) -> Outcome:
    """Each run gives the parameters of one solution. `places` gives a front or the time, and any coordinates."""
    clock = next(name for name in places if name in problem.fronts or name == str(problem.time))
    space = [sp.Symbol(name) for name in places if name != clock]
    wanted = {}
    for index, relation in enumerate(statement.relations):
        wanted |= {f"left {index}": relation.left, f"right {index}": relation.right}
    points = [dict(zip(space, point, strict=True)) for point in product(*(places[symbol.name] for symbol in space))]
    requests = [Request(clock, reading, point, wanted) for reading in places[clock] for point in points]
    count = 0
    for run in runs:
        for request, row in zip(requests, estimate(problem, run, requests, DIGITS, lambda _: None), strict=True):
            where = {**run, clock: request.reading, **request.point}
            place = ", ".join(f"{name} = {number_text(value)}" for name, value in where.items())
            if isinstance(row, SymstefanError):
                return Outcome("undecided", f"there is no numerical solution at {place}: {row}")
            sides = [side for side in row.values() if side is not None]
            if len(sides) < len(row):
                continue  # The point lies outside a field's region.
            for relation, left, right in zip(statement.relations, sides[::2], sides[1::2], strict=True):
                if not _holds(relation, left, right):
                    gap = float(left.value - right.value)
                    return Outcome("undecided", f"the numerical solution does not bear it out: {gap:.6g} at {place}")
            count += 1
    if not count:
        return Outcome("undecided", "none of the points lies where its fields live")
    solutions = "; ".join(", ".join(f"{name} = {number_text(value)}" for name, value in run.items()) for run in runs)
    grid = " and ".join(f"{name} = {', '.join(map(number_text, values))}" for name, values in places.items())
    return Outcome("checked", f"it held to {DIGITS - 1} digits at {count} points ({grid}) of the solutions for {solutions}")


def _holds(relation: Relation, left: Estimate, right: Estimate) -> bool:
    gap, error = left.value - right.value, left.error + right.error
    if abs(gap) > error:
        return relation.holds_for_sign(1 if gap > 0 else -1)
    return relation.holds_for_sign(0) and error * 10 ** (DIGITS - 1) <= max(abs(left.value), abs(right.value))


def run_of(problem: Problem, given: Mapping[str, object], conditions: tuple[Relation, ...]) -> Run:
    """The parameters of one solution: those given, and the defaults."""
    run = {}
    for name, parameter in problem.parameters.items():
        if name not in given and parameter.default is None:
            raise InputError(f"'{name}' has no default. Give it in each run.")
        run[parameter.symbol] = parameter.read(str(given[name])) if name in given else parameter.default
    if stray := given.keys() - problem.parameters.keys():
        raise InputError(f"'{min(stray)}' is not a parameter of {problem.name}. Give coordinates and fronts in `at`.")
    check_assumptions(problem, run)
    if any(condition.xreplace(run).truth() is False for condition in conditions):
        raise InputError(f"the run {dict(given)} breaks what is assumed here. Choose other values.")
    return run
