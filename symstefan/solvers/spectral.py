"""Chebyshev collocation on the front-fixed domain: runs of rising effort, until two agree to the digits asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symstefan.errors import NoAnswerError
from symstefan.model.problem import Problem
from symstefan.solvers import runs
from symstefan.solvers.formulas import BITS
from symstefan.solvers.interface import Answer, Progress, Query
from symstefan.solvers.recognition import require_one_dimension
from symstefan.solvers.snapshot import Beginning, Moment

if TYPE_CHECKING:
    from symstefan.solvers.collocation import Collocation

# Each level: the tolerance, the starting time as a fraction of the first time scale, and the fewest and most points.
_LEVELS = [
    (1e-5, 1e-8, 10, 48),
    (1e-8, 1e-12, 13, 64),
    (1e-11, 1e-16, 16, 88),
    (2e-13, 1e-20, 20, 112),
    (2e-14, 1e-26, 25, 144),
]


class Spectral:
    name = "spectral"

    def __init__(self, problem: Problem) -> None:
        require_one_dimension(problem)
        self._problem = problem

    def solve(
        self, parameters: Mapping[sp.Symbol, sp.Rational], queries: Sequence[Query], digits: int, progress: Progress
    ) -> list[Answer | NoAnswerError]:
        from symstefan.solvers.collocation import Collocation

        strip, targets = runs.prepare(self._problem, parameters, queries)
        system = Collocation(strip)
        first = 0 if digits <= 4 else 1 if digits <= 7 else 2
        answers: dict[int, Answer | NoAnswerError] = {}
        waiting = list(range(len(queries)))
        horizon = _horizon(system, set(targets))
        coarse = _run(system, set(targets), first, horizon, lambda share: progress(0.3 * share))
        for level, (start, span) in zip(range(first + 1, len(_LEVELS)), ((0.3, 0.5), (0.8, 0.2)), strict=False):
            wanted = {targets[index] for index in waiting}
            fine = _run(system, wanted, level, horizon, lambda share, a=start, b=span: progress(a + b * share))  # type: ignore[misc]
            for index in waiting:
                result = runs.answer(queries[index], [coarse[targets[index]], fine[targets[index]]], BITS)
                if index not in answers or not isinstance(result, NoAnswerError):
                    answers[index] = result
            waiting = [
                index
                for index in waiting
                if not runs.is_complete(answers[index], digits) and not isinstance(fine[targets[index]], NoAnswerError)
            ]
            coarse = fine
        return [answers[index] for index in range(len(queries))]


def _run(
    system: Collocation, targets: set[runs.Target], level: int, horizon: float, progress: Progress
) -> dict[runs.Target, Moment | NoAnswerError]:
    from symstefan.solvers.collocation import Cutoff
    from symstefan.solvers.marching import Effort, march

    strip = system.strip
    found: dict[runs.Target, Moment | NoAnswerError] = {}
    for target in targets:
        if settled := Beginning(strip) if target.is_start(strip) else runs.out_of_reach(strip, target):
            found[target] = settled
    if ahead := targets - found.keys():
        system.cutoff = Cutoff(10 + level, horizon)
        try:
            found |= march(system, ahead, Effort(*_LEVELS[level]), progress)
        except NoAnswerError as error:
            found |= dict.fromkeys(ahead, error)
    return found


def _horizon(system: Collocation, targets: set[runs.Target]) -> float:
    """Well past the last target's time, if an unbounded layer changes far from its edge and so needs to know."""
    if all(rests or not layer.is_unbounded for layer, rests in zip(system.strip.layers, system.rests, strict=True)):
        return 0
    rough = _run(system, targets, 0, 0, lambda _: None).values()
    times = [moment.measure(system.strip.t) for moment in rough if not isinstance(moment, NoAnswerError)]
    return 10 * max(map(float, times), default=0)
