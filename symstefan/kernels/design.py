"""Choosing, by trial, the cheapest form of a problem's kernel that is accurate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, permutations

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


@dataclass(frozen=True)
class Design:
    assembly: Assembly
    results: tuple[Lowered, ...]
    precision: Precision

    def program(self, native: frozenset[str]) -> Program:
        return build(self.assembly, self.results, self.precision, native)


class Trial:
    """One arrangement of the roots' equations, in doubles, at sampled points."""

    def __init__(
        self, problem: Problem, formulas: Sequence[Formula], systems: Sequence[Sequence[Root]], seed: int = 0
    ) -> None:
        self.problem, self.assembly = problem, Assembly(problem, systems)
        self.results = tuple(map(self.assembly.lowered, formulas))
        self.edges = sampling.landmarks(formulas)
        marks = tuple(self.assembly.lowered(formula) for formulas in self.edges.values() for formula in formulas)
        self.runner = Runner(build(self.assembly, self.results + marks, Precision(), NATIVE))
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

    @property
    def success(self) -> float:
        """How often the roots were found near the default parameters."""
        near = self.columns["#decades"] < 1 if self.columns else np.array([])
        return float(np.mean((self.columns["#solved"] & np.ones(len(near), bool))[near])) if near.any() else 1.0

    def precision(self) -> Precision:
        """Doubles are held against wide numbers. What differs by too much is widened: first the constants alone."""
        names = [lowered.formula.name for lowered in self.results]
        if not self.columns:
            return Precision(True, frozenset(names))
        everything = [*self.problem.roots, *names]
        true = self._values(Precision(True, frozenset(names)), everything)
        found = {name: self.runner.values(name, self.columns) for name in everything}
        suspects = [name for name in everything if sampling.roundings(found[name], true[name], 0).max() > _TOLERATED]
        slack = sampling.sensitivities(self.runner, self.columns, self.inputs, suspects) if suspects else {}

        def inaccurate(found: Columns) -> list[str]:
            return [
                name
                for name in slack
                if name in found and sampling.roundings(found[name], true[name], slack[name]).max() > _TOLERATED
            ]

        if not (failing := inaccurate(found)):
            return Precision()
        return Precision(True, frozenset(inaccurate(self._values(Precision(True), failing))))

    def _values(self, precision: Precision, names: Sequence[str]) -> Columns:
        results = [lowered for lowered in self.results if lowered.formula.name in names]
        runner = Runner(build(self.assembly, results, precision, NATIVE))
        kept = self.columns["#solved"] & np.ones(len(self.columns["#decades"]), bool)
        first = int(np.argmax(kept))
        inputs = {
            name: np.where(kept, self.columns[name], self.columns[name][first]) for name in self.problem.parameters
        }
        solved = runner.solved(self.columns | inputs)
        return {name: np.where(kept, runner.values(name, solved), np.nan) for name in names}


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
    return Design(trial.assembly, tuple(results), precision)


def _arrangements(systems: list[tuple[Root, ...]]) -> Iterator[list[tuple[Root, ...]]]:
    """As the file has them; then each system in other orders, and with its equations dealt out differently."""
    yield systems
    for index, system in enumerate(systems):
        for equations in permutations([root.equation for root in system]):
            dealt = [replace(root, equation=equation) for root, equation in zip(system, equations, strict=True)]
            for order in permutations(dealt):
                if order != system and order[-1].symbol in sp.S(order[-1].equation.difference).free_symbols:
                    yield [*systems[:index], order, *systems[index + 1 :]]
