"""A whole kernel in the neutral form: all that a printer needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symstefan.kernels import code
from symstefan.kernels.assembly import Assembly, Lowered
from symstefan.kernels.code import Routine
from symstefan.kernels.forms import op
from symstefan.kernels.formulas import Formula
from symstefan.kernels.linking import Linker
from symstefan.kernels.lowering import lower
from symstefan.model.problem import Problem


@dataclass(frozen=True)
class Precision:
    """What is computed wide. A wide result needs wide constants."""

    constants: bool = False
    results: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Result:
    """The routine takes the formula's arguments, and then parameters and results of `setup` by name."""

    formula: Formula
    routine: Routine

    @property
    def arguments(self) -> tuple[str, ...]:
        return self.routine.arguments[: len(self.formula.arguments)]

    @property
    def stored(self) -> tuple[str, ...]:
        return self.routine.arguments[len(self.formula.arguments) :]


@dataclass(frozen=True)
class Program:
    """`check` and `setup` take all parameters.

    `check` gives the number, from 1, of the first of `assumptions` that fails, or 0. `setup` gives the roots, NaN if
    there is none, and then the constants. `routines` are all that these and the results call.
    """

    problem: Problem
    defaults: dict[str, float | None]
    assumptions: tuple[str, ...]
    roots: tuple[str, ...]
    check: Routine
    setup: Routine
    results: tuple[Result, ...]
    routines: tuple[Routine, ...]
    notes: tuple[str, ...] = ()

    @property
    def all_routines(self) -> tuple[Routine, ...]:
        return (self.check, self.setup, *(result.routine for result in self.results), *self.routines)


def check_routine(linker: Linker, parameters: Sequence[sp.Symbol], conditions: Sequence[sp.Expr]) -> Routine:
    steps = {"failed#0": sp.S.Zero}
    for index, condition in reversed(list(enumerate(conditions, 1))):
        steps[f"failed#{len(steps)}"] = op("select", condition, sp.Symbol(f"failed#{len(steps) - 1}"), index)
    routine = lower("check", parameters, steps, False, "The number of the first assumption that fails, or 0.")
    return linker.link(replace(routine, results=routine.results[-1:]), False)


def build(assembly: Assembly, results: Sequence[Lowered], precision: Precision, native: frozenset[str]) -> Program:
    problem, linker = assembly.problem, Linker(assembly.sources, native)
    texts, conditions = zip(*assembly.assumptions(), strict=True) if assembly.assumptions() else ((), ())
    check = check_routine(linker, assembly.parameters, conditions)

    # A wide number is stored under its name and a '#'; the name alone is that of the nearest double.
    computed = {sp.Symbol(name): expr for name, expr in assembly.roots.items()} | dict(assembly.constants)
    widened = {symbol: sp.Symbol(f"{symbol}#wide") for symbol in computed if precision.constants}
    linked = []
    for index, lowered in enumerate(results, 1):
        wide = lowered.formula.name in precision.results
        linked.append(_result(assembly, linker, lowered, f"result_{index}", widened if wide else None))
    steps = {widened.get(symbol, symbol).name: expr.xreplace(widened) for symbol, expr in computed.items()}
    setup = lower(
        "setup", assembly.parameters, steps, precision.constants, "The roots, and the constants of the results."
    )
    rounded = tuple(
        code.Assign(symbol.name, code.call("rough", code.Name(wide.name))) for symbol, wide in widened.items()
    )
    needed = [name for result in linked for name in result.stored if name not in problem.parameters]
    setup = replace(setup, body=setup.body + rounded, results=tuple(dict.fromkeys([*problem.roots, *needed])))
    return Program(
        problem,
        {name: None if each.default is None else float(each.default) for name, each in problem.parameters.items()},
        tuple(texts),
        tuple(problem.roots),
        check,
        linker.link(setup, precision.constants),
        tuple(linked),
        tuple(linker.routines.values()),
    )


def _result(
    assembly: Assembly, linker: Linker, lowered: Lowered, name: str, widened: dict[sp.Symbol, sp.Symbol] | None
) -> Result:
    wide, renamed = widened is not None, widened or {}
    formula = lowered.formula
    steps = {step: expr.xreplace(renamed) for step, expr in assembly.steps(lowered).items()}
    arguments = (*formula.arguments, *(renamed.get(symbol, symbol) for symbol in lowered.stored))
    signature = f"{formula.name}({', '.join(symbol.name for symbol in formula.arguments)})"
    routine = lower(name, arguments, steps, wide, signature, assembly.space)
    routine = replace(routine, results=("value#",), pairs=frozenset(symbol.name for symbol in renamed.values()))
    if wide:
        rounded = code.Assign("rounded#", code.call("rough", code.Name("value#")))
        routine = replace(routine, body=(*routine.body, rounded), results=(rounded.name,))
    return Result(formula, linker.link(routine, wide))
