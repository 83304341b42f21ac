"""Choosing, by trial, the cheapest form of a problem's kernel that is accurate."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice, permutations
from typing import Any

import numpy as np
import sympy as sp

from symstefan.errors import NoAnswerError
from symstefan.kernels import sampling
from symstefan.kernels.assembly import Assembly, Lowered
from symstefan.kernels.formulas import Formula, formulas_of
from symstefan.kernels.languages.numpy import NATIVE
from symstefan.kernels.program import Precision, Program, build
from symstefan.kernels.removable import with_limits, with_series
from symstefan.kernels.running import Columns, Runner
from symstefan.model.problem import Problem, Root

_SAMPLES, _SAMPLES_WITH_INTEGRALS = 400, 24
_TOLERATED = 3
"""Roundings of error at the samples. The target everywhere is 8."""
_MOST_ARRANGEMENTS = 12


class Trial:
    """One arrangement of the roots' equations, in doubles, at sampled points."""

    def __init__(
        self, problem: Problem, formulas: Sequence[Formula], systems: Sequence[Sequence[Root]], seed: int = 0
    ) -> None:
        self.problem, self.formulas, self.assembly = problem, formulas, Assembly(problem, systems)
        self.results = tuple(map(self.assembly.lowered, formulas))
        self.edges = sampling.landmarks(formulas)
        self.marks = tuple(self.assembly.lowered(formula) for formulas in self.edges.values() for formula in formulas)
        self.runner = Runner(build(self.assembly, self.results + self.marks, Precision(), NATIVE))
        integrals = any(name.startswith("integra") for name in self.assembly.sources)
        self.columns = self.sample(_SAMPLES_WITH_INTEGRALS if integrals else _SAMPLES, seed)
        choices = [name for name, parameter in problem.parameters.items() if parameter.choices]
        self.inputs = [name for name in problem.parameters if name not in choices] + [each.name for each in self.edges]

    def sample(self, count: int, seed: int) -> Columns:
        random = np.random.default_rng(seed)
        parameters = sampling.sample_parameters(self.problem, self.runner, count, random)
        if not len(parameters["#decades"]):
            return {}
        return sampling.sample_arguments(self.problem, self.runner, self.edges, self.runner.solved(parameters), random)

    def at(self, parameters: Mapping[str, float]) -> "Trial":
        """The same trial for one set of parameters."""
        count = len(self.columns["#decades"]) if self.columns else _SAMPLES_WITH_INTEGRALS
        columns = {name: np.full(count, value) for name, value in {**parameters, "#decades": 4.0}.items()}
        fixed, random = copy(self), np.random.default_rng(0)
        fixed.columns = sampling.sample_arguments(self.problem, self.runner, self.edges, self.runner.solved(columns), random)
        return fixed

    @property
    def success(self) -> float:
        """How often the roots were found near the default parameters."""
        near = self.columns["#decades"] < 1 if self.columns else np.array([])
        return float(np.mean(self.columns["#solved"][near])) if near.any() else 1.0

    def precision(self) -> Precision:
        """Doubles are held against wide numbers. What differs by too much is widened, a step at a time."""
        names = [lowered.formula.name for lowered in self.results]
        if not self.columns or not self.columns["#solved"].any():
            return Precision(True, frozenset(names))
        everything = [*self.problem.roots, *names]
        true = self.values(Precision(True, frozenset(names)), everything + self._mark_names)
        clear = self.is_clear_of_edges(self.columns, true)
        found = {name: self.runner.values(name, self.columns) for name in everything}

        def inaccurate(found: Columns, slack: Mapping[str, Any]) -> list[str]:
            errors = {name: sampling.roundings(found[name], true[name], slack[name]) for name in found if name in slack}
            return [name for name, error in errors.items() if np.max(error, where=clear, initial=0) > _TOLERATED]

        suspects = inaccurate(found, dict.fromkeys(everything, 0))
        slack = sampling.sensitivities(self.runner, self.columns, self.inputs, suspects) if suspects else {}
        if not (failing := inaccurate(found, slack)):
            return Precision()
        wide = frozenset(inaccurate(self.values(Precision(True), failing), slack))
        if not wide:
            return Precision(True)
        return Precision(True, wide, wide - {*inaccurate(self.values(Precision(True, wide, wide), sorted(wide)), slack)})

    @property
    def _mark_names(self) -> list[str]:
        return [lowered.formula.name for lowered in self.marks]

    def is_clear_of_edges(self, columns: Columns, true: Columns | None = None) -> np.ndarray:
        """Within the error of a front, a point may rightly fall on either side of it."""
        true = true or self.values(Precision(True), self._mark_names, columns)
        clear = np.ones(len(columns["#decades"]), bool)
        for symbol, formulas in self.edges.items():
            for formula in formulas:
                edge = true[formula.name]
                with np.errstate(all="ignore"):
                    doubt = 2.0**-40 * np.abs(edge) + 4096 * np.abs(edge - self.runner.values(formula.name, columns))
                    clear &= formula.expr.is_number | ~(np.abs(columns[symbol.name] - edge) < doubt)
        return clear

    def values(self, precision: Precision, names: Sequence[str], columns: Columns | None = None) -> Columns:
        results = [lowered for lowered in self.results + self.marks if lowered.formula.name in names]
        runner = Runner(build(self.assembly, results, precision, NATIVE))
        solved = runner.solved(columns or self.columns)
        return {name: runner.values(name, solved) for name in names}


@dataclass(frozen=True)
class Design:
    trial: Trial
    results: tuple[Lowered, ...]
    precision: Precision

    def program(self, native: frozenset[str]) -> Program:
        return build(self.trial.assembly, self.results, self.precision, native)


def design(problem: Problem) -> Design:
    formulas = [replace(formula, expr=with_limits(formula, problem)) for formula in formulas_of(problem)]
    if not formulas and not problem.roots:
        mend = "`symstefan derive` may find one, and --freeze makes a kernel of the numerical solution."
        raise NoAnswerError(f"{problem.name}: there is no [solution] and no closed-form output to export. {mend}")
    trials = []
    for systems in islice(_arrangements(problem.root_systems()), _MOST_ARRANGEMENTS):
        trials.append(Trial(problem, formulas, systems))
        if trials[-1].success > 0.5:
            break
    trial = max(trials, key=lambda each: each.success)
    precision = trial.precision()
    results = (
        trial.assembly.lowered(replace(formula, expr=with_series(formula, problem)))
        if formula.name in precision.results
        else lowered
        for formula, lowered in zip(formulas, trial.results, strict=True)
    )
    return Design(trial, tuple(results), precision)


def _arrangements(systems: list[tuple[Root, ...]]) -> Iterator[list[tuple[Root, ...]]]:
    """As the file has them; then each system in other orders, and with its equations dealt out differently."""
    yield systems
    for index, system in enumerate(systems):
        for equations in permutations([root.equation for root in system]):
            dealt = [replace(root, equation=equation) for root, equation in zip(system, equations, strict=True)]
            for order in permutations(dealt):
                if order != system and order[-1].symbol in sp.S(order[-1].equation.difference).free_symbols:
                    yield [*systems[:index], order, *systems[index + 1 :]]
