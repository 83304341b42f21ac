"""That a root exists and is the only one: by a sign change and monotonicity, or else at stated points."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import sympy as sp

from symstefan.errors import NoAnswerError
from symstefan.model.derivative import derivative
from symstefan.model.functions import domain_of
from symstefan.model.printing import notation
from symstefan.model.problem import Root
from symstefan.model.relations import Relation
from symstefan.precise.balls import enclose
from symstefan.precise.precision import working_precision
from symstefan.precise.roots import NoRootError, SeveralRootsError, enclose_roots
from symstefan.proof import algebra, signs
from symstefan.proof.facts import Facts, GiveUp
from symstefan.proof.goals import Goal
from symstefan.proof.monotone import End, Interval, ends_of, trend
from symstefan.proof.prover import attempt, weakest, with_equalities_put_in
from symstefan.proof.ratios import Polynomial, used
from symstefan.proof.refutation import described, landmarks, residual_text
from symstefan.proof.results import Counterexample, Outcome
from symstefan.proof.sampling import MODERATE, VARIED, Sample, Sampler, sampled_sign, witness
from symstefan.proof.sign import Sign
from symstefan.proof.tower import Tower

System = tuple[Root, ...]
_BITS = 100
_MOST_FORMS = 14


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

    attempt(time_limit / 2, argue)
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


def count_roots(root: Root, outside: Facts) -> int | None:
    """1 or 0 if that is proved to be the number of roots, for all values that the facts allow."""
    interval = _range_of(root, outside)
    if interval is None:
        return None
    residual, within, closed = root.equation.difference, interval.within(), interval.within(closed=True)
    if not all(signs.holds(need, closed) for need in [*root.needs, *domain_of(residual)]):
        return None
    if residual.has(sp.Piecewise, sp.Limit, sp.Integral):
        return None
    for form, divisor in islice(_forms(root.equation, interval), _MOST_FORMS):
        if not sampled_sign(derivative(form, root.symbol), within).direction or not signs.sign_of(divisor, within).strict:
            continue
        if not signs.is_defined(form, within) or not (slope := trend(form, root.symbol, within)).strict:
            continue
        try:
            low, high = (signs.sign_of(interval.limit(form, e), outside) * slope for e in (interval.low, interval.high))
        except GiveUp:
            continue
        if (count := _count(interval, residual, divisor, low, high)) is not None:
            return count
    return None


def _count(interval: Interval, residual: sp.Expr, divisor: sp.Expr, low: Sign, high: Sign) -> int | None:
    """The roots of a residual, which is a divisor times a form that rises from the sign `low` to the sign `high`."""
    reached = []
    for end in (interval.low, interval.high):
        at_end = {interval.variable: end.place}
        kept = end.closed and all(
            signs.holds(condition.xreplace(at_end), interval.outside)
            for condition in [*domain_of(divisor), Relation.of(divisor, "!=", 0)]
        )
        if end.closed and not kept and signs.sign_of(residual.xreplace(at_end), interval.outside) not in Sign.NONZERO:
            return None
        reached.append(Sign.ZERO if kept else Sign(0))
    if low in Sign.NEGATIVE | reached[0] and high in Sign.POSITIVE | reached[1]:
        return 1
    return 0 if low in Sign.NONNEGATIVE & ~reached[0] or high in Sign.NONPOSITIVE & ~reached[1] else None


def _range_of(root: Root, outside: Facts) -> Interval | None:
    own = tuple(condition for condition in root.where if not signs.holds(condition, outside))
    lows, highs = ends_of(root.symbol, own, outside)
    if len(lows) > 1 or len(highs) > 1 or len(lows) + len(highs) < len(own):
        return None
    low, high = lows[0] if lows else End(-sp.oo), highs[0] if highs else End(sp.oo)
    defined = all(signs.is_defined(end.place, outside) for end in (low, high))
    roomy = signs.holds(Relation.of(low.place, "<", high.place), outside)
    return Interval(root.symbol, low, high, outside) if defined and roomy else None


def _forms(equation: Relation, interval: Interval) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The residual as form*divisor, in ways that may make the form monotone however the equation was arranged."""
    residual, variable = equation.difference, interval.variable
    yield residual, sp.S.One
    for side, other in ((equation.left, equation.right), (equation.right, equation.left)):
        if side.has(variable):
            yield (1 - other / side) * (1 if side is equation.left else -1), side

    def work(tower: Tower) -> list[tuple[sp.Expr, sp.Expr]]:
        value = tower.convert(residual)
        vanishing = algebra.vanishing_part(tower, value.above)
        if not (value.above % vanishing).is_zero():
            return []
        found = []
        for groups in _groupings(tower, vanishing, variable):
            for group in groups:
                form = sp.Add(*(tower.factored(tower.ring.ratio(other, group)) for other in groups))
                found.append((form, tower.factored(tower.ring.ratio(value.above / vanishing * group, value.below))))
        return found

    try:
        yield from dict(algebra.with_tower(work, interval.within(), [residual])).items()
    except GiveUp:
        return


def _groupings(tower: Tower, polynomial: Polynomial, variable: sp.Symbol) -> Iterator[list[Polynomial]]:
    """The terms gathered by the parameters that stand outside all functions, in two ways; then each on its own."""
    generators = [tower.generators[index] for index in used(polynomial)]
    inner = set().union(*(g.meaning.free_symbols for g in generators if g.meaning.has(variable)))
    outer = [i for i in used(polynomial) if (s := tower.generators[i].meaning.free_symbols) and not s & inner]
    moving = [i for i in used(polynomial) if tower.generators[i].meaning.has(variable)]
    for indices in (moving, outer):
        groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = {}
        for powers, coefficient in polynomial.terms():
            groups.setdefault(tuple(powers[i] for i in indices), {})[powers] = coefficient
        parts = [tower.ring.context.from_dict(terms) for terms in groups.values()]
        if indices is moving and len(parts) > 3:
            continue
        yield _proportional_ones_joined(tower, parts, moving)


def _proportional_ones_joined(tower: Tower, parts: list[Polynomial], moving: list[int]) -> list[Polynomial]:
    joined: list[Polynomial] = []
    for part in parts:
        for index, other in enumerate(joined):
            ratio = tower.ring.ratio(part, other)
            if not set(moving) & {*used(ratio.above), *used(ratio.below)}:
                joined[index] += part
                break
        else:
            joined.append(part)
    return joined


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
