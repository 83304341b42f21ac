"""Finding what to verify: a problem, a derivation that ships with the package, or a user's own."""

from __future__ import annotations

import importlib
import os
import pkgutil
import re
import runpy
import sys
import traceback
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import TypeAlias

from symstefan import catalog, derivations
from symstefan.errors import InputError, SymstefanError, suggest
from symstefan.model.problem import Problem
from symstefan.verification.derivation import Derivation

Verifiable: TypeAlias = "catalog.Target | Derivation"


def derivation_names() -> list[str]:
    """Those that ship with the package. Each is named for its authors and its year."""
    modules = (module.name for module in pkgutil.iter_modules(derivations.__path__))
    return sorted(name.replace("_", "-") for name in modules if re.search(r"_\d{4}$", name))


def find(target: Verifiable) -> list[Problem | Derivation]:
    if isinstance(target, Derivation):
        return [target]
    if target in derivation_names():
        module = importlib.import_module(f"{derivations.__name__}.{str(target).replace('-', '_')}")
        return [*_derivations_in(vars(module))]
    path = os.fspath(target) if isinstance(target, str | os.PathLike) else ""
    if path.lower().endswith(".py"):
        return [*_of_a_script(path)]
    known = [*derivation_names(), *catalog.names()]
    if path and path not in known and not os.path.exists(path) and not re.search(r"[./\\]", path):
        raise InputError(f"{path}: there is no such file, derivation or catalogue entry. {suggest(path, known)}")
    return [catalog.load(target)]


def _derivations_in(names: Mapping[str, object]) -> list[Derivation]:
    """Each once: a section shares its claims with the derivation that it is part of."""
    return list({id(each._steps): each for each in names.values() if isinstance(each, Derivation)}.values())


def _of_a_script(path: str) -> list[Derivation]:
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file. Check the path.")
    folder = os.path.dirname(os.path.abspath(path))
    sys.path.insert(0, folder)
    try:
        with redirect_stdout(sys.stderr):  # Standard output is for the verdicts.
            names = runpy.run_path(path)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line = error.lineno if isinstance(error, SyntaxError) and not lines else lines[-1] if lines else None
        reason = error.msg if isinstance(error, SyntaxError) else error
        cause = error if isinstance(error, SymstefanError) else f"{type(error).__name__}: {reason}. Mend the script."
        raise InputError(f"{path}{f', line {line}' if line else ''}: {cause}") from None
    finally:
        sys.path.remove(folder)
    if not (found := _derivations_in(names)):
        raise InputError(f'{path}: the script makes no derivation. At its top level, write d = Derivation("name").')
    return found
