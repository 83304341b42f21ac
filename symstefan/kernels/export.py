"""The verbs `export` and `kernel`."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from symstefan.catalog import Target, load
from symstefan.errors import InputError, suggest
from symstefan.files import write_text
from symstefan.kernels.design import design
from symstefan.kernels.languages.text import Names, ascii_name
from symstefan.kernels.program import Program
from symstefan.kernels.running import module_of
from symstefan.model.problem import Problem
from symstefan.proof.gate import require_unrefuted
from symstefan.reference.inputs import check_assumptions, read_inputs

LANGUAGES = ("numpy", "c", "fortran", "rust", "matlab", "jax")
LONGEST_NAME = 40

_design = lru_cache(maxsize=64)(design)


def export(
    target: Target,
    inputs: Mapping[str, Any] | None = None,
    /,
    *,
    to: str,
    output: str | os.PathLike[str] = ".",
    name: str | None = None,
    freeze: bool = False,
    **more_inputs: Any,
) -> Path:
    """Write a stand-alone kernel into the folder `output`, and give the file's path.

    The inputs become the kernel's default parameters; with `freeze`, its only ones.
    """
    problem, language = load(target), _language(to)
    name = _name(problem, name, language)
    path = Path(output) / f"{name}{language.SUFFIX}"
    write_text(path, language.write(_program(problem, {**(inputs or {}), **more_inputs}, language, freeze), name))
    return path


def kernel(
    target: Target, inputs: Mapping[str, Any] | None = None, /, *, freeze: bool = False, **more_inputs: Any
) -> ModuleType:
    """The module that `export(to="numpy")` would write, with no file: `kernel(target).solve(k=0.6).T(x, t)`."""
    problem, language = load(target), _language("numpy")
    program = _program(problem, {**(inputs or {}), **more_inputs}, language, freeze)
    return module_of(program, _name(problem, None, language))


def _language(name: str) -> ModuleType:
    if name not in LANGUAGES:
        raise InputError(f"{name!r} is not a language of export. {suggest(str(name), LANGUAGES)}")
    return import_module(f"symstefan.kernels.languages.{name}")


def _name(problem: Problem, wanted: str | None, language: ModuleType) -> str:
    if wanted is not None and not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{LONGEST_NAME - 1}}}", wanted):
        mend = f"Use a letter, then letters, digits and underscores, {LONGEST_NAME} at most."
        raise InputError(f"{wanted!r} cannot name a kernel. {mend}")
    return Names(language.RESERVED, fold=getattr(language, "FOLD", str))(
        wanted or ascii_name(problem.name)[:LONGEST_NAME]
    )


def _program(problem: Problem, inputs: dict[str, Any], language: ModuleType, freeze: bool) -> Program:
    given = read_inputs(problem, inputs)
    require_unrefuted(problem)
    if freeze:
        from symstefan.kernels.freezing import frozen

        return frozen(given, _design, language.NATIVE)
    origin = problem.document.origin
    if others := [name for name in given.axes if name not in problem.parameters]:
        raise InputError(
            f"{origin}: '{others[0]}' is an argument of the kernel's results, not a parameter. Leave it out."
        )
    if given.swept:
        raise InputError(f"{origin}: '{given.swept[0]}' has several values. Give one: it becomes the kernel's default.")
    defaults = given.fixed_parameters
    if given.axes:
        check_assumptions(problem, defaults)
    program = _design(problem).program(language.NATIVE)
    return replace(
        program, defaults=program.defaults | {symbol.name: float(value) for symbol, value in defaults.items()}
    )
