"""That a root exists and is the only one: by a sign change and monotonicity, or else at stated points."""

from __future__ import annotations

from itertools import islice

import sympy as sp

from symstefan.errors import NoAnswerError
from symstefan.model.printing import notation
from symstefan.model.problem import Root
from symstefan.model.relations import Relation
from symstefan.precise.balls import enclose
from symstefan.precise.precision import working_precision
from symstefan.precise.roots import NoRootError, SeveralRootsError, enclose_roots
from symstefan.proof import signs
from symstefan.proof.counting import count_roots
from symstefan.proof.facts import Facts
from symstefan.proof.goals import Goal
from symstefan.proof.monotone import ends_of
from symstefan.proof.prover import attempt, weakest, with_equalities_put_in
from symstefan.proof.refutation import described, landmarks, residual_text
from symstefan.proof.results import Counterexample, Outcome
from symstefan.proof.sampling import MODERATE, VARIED, Sample, Sampler, witness

System = tuple[Root, ...]
_BITS = 100


def decide_system(system: System, facts: Facts, time_limit: float) -> dict[str, Outcome]:
    """The verdict on each root of a system. Roots that it uses are taken to exist: they have claims of their own."""
    outcomes: list[Outcome] = []
    goals: list[Goal] = []
    unproved: list[Goal] = []

    def argue() -> None:
        for values, case in facts.cases():
            known = case.about(root.symbol for root in system)
            goals.append(with_equalities_put_in(Goal((), (), known, dict(values))))
        unproved.extend(goals)
        for goal in goals:
            own, outside = _apart(goal.facts)
            if len(own) == 1 and witness(goal.facts) and count_roots(own[0], outside) == 1:
                unproved.remove(goal)
                outcomes.append(Outcome("proved", "a strictly monotone form of the equation changes sign in the range"))

    attempt(time_limit / 10, argue)  # A monotone form is found soon or not at all.
    failure = attempt(time_limit / 2, lambda: outcomes.extend(map(_at_points, unproved)))
    if failure or not outcomes:
        outcomes.insert(0, Outcome("undecided", failure or "out of time"))
    return dict.fromkeys((root.symbol.name for root in system), weakest(outcomes))


def _apart(facts: Facts) -> tuple[System, Facts]:
    """The last system, and the facts that do not rest on it."""
    system = facts.systems[-1]
    for root in system:
        facts = facts.without(root.symbol)
    return system, facts


def _at_points(goal: Goal) -> Outcome:
    system, outside = _apart(goal.facts)
    symbols = set().union(*(root.free_symbols for root in system)) - {root.symbol for root in system}
    costly = len(system) > 1 or system[0].equation.difference.has(sp.Integral)
    marks = landmarks(Goal(tuple(root.equation for root in system), (), outside))
    sampler = Sampler(outside, symbols, [mark for mark in marks if mark.free_symbols <= symbols])
    samples = sampler.samples(200, ("default", *(MODERATE if costly else VARIED)))
    enclosures, missing = [], ""
    for sample in islice(samples, (4 if costly else 60) if symbols else 1):
        at = {
            name: value for name, value in described(goal, sample).items() if sp.Symbol(name) not in outside.coordinates
        }
        place = ", ".join(f"{name} = {value}" for name, value in at.items())
        try:
            found = enclose_roots([*outside.systems, system], sample.values, _BITS)
        except SeveralRootsError as error:
            first, second = (example[system[0].symbol] for example in error.examples)
            with working_precision(_BITS):
                distance = residual_text(second - first)
            return Outcome("refuted", f"{error} The residual is their distance", (), Counterexample(at, distance))
        except NoRootError:
            if len(system) == 1 and (refuted := _no_root(system[0], outside, sample, at)):
                return refuted
            missing = missing or f"no root was found at {place or 'all'}"
            continue
        except NoAnswerError:
            continue
        with working_precision(_BITS):
            roots = ", ".join(f"{root.symbol} = {found[root.symbol].str(15)}" for root in system)
        enclosures.append(f"{roots} at {place}" if place else roots)
    if missing or not enclosures:
        return Outcome("undecided", missing or "no root could be certified")
    shown = "; ".join(enclosures[:2])
    return Outcome(
        "checked", f"no proof; one root found and certified at each of {len(enclosures)} points, such as {shown}"
    )


def _no_root(root: Root, outside: Facts, sample: Sample, at: dict[str, str]) -> Outcome | None:
    there = outside.at(sample.values)
    where = tuple(condition.xreplace(sample.values) for condition in root.where)
    fixed = Root(root.symbol, root.equation.xreplace(sample.values), where)
    lows, highs = ends_of(root.symbol, where, there)
    for low, high in ((low, high) for low in lows for high in highs):
        if signs.holds(Relation.of(high.place, "<" if low.closed and high.closed else "<=", low.place), there):
            width = residual_text(enclose(high.place - low.place, sample.at(_BITS), _BITS))
            return Outcome(
                "refuted", "its range is empty; the residual is the range's width", (), Counterexample(at, width)
            )
    trial = witness(there.given(*where), [root.symbol])
    if trial is None:
        return None
    if not signs.sign_of(fixed.equation.difference, there.given(*where)).strict and count_roots(fixed, there) != 0:
        return None
    residual = residual_text(enclose(fixed.equation.difference, trial.at(_BITS), _BITS))
    method = f"the residual keeps the sign that it has at {root.symbol} = {notation(trial.values[root.symbol])}, so there is no root"
    return Outcome("refuted", method, (), Counterexample(at, residual))
