"""Measuring a kernel against certified values."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import arb

from symstefan.errors import SymstefanError
from symstefan.kernels import sampling
from symstefan.kernels.design import Design
from symstefan.kernels.languages.numpy import NATIVE
from symstefan.kernels.running import Columns, Runner
from symstefan.precise.balls import enclose
from symstefan.precise.roots import Roots

_BITS = (128, 400, 1600)


@dataclass(frozen=True)
class Survey:
    """Sampled inputs, with the certified value and the sensitivity of each root and result. NaN if there is none."""

    columns: Columns
    true: Columns
    sensitivity: Columns

    def errors(self, name: str, found: np.ndarray) -> np.ndarray:
        """In units of 2^-52 (|f| + sum |v df/dv|)."""
        return sampling.roundings(found, self.true[name], self.sensitivity[name])


def survey(design: Design, count: int, seed: int) -> Survey:
    """At other points than those by which the design was chosen."""
    trial = design.trial
    problem, runner = trial.problem, Runner(design.program(NATIVE))
    columns = trial.sample(count, seed)
    clear = trial.is_clear_of_edges(columns)
    names = [*problem.roots, *(formula.name for formula in trial.formulas)]
    columns = {name: values[clear] for name, values in columns.items() if name in (*problem.parameters, *trial.inputs, "#decades")}
    rows = [_certified(design, {name: values[row] for name, values in columns.items() if "#" not in name}) for row in range(clear.sum())]
    true = {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}
    return Survey(columns, true, sampling.sensitivities(runner, columns, trial.inputs, names))


def _certified(design: Design, inputs: dict[str, float]) -> dict[str, float]:
    problem = design.trial.problem
    point = {sp.Symbol(name): sp.Rational(float(value)) for name, value in inputs.items() if np.isfinite(value)}
    wanted = {name: root.symbol for name, root in problem.roots.items()}
    wanted |= {formula.name: formula.stated for formula in design.trial.formulas if {*formula.arguments} <= point.keys()}
    found: dict[str, float] = {}
    try:
        roots = Roots(problem.root_systems(), point)
        for bits in _BITS[: 1 if any(expr.has(sp.Integral) for expr in wanted.values()) else None]:
            known = roots.at(bits)
            for name in wanted.keys() - found.keys():
                ball: arb = enclose(wanted[name], known, bits)
                if ball.is_finite() and (ball.rel_accuracy_bits() > 60 or ball.is_zero()):
                    found[name] = float(ball)
    except SymstefanError:
        pass
    return found
