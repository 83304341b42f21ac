"""A paper's argument as a list of checked claims."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symstefan.catalog import Target, load
from symstefan.errors import InputError, suggest
from symstefan.model.notation import read_number, read_value
from symstefan.model.printing import notation
from symstefan.model.relations import Relation, Statement
from symstefan.model.syntax import NotationError, plain
from symstefan.proof import rates
from symstefan.proof.existence import decide_system
from symstefan.proof.lemmas import ends_of_chain
from symstefan.proof.prover import TIME_LIMIT
from symstefan.proof.results import Outcome, Verification
from symstefan.proof.setting import Setting, Supposition
from symstefan.proof.verify import is_consistent, root_text
from symstefan.verification import formulas
from symstefan.verification.margins import refuted_by_a_margin
from symstefan.verification.numerical import Check, Solutions, run_of
from symstefan.verification.steps import Argument, Ground, Step, restrictions_on
from symstefan.verification.trials import is_a_span_of_time

Formula = str | sp.Basic
Labels = str | Iterable[str]


class Derivation:
    """Claims in the notation of problem files, which may use all the names of a problem.

    Declarations and assumptions hold from where they are made. `equations` takes a paper's labels, such as "2.8a".
    """

    def __init__(self, name: str, title: str = "", *, problem: Target | None = None) -> None:
        self.name, self.title = name, title or name
        self._steps: dict[str, Step] = {}
        self._definitions: dict[str, str] = {}
        self._solutions = Solutions()
        self._context: list[dict[str, Any]] = []
        self._setting = Setting() if problem is None else self._start(problem)

    def section(self, *assumptions: Formula, problem: Target | None = None, clock: str = "") -> Derivation:
        """A part with names and assumptions of its own, whose claims join this derivation's.

        With `problem` it starts afresh from that one. With `clock`, that front's position stands in place of time.
        """
        section = copy(self)
        with self._at("a section"):
            if problem is not None:
                section._setting = self._start(problem)
            if clock:
                section._setting = section._setting.clocked_by(clock)
        section.assume(*assumptions)
        return section

    def symbols(self, names: str) -> None:
        """Declare real numbers, such as "a, b"."""
        with self._at(names):
            self._setting = self._setting.with_symbols(names.replace(",", " ").split())

    def function(self, signature: str, region: str = "") -> None:
        """Declare an arbitrary smooth function, such as "u(x, t)", and perhaps where it lives."""
        with self._at(signature):
            self._setting = self._setting.with_function(signature, region)

    def let(
        self, name: str, formula: Formula | Mapping[str, str], *, equations: Labels = (), work_out: bool = False
    ) -> None:
        """Define an abbreviation or a function, as [define] does. `work_out` puts closed forms for its integrals."""
        with self._at(name):
            body = formula if isinstance(formula, Mapping) else _text(formula)
            if work_out and isinstance(body, str):
                meaning = formulas.worked_out(read_value(body, self._setting.scope).expr, self._setting)
                self._setting = self._setting.with_meaning(plain(name), meaning)
            else:
                self._setting = self._setting.with_definition(name, body)
        self._context.append({"define": {name: body}})
        cases = [body] if isinstance(body, str) else [f"{value} for {case}" for case, value in body.items()]
        self.definition(equations, "; ".join(f"{name} = {case}" for case in cases))

    def definition(self, equations: Labels, text: str) -> None:
        """Record that these numbered equations define or model something, and claim nothing."""
        for label in _labels(equations):
            self._definitions[label] = "; ".join(filter(None, [self._definitions.get(label), text]))

    def assume(self, *statements: Formula, called: str = "") -> None:
        """Take these as given from here on. Claims that they bear on list them, or the name that they are `called`."""
        for text in map(_text, statements):
            with self._at(text):
                setting = self._setting.assuming(text, called)
                if setting.facts is not self._setting.facts and not is_consistent(setting.facts):
                    raise NotationError("no values were found that meet it and all that is assumed before. Correct it.")
                self._setting = setting

    def suppose(self, statement: Formula) -> Supposition:
        """A property that only the claims `using` it take as given, and list."""
        with self._at(text := _text(statement)):
            return self._setting.supposition(text, self._setting.read(text))

    def equation(self, name: str) -> str:
        """The text of one of the problem's equations."""
        equations = self._setting.problem.equations if self._setting.problem else {}
        if name not in equations:
            raise InputError(f"{self.name}: the problem has no equation '{name}'. {suggest(name, equations)}")
        return equations[name].text

    def restate(self, **equations: Formula) -> None:
        """Change some equations of a problem that has no solution."""
        with self._at(", ".join(equations)):
            for name in equations:
                self.equation(name)
            if self._setting.solved:
                raise NotationError("the problem has a solution, so its equations are claims. State them with `prove`.")
            for name, text in equations.items():
                self._setting = self._setting.with_equations({name: self._setting.read(_text(text))}, _text(text))

    def solution(self, **formulas: Formula) -> None:
        """Put formulas in place of fronts, fields or functions, fronts first. Their equations become claims to prove."""
        with self._at(", ".join(formulas)):
            self._setting = self._setting.with_solution({name: _text(text) for name, text in formulas.items()})

    def example(self, section: Derivation) -> None:
        """Try a section's solution as a counterexample to each claim about unknown functions that has no proof."""
        own = [c for c in section._setting.facts.conditions if c not in self._setting.facts.conditions]
        if not section._setting.solved or not is_a_span_of_time(own, self._setting):
            raise InputError(f"{self.name}: an example is a section with a solution that holds everywhere, from t = 0.")
        self._setting = replace(self._setting, examples=(*self._setting.examples, section._setting))

    def root(self, name: str, solves: Formula = "", where: str = "", *, equations: Labels = (), note: str = "") -> Step:
        """Declare a root, or name one of the problem's, and claim that it exists and is the only one."""
        with self._at(name):
            if solves:
                self._setting = self._setting.with_root(name, _text(solves), where)
            facts, problem = self._setting.facts, self._setting.problem
            system = next((s for s in facts.systems if any(root.symbol.name == name for root in s)), None)
            if system is None:
                raise NotationError(f"there is no such root. {suggest(name, (r.symbol.name for r in facts.roots))}")
        root = next(root for root in system if root.symbol.name == name)
        text = (
            root_text(problem, root) if problem and not solves else " for ".join(filter(None, [_text(solves), where]))
        )
        assumes = tuple(restrictions_on(Statement(text, (root.equation,)), self._setting))
        id = f"root:{name}" if f"root:{name}" not in self._steps else f"root:{name} ({', '.join(_labels(equations))})"
        return self._add(
            id, text, lambda limit: replace(decide_system(system, facts, limit)[name], assumes=assumes), equations, note
        )

    def prove(
        self,
        id: str,
        statement: Formula,
        *,
        equations: Labels = (),
        using: Iterable[Ground] = (),
        via: Iterable[Formula] = (),
        since: str = "",
        note: str = "",
    ) -> Step:
        """Claim a statement.

        `using` names earlier steps and suppositions. `via` gives statements on the way, each proved and then used.
        With `since="t = 0"`, the statement is proved at that start, and then from its rate of change.
        """
        with self._at(id):
            argument = self._argument(self._setting.read(_text(statement)), using, via)
            if since:
                argument = self._by_rate(argument, since)
        return self._add_argument(id, argument, equations, note)

    def in_the_limit(self, step: Step, **places: Formula) -> Step:
        """For `using`: a step as a front and the time approach these places together, as in R="0", t="t_c"."""
        with self._at(step.id):
            if step._lemma is None:
                raise NotationError("a limit is taken of what `prove` returns.")
            scope = step._lemma.setting.scope
            ends = {read_value(name, scope).expr: self.expression(_text(place)) for name, place in places.items()}
            lemma = step._lemma.in_the_limit(ends)
        together = " as ".join(f"{name} tends to {_text(place)}" for name, place in places.items())

        def decide(time_limit: float) -> Outcome:
            claim = step.verify(time_limit)
            return Outcome(claim.verdict, claim.method, (*claim.assumes, together))

        return Step(self.name, step.id, step.text, decide, _lemma=lemma)

    def general_solution(
        self, id: str, equation: str, solution: str, constants: str, *, equations: Labels = ()
    ) -> Step:
        """Claim that a formula, such as "y(x) = a + b*x" with the constants "a, b", solves a linear ODE in full."""
        with self._at(id):
            setting, free = self._setting, [self.expression(name) for name in constants.replace(",", " ").split()]
            statement = formulas.general_solution(setting.read(equation), setting.read(solution), free, setting)
        method = f"it solves {equation}, whose leading coefficient is not zero, and its Wronskian is not zero"
        return self._add(id, solution, replace(Argument.of(statement, setting, ()), method=method).decide, equations)

    def erratum(
        self,
        id: str,
        printed: Formula,
        *,
        correction: Step,
        equations: Labels = (),
        note: str = "",
        margin: Formula = "",
        at: Mapping[str, Any] | None = None,
        using: Iterable[Ground] = (),
        via: Iterable[Formula] = (),
    ) -> Step:
        """State a formula as printed. It should be refuted; `correction` is the step that states its right form.

        Where no solution has a formula, prove that its left side exceeds its right by a `margin`, positive `at` a point.
        """
        with self._at(id):
            if not isinstance(correction, Step):
                raise NotationError("its correction is not a step. Give what `prove` returned for the right form.")
            statement = self._setting.read(_text(printed))
            decide: Callable[[float], Outcome] = Argument.of(statement, self._setting, using).decide
            if margin:
                if [relation.op for relation in statement.relations] not in (["="], ["<="], ["<"]):
                    raise NotationError("a margin refutes one equation or inequality. State it alone.")
                bound = Relation(self.expression(_text(margin)), "<=", statement.relations[0].difference)
                point = {self.expression(name): self._number(name, value) for name, value in (at or {}).items()}
                decide = partial(
                    refuted_by_a_margin, self._argument(replace(statement, relations=(bound,)), using, via), point
                )
        return self._add(id, statement.text, decide, equations, note, correction=correction.id)

    def check(
        self,
        id: str,
        statement: Formula,
        *,
        runs: Sequence[Mapping[str, Any]],
        at: Mapping[str, Sequence[Any]],
        equations: Labels = (),
        note: str = "",
    ) -> Step:
        """Check a statement on numerical solutions: one for the parameters of each run, `at` all these places."""
        with self._at(id):
            problem, read = self._setting.problem, self._setting.read(_text(statement))
            if problem is None or self._setting.solved or read.region:
                raise NotationError("a check needs a problem with no solution, and a statement with no 'for'.")
            clocks = at.keys() & {*problem.fronts, str(problem.time)}
            if len(clocks) != 1 or not at.keys() - clocks <= {str(symbol) for symbol in problem.coordinates}:
                raise NotationError('`at` takes the time or one front, and coordinates. Write it like {"R": [0.5]}.')
            places = {name: [read_number(str(value)) for value in values] for name, values in at.items()}
            parameters = [run_of(problem, run, self._setting.facts.conditions) for run in runs]
        return self._add(
            id, read.text, Check(read, problem, parameters, places, self._solutions).decide, equations, note
        )

    def expression(self, text: str) -> sp.Expr:
        """A formula as SymPy, with the abbreviations written out."""
        with self._at(text):
            return read_value(text, self._setting.scope).expr

    def verify(self, time_limit: float = TIME_LIMIT) -> Verification:
        """The verdict on each claim, with this many seconds for one."""
        if not self._steps:
            raise InputError(f"{self.name}: the derivation makes no claim. Add one with `prove`.")
        claims = tuple(step.verify(time_limit) for step in self._steps.values())
        return Verification(
            claims, {self.name: self.title}, {self.name: dict(self._definitions)}, {self.name: self._context}
        )

    def __repr__(self) -> str:
        return f"<Derivation {self.name}: {len(self._steps)} claims>"

    def _start(self, target: Target) -> Setting:
        problem = load(target)
        self._context.append(problem.document.data)
        return Setting.of(problem)

    def _argument(self, statement: Statement, using: Iterable[Ground], via: Iterable[Formula]) -> Argument:
        grounds = [using] if isinstance(using, Step | Supposition) else list(using)
        for text in map(_text, [via] if isinstance(via, str | sp.Basic) else via):
            read = self._setting.read(text)
            argument = Argument.of(replace(read, region=read.region + statement.region), self._setting, grounds)
            lemma = argument.lemma(ends_of_chain(argument.statement))
            grounds.append(Step(self.name, "", text, argument.decide, _lemma=lemma))
        return Argument.of(statement, self._setting, grounds)

    def _by_rate(self, argument: Argument, since: str) -> Argument:
        setting, start = self._setting, self._setting.read(since).relations[0]
        conditions = [*setting.facts.conditions, *map(setting.written_out, setting.region(argument.statement))]
        variable = start.left
        if start.op != "=" or not variable.is_Symbol or variable in setting.scope.parameters:
            raise NotationError('`since` gives a variable and where it starts. Write it like "t = 0".')
        if not rates.reaches(variable, start.right, conditions, setting.facts.without(variable)):
            raise NotationError(
                f"the range of '{variable}' is not known to reach back to {since}. Assume bounds on it."
            )
        rule = partial(rates.since, variable, start.right)
        return replace(argument, rule=rule, method=f"it holds at {since}, and its rate of change keeps it so")

    def _number(self, name: str, value: Any) -> sp.Rational:
        parameters = self._setting.problem.parameters if self._setting.problem else {}
        return parameters[name].read(str(value)) if name in parameters else read_number(str(value))

    def _add_argument(self, id: str, argument: Argument, equations: Labels, note: str) -> Step:
        statement = argument.statement
        return self._add(id, statement.text, argument.decide, equations, note, _lemma=argument.lemma(statement))

    def _add(
        self, id: str, text: str, decide: Callable[[float], Outcome], equations: Labels, note: str = "", **more: Any
    ) -> Step:
        if not isinstance(id, str) or not id or id in self._steps:
            raise InputError(f"{self.name}: the id {id!r} is empty or taken. Give each claim a name of its own.")
        self._steps[id] = Step(self.name, id, text, decide, _labels(equations), note, **more)
        return self._steps[id]

    @contextmanager
    def _at(self, place: object) -> Iterator[None]:
        try:
            yield
        except NotationError as error:
            raise InputError(f"{self.name}, {str(place)[:60]!r}: {error}") from None


def _labels(equations: Labels) -> tuple[str, ...]:
    labels = equations.replace(",", " ").split() if isinstance(equations, str) else map(str, equations)
    return tuple(label.strip("()") for label in labels)


def _text(formula: Formula) -> str:
    if isinstance(formula, bool | sp.logic.boolalg.BooleanAtom):
        raise NotationError("a comparison was decided before it got here. Write it as text, or use sympy.Eq.")
    return notation(formula) if isinstance(formula, sp.Basic) else str(formula)
