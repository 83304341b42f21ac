"""Kernels for one set of parameters."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import sympy as sp

from symstefan.errors import InputError
from symstefan.kernels import code
from symstefan.kernels.assembly import Lowered
from symstefan.kernels.design import Design
from symstefan.kernels.forms import TRUE, all_of, choose, mapped, name_of, op
from symstefan.kernels.languages.numpy import NATIVE
from symstefan.kernels.linking import Linker
from symstefan.kernels.polynomials import Fitter, branchless
from symstefan.kernels.program import Precision, Program, build, check_routine, result_of
from symstefan.kernels.running import Runner
from symstefan.model.printing import number_text

_TESTS: dict[str, Callable[[float, float], bool]] = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne}
_FALSE = op("not", TRUE)
NOTE = "The parameters are frozen: solve refuses any others."


def frozen(design: Design, parameters: Mapping[sp.Symbol, sp.Rational], native: frozenset[str], compiled: bool) -> Program:
    """A `compiled` language gets code that its compiler can vectorise."""
    trial = design.trial
    given = {symbol.name: float(value) for symbol, value in parameters.items()}
    known = given | _constants(design, given)
    if missing := [root for root in trial.problem.roots if math.isnan(known[root].real)]:
        raise InputError(f"{trial.problem.document.origin}: no root {missing[0]} was found for these parameters. Change them.")
    doubles = {name: value.real for name, value in known.items()}
    wide = design.precision.results and design.precision.results & trial.at(given).precision().results
    precision = Precision(True, wide, wide & design.precision.guarded)
    fitter, results = Fitter(trial.assembly, doubles), []
    for plain, careful in zip(trial.results, design.results, strict=True):
        lowered = careful if careful.formula.name in wide else plain
        lowered = replace(lowered, expr=_decided(lowered.expr, doubles))
        if lowered.formula.name not in wide:
            expr = fitter.fitted(lowered)
            lowered = replace(lowered, expr=branchless(expr, trial.assembly) if compiled else expr)
        results.append(lowered)
    return frozen_program(design, results, precision, parameters, known, native)


def _constants(design: Design, given: Mapping[str, float]) -> dict[str, complex]:
    """Wide, each as the complex number that holds its pair."""
    results = design.trial.results + design.results
    precision = Precision(True, frozenset(lowered.formula.name for lowered in results))
    stubs = [replace(lowered, expr=sp.Add(*lowered.stored), starts=False) for lowered in results]
    solved = Runner(build(design.trial.assembly, stubs, precision, NATIVE)).solved({name: np.array([value]) for name, value in {**given, "#decades": 0.0}.items()})
    found = {name: complex(np.ravel(value)[0]) for name, value in solved.items() if name not in given}
    return found | {name.removesuffix("#wide"): value for name, value in found.items() if name.endswith("#wide")}


def _decided(expr: sp.Expr, known: Mapping[str, float]) -> sp.Expr:
    """Without the cases that the parameters rule out."""
    if expr.is_Atom:
        return expr
    name, arguments = name_of(expr), [_decided(each, known) for each in expr.args]
    if name in _TESTS and all(symbol.name in known for symbol in expr.free_symbols):
        sides = [each.xreplace({symbol: sp.Float(known[symbol.name]) for symbol in each.free_symbols}) for each in arguments]
        if all(side.is_Number for side in sides):
            return TRUE if _TESTS[name](*map(float, sides)) else _FALSE
    if name == "and":
        return _FALSE if _FALSE in arguments else all_of(arguments)
    if name == "not" and arguments[0] == _FALSE:
        return TRUE
    if name == "choose":
        return arguments[2] if arguments[0] == _FALSE else choose(*arguments)
    return mapped(expr, arguments)


def frozen_program(
    design: Design,
    results: Sequence[Lowered],
    precision: Precision,
    parameters: Mapping[sp.Symbol, sp.Rational],
    known: Mapping[str, complex],
    native: frozenset[str],
) -> Program:
    """Each routine holds its constants as numbers."""
    assembly = design.trial.assembly
    problem, linker = assembly.problem, Linker(assembly.sources, native)
    widened = {sp.Symbol(name): sp.Symbol(f"{name}#wide") for name in known if name not in problem.parameters}

    def assignments(names: Sequence[str]) -> code.Block:
        def value(name: str) -> code.Expression:
            high, low = (code.number(part) for part in (known[name].real, known[name].imag))
            return code.call("pair", high, low) if name.endswith("#wide") else high

        return tuple(code.Assign(name, value(name)) for name in names)

    linked = []
    for index, lowered in enumerate(results, 1):
        result = result_of(assembly, linker, lowered, index, precision, widened)
        routine = replace(result.routine, arguments=result.arguments, body=assignments(result.stored) + result.routine.body)
        linked.append(replace(result, routine=code.pruned(routine)))
    symbols = assembly.parameters
    check = check_routine(linker, symbols, [op("==", symbol, sp.Rational(Fraction(float(parameters[symbol])))) for symbol in symbols])
    roots = tuple(problem.roots)
    return Program(
        problem,
        {symbol.name: float(parameters[symbol]) for symbol in symbols},
        tuple(f"{symbol} is frozen at {number_text(parameters[symbol])}" for symbol in symbols),
        roots,
        check,
        code.Routine("setup", check.arguments, assignments(roots), roots, "The roots."),
        tuple(linked),
        tuple(linker.routines.values()),
        (NOTE,),
    )
