"""From a statement alone to a verified problem file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, product

import sympy as sp

from symstefan.catalog import Target, load
from symstefan.errors import InputError, NoAnswerError
from symstefan.files import write_text
from symstefan.model.notation import read_value
from symstefan.model.problem import Problem
from symstefan.model.syntax import plain
from symstefan.similarity.constants import Constants
from symstefan.similarity.editing import Draft, constant_abbreviations
from symstefan.similarity.fitting import System
from symstefan.similarity.frame import Frame, find_frame, known_directions
from symstefan.similarity.kirchhoff import linearise
from symstefan.similarity.scaling import reduce_by_scaling
from symstefan.similarity.solution import Solution
from symstefan.similarity.statement import Contradiction, Layout, Obstacle, lay_out
from symstefan.similarity.steps import Derived, Step, quoted, verified
from symstefan.similarity.wave import reduce_to_waves

_MOST_CANDIDATES = 4
_MOST_FREE_FRONTS = 3


def derive(target: Target, output: str | os.PathLike[str] | None = None) -> Derived:
    """Find a similarity solution or a travelling wave from a problem's statement, and verify it.

    The result is a problem like any other, which shows as its derivation; its `text` is the file, and is written
    to `output` if that is given. A solution that the target already has is set aside.
    """
    problem = load(target)
    if not problem.fields:
        raise problem.document.error(("fields",), "there is no field to solve for. State one in [fields].")
    draft, steps = Draft(problem), []
    if problem.solution:
        require_another_file(problem, output)
        draft.remove("solution", draft.table("solution"))
        dropped = ", ".join(map(quoted, draft.drop_unused_roots()))
        steps.append(Step("The stated solution is set aside" + f", with the outputs {dropped}" * bool(dropped) + "."))
    statement, failures = draft.problem(), []
    try:
        for solution in islice(_solutions(statement), _MOST_CANDIDATES):
            try:
                derived = verified(
                    _completed(statement, solution), [*steps, *solution.steps()], problem.document.origin
                )
                break
            except NoAnswerError as failure:
                failures.append(failure)
        else:
            raise failures[0]
    except Obstacle as obstacle:
        raise NoAnswerError(_no_solution(problem, obstacle)) from None
    if output is not None:
        write_text(output, derived.text)
    return derived


def require_another_file(problem: Problem, output: str | os.PathLike[str] | None) -> None:
    origin = problem.document.origin
    if output is not None and os.path.isfile(output) and os.path.isfile(origin) and os.path.samefile(origin, output):
        raise InputError(f"{origin}: writing over this file would lose what it states. Choose another output.")


def _completed(statement: Problem, solution: Solution) -> Problem:
    draft, entries = Draft(statement), solution.entries()
    draft.assume(entries.assume)
    draft.put("define", entries.define)
    draft.put("solution", entries.solution)
    draft.put("roots", entries.roots)
    return draft.problem()


def _solutions(problem: Problem) -> Iterator[Solution]:
    """Those that suit the defaults come first. If there is none at all, the most telling obstacle is raised."""
    abbreviated, abbreviations = _abbreviated(problem)
    constants = Constants(problem, abbreviations)
    linearised = linearise(lay_out(abbreviated, constants), constants)
    layout = linearised.layout
    obstacles: list[Obstacle] = []
    unsuited, found = [], False
    for attempt in _attempts(layout, find_frame(layout, constants), constants):
        try:
            for system in attempt():
                solution = Solution(system, linearised)
                found = True
                if solution.suits_the_defaults:
                    yield solution
                else:
                    unsuited.append(solution)
        except Obstacle as obstacle:
            obstacles.append(obstacle)
    yield from unsuited
    if not found:
        # Exponential data show that a wave was meant.
        wants_a_wave = any(condition.residual.has(sp.exp) for condition in layout.conditions if not condition.is_link)
        raise max(obstacles, key=lambda obstacle: wants_a_wave and isinstance(obstacle, Contradiction))


def _attempts(layout: Layout, frame: Frame, constants: Constants) -> Iterator[Callable[[], Iterable[System]]]:
    """Scalings, with each way that the fronts may move; then waves."""

    def scaling(guess: dict[str, int], lean: int) -> list[System]:
        return [reduce_by_scaling(layout, frame, constants.copy(), guess, lean)]

    free = [name for name in layout.fronts if name not in known_directions(layout, frame, constants)]
    for lean in (1, -1) if free else (1,):
        yield partial(scaling, {}, lean)
    if 1 < len(free) <= _MOST_FREE_FRONTS:
        for directions in product((1, -1), repeat=len(free)):
            yield partial(scaling, dict(zip(free, directions, strict=True)), 1)
    for direction in (1, -1):
        yield partial(reduce_to_waves, layout, frame, constants, direction)


def _abbreviated(problem: Problem) -> tuple[Problem, dict[str, sp.Expr]]:
    """The problem with its constant abbreviations as parameters, so that they keep their names; and their formulas."""
    names = constant_abbreviations(problem)
    while True:
        draft, texts = Draft(problem), {}
        for table in ("define", "outputs"):
            chosen = {key: text for key, text in draft.table(table).items() if plain(key) in names}
            draft.remove(table, chosen)
            texts |= chosen
        draft.put("parameters", dict.fromkeys(texts, 1))
        abbreviated = draft.problem()
        relations = (relation for statement in abbreviated.equations.values() for relation in statement.relations)
        exponents = sp.Tuple(*(power.exp for relation in relations for power in relation.difference.atoms(sp.Pow)))
        if not (hidden := {symbol.name for symbol in exponents.free_symbols} & set(names)):
            return abbreviated, {plain(key): read_value(text, abbreviated.scope).expr for key, text in texts.items()}
        names = [name for name in names if name not in hidden]


def _no_solution(problem: Problem, obstacle: Obstacle) -> str:
    origin = problem.document.origin
    place = problem.document.place("equations", obstacle.equation) if obstacle.equation else origin
    cause = f"{quoted(obstacle.equation)} breaks it: {obstacle}" if obstacle.equation else f"The reason: {obstacle}"
    return (
        f"{place}: no similarity solution was found. {cause}. "
        f"For numbers, try `symstefan values {origin}`, which needs no closed form."
    )
