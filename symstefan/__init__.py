"""Stefan problems stated once: proved derivations, certified digits and fast kernels."""

from importlib import import_module
from typing import Any

# Each name is imported when it is first used, so that the command line starts without SymPy.
_PUBLIC = {
    "load": "catalog:load",
    "list": "catalog:titles",
    "show": "report.show:show",
    "verify": "verification.verify:verify",
    "derive": "similarity.derive:derive",
    "manufacture": "similarity.manufacture:manufacture",
    "values": "reference.values:values",
    "export": "kernels.export:export",
    "kernel": "kernels.export:kernel",
    "compare": "comparison.compare:compare",
    "plot": "report.plot:plot",
    "Problem": "model.problem:Problem",
    "Derivation": "verification.derivation:Derivation",
    "SymstefanError": "errors:SymstefanError",
    "InputError": "errors:InputError",
    "RefutedError": "errors:RefutedError",
    "NoAnswerError": "errors:NoAnswerError",
}
__all__ = [name for name in _PUBLIC if name != "list"]  # A star import must not hide the built-in.


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'symstefan' has no attribute '{name}'")
    module, attribute = _PUBLIC[name].split(":")
    return getattr(import_module(f"symstefan.{module}"), attribute)


def __dir__() -> Any:
    return sorted(_PUBLIC)
