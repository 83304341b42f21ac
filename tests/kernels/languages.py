"""Compiling and running an exported kernel in each language, as a user's program would."""

import importlib.util
import os
import re
import shutil
import subprocess
from dataclasses import dataclass, field

import numpy as np
import pytest

TOOLS = {
    "numpy": None,
    "c": "gcc",
    "c++": "g++",
    "fortran": "gfortran",
    "rust": "rustc",
    "matlab": "octave",
    "jax": None,
}
LANGUAGES = [language for language in TOOLS if language != "c++"]
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]


@dataclass
class Calls:
    """What to compute in each row of `columns`: `results` maps a result to its arguments, and a root to None.

    `spellings` holds the names that the language writes differently.
    """

    parameters: list
    results: dict
    columns: dict
    spellings: dict = field(default_factory=dict)

    def spelled(self, name):
        return self.spellings.get(name, name)

    def arguments(self, name, pattern, first=0):
        return [pattern.format(list(self.columns).index(each) + first) for each in self.results[name]]

    def settings(self, pattern, first=0):
        return [pattern.format(self.spelled(each), list(self.columns).index(each) + first) for each in self.parameters]


def require(language):
    """A user's machine may lack a compiler. CI may not."""
    tool = TOOLS[language]
    if shutil.which(tool) if tool else importlib.util.find_spec(language):
        return
    reason = f"{tool or language} is not installed, so {language} kernels cannot be run"
    pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


def execute(*command, folder, text=""):
    done = subprocess.run(command, cwd=folder, input=text, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, f"{command}\n{done.stderr[:3000]}"
    assert "warning" not in done.stderr, done.stderr[:3000]
    return done.stdout


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def run(language, path, calls, optimise=False):
    """An array for each result. The compiled languages also give the "status" of each row."""
    if language in ("numpy", "jax"):
        return _python(language, path, calls)
    rows = np.array(list(calls.columns.values()), dtype=float).T
    text = "".join(" ".join(map(repr, row)) + "\n" for row in rows.tolist())
    printed = _DRIVERS[language](path, calls, text, ["-O3", "-march=native"] if optimise else [])
    table = np.array([float(word) for word in printed.split()]).reshape(len(rows), -1)
    return dict(zip(["status", *calls.results], table.T, strict=True))


def jitted(function, *arguments):
    """Without XLA's slowest stages, which matter only for long arrays."""
    import jax

    lowered = jax.jit(function).lower(*arguments)
    options = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}
    try:
        return lowered.compile(options | {"xla_cpu_use_fusion_emitters": False})(*arguments)
    except jax.errors.JaxRuntimeError:  # Not every version has that option.
        return lowered.compile(options)(*arguments)


def _python(language, path, calls):
    module = imported(path)

    def results(columns):
        solution, found = module.solve(**{calls.spelled(name): columns[name] for name in calls.parameters}), {}
        for name, arguments in calls.results.items():
            member = getattr(solution, calls.spelled(name))
            found[name] = member if arguments is None else member(*map(columns.get, arguments))
        return found

    columns = {name: np.asarray(values, dtype=float) for name, values in calls.columns.items()}
    found = jitted(results, columns) if language == "jax" else results(columns)
    return {name: np.broadcast_to(values, np.shape(next(iter(columns.values())))) for name, values in found.items()}


def _c(path, calls, text, flags, compiler=("gcc", "-std=c99")):
    name = path.stem
    values = [
        f"s.{calls.spelled(each)}"
        if arguments is None
        else f"{name}_{calls.spelled(each)}({', '.join(['&s', *calls.arguments(each, 'v[{}]')])})"
        for each, arguments in calls.results.items()
    ]
    (path.parent / "main.c").write_text(f"""#include <stdio.h>
#include "{path.name}"
#include "{path.name}"
int main(void) {{
    for (;;) {{
        double v[{len(calls.columns)}];
        {name}_params p = {name}_defaults();
        {name}_solution s;
        for (int k = 0; k < {len(calls.columns)}; k++) if (scanf("%lf", v + k) != 1) return 0;
        {" ".join(calls.settings("p.{} = v[{}];"))}
        printf("%d\\n", {name}_solve(&p, &s));
        {" ".join(f'printf("%.17g ", {value});' for value in values)}
    }}
}}
""")
    execute(*compiler, *STRICT, *flags, "main.c", "-o", "main", "-lm", folder=path.parent)
    return execute("./main", folder=path.parent, text=text)


def _fortran(path, calls, text, flags):
    name = path.stem
    values = [
        f"s%{calls.spelled(each)}"
        if arguments is None
        else f"{name}_{calls.spelled(each)}({', '.join(['s', *calls.arguments(each, 'v({})', 1)])})"
        for each, arguments in calls.results.items()
    ]
    lines = ["program main", f"use {name}", "implicit none", f"type({name}_params) :: p", f"type({name}_solution) :: s"]
    lines += [f"double precision :: v({len(calls.columns)})", "integer :: status", "do"]
    lines += ["read (*, *, iostat=status) v", "if (status /= 0) exit", f"p = {name}_defaults()"]
    lines += [*calls.settings("p%{} = v({})", 1), f"call {name}_solve(p, s, status)", "print *, status"]
    lines += [*(f"print '(es26.17e3)', {value}" for value in values), "end do", "end program", ""]
    (path.parent / "main.f90").write_text("\n".join(lines))
    execute("gfortran", "-std=f2008", *STRICT, *flags, path.name, "main.f90", "-o", "main", folder=path.parent)
    return execute("./main", folder=path.parent, text=text)


def _rust(path, calls, text, flags):
    name = path.stem
    values = [
        f"s.{calls.spelled(each)}" + ("" if arguments is None else f"({', '.join(calls.arguments(each, 'v[{}]'))})")
        for each, arguments in calls.results.items()
    ]
    missing = " NaN" * len(values)
    (path.parent / "main.rs").write_text(f"""mod {name};
fn main() {{
    for line in std::io::stdin().lines() {{
        let v: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let {"mut " * bool(calls.parameters)}p = {name}::defaults();
        {" ".join(calls.settings("p.{} = v[{}];"))}
        match {name}::solve(&p) {{
            Ok(s) => {{ println!("0"); for value in [{", ".join(values)}] {{ println!("{{:e}}", value); }} }}
            Err({name}::Error::Outside(_)) => println!("1{missing}"),
            Err({name}::Error::NoRoot(_)) => println!("2{missing}"),
        }}
    }}
}}
""")
    execute("rustc", "--edition=2021", "-D", "warnings", *["-O"] * bool(flags), "main.rs", folder=path.parent)
    return execute("./main", folder=path.parent, text=text)


def _matlab(path, calls, text, _):
    values = [
        f"s.{calls.spelled(each)}"
        + ("" if arguments is None else f"({', '.join(calls.arguments(each, 'v(:, {})', 1))})")
        for each, arguments in calls.results.items()
    ]
    (path.parent / "rows.txt").write_text(text)
    lines = ["v = load('rows.txt');", "zero = zeros(size(v, 1), 1);", "warning('on', 'Octave:language-extension');"]
    lines += [f"f = @{path.stem}; nargin(f);", "warning('off', 'Octave:language-extension');"]
    lines += [f"""s = f({", ".join(calls.settings("'{}', v(:, {})", 1))});"""]
    lines += [f"fprintf('%.17g\\n', [{', '.join(['zero', *(f'zero + {value}' for value in values)])}]');"]
    (path.parent / "main.m").write_text("\n".join(lines))
    return re.sub(
        r"\bNA\b", "nan", execute("octave", "--no-gui", "--norc", "--no-history", "main.m", folder=path.parent)
    )


_DRIVERS = {
    "c": _c,
    "c++": lambda *given: _c(*given, compiler=("g++", "-x", "c++", "-std=c++11")),
    "fortran": _fortran,
    "rust": _rust,
    "matlab": _matlab,
}
