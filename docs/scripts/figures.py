"""Draw the figures of Hill & Dewynne (1985) and Dewynne & Hill (1984): `python docs/scripts/figures.py [FOLDER]`.

The geometries and the parameters are those of the captions. The papers do not list the places of their profiles.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import symstefan

INWARD = symstefan.load("inward-solidification")
FRONTS = np.linspace(1, 0, 101) ** 1.5
FOUR_FRONTS = (0.8, 0.6, 0.4, 0.2)
DIGITS = 3
# The first iterate for the sphere, (4.4) of 1984.
ITERATE = """(r - R)*(6*alpha*R*m(R)^2 + (r - R)*(3 + (beta - 1)*(r + 2*R)))
    /(2*r*(3*alpha*R*m(R)^3 + 3*beta*(1 - R)*m(R) + (beta - 1)^2*(1 - R)^3))"""

Case = dict[str, str | float]


def case(geometry: str, alpha: float, beta: float) -> Case:
    return {"geometry": geometry, "alpha": alpha, "beta": beta}


def neumann(alpha: float) -> Case:
    """The slab with beta = 0 is Neumann's problem in x = 1 - r."""
    return {"k": 1, "rho": 1, "c": 1, "L": alpha, "T_m": 0, "T_wall": 1}


def panel(name: str, given: Case, across: str, up: str) -> Axes:
    axes = Figure(figsize=(4.4, 3.4), layout="constrained").add_subplot(xlabel=across, ylabel=up)
    axes.set_title(rf"{name}: {given['geometry']}, $\alpha$ = {given['alpha']}, $\beta$ = {given['beta']}", size=10)
    axes.margins(0)
    return axes


def time_of(name: str, given: Case) -> np.ndarray:
    """When the front gets to each of its places: `t` itself, or one of its closed forms."""
    if name == "t" and given["geometry"] == "slab" and not given["beta"]:
        return symstefan.values("neumann-one-phase", neumann(given["alpha"]), s=1 - FRONTS, only="t").array("t")
    return symstefan.values(INWARD, given, R=FRONTS, only=name, digits=DIGITS if name == "t" else None).array(name)


def profile(name: str, given: Case, front: float) -> tuple[np.ndarray, np.ndarray]:
    r = front + (1 - front) * np.linspace(0, 1, 41) ** 2
    return r, symstefan.values(INWARD, given, R=front, r=r, only=name).array(name)


def temperatures(name: str, given: Case) -> Axes:
    axes = panel(name, given, "radius $r$", "temperature $T$")
    for front in FOUR_FRONTS:
        axes.plot(*profile("T", given, front), label=f"$R$ = {front}")
    axes.set_xlim(0, 1)
    return axes


def bounds(name: str, given: Case, *, in_full: bool) -> Axes:
    """The earlier paper has neither the improved lower bound nor the motion itself."""
    axes = panel(name, given, "time $t$", "front $R$")
    lower = time_of("t_pss", given)
    axes.plot(lower, FRONTS, "k:", label="simple bounds")
    axes.plot(lower * (1 + 1 / given["alpha"]), FRONTS, "k:")
    axes.plot(time_of("t_1", given), FRONTS, "--", label="improved upper bound")
    if in_full:
        axes.plot(time_of("t_lower", given), FRONTS, "-.", label="improved lower bound")
        axes.plot(time_of("t", given), FRONTS, "k-", linewidth=1, label="motion")
    return axes


def iterates(name: str, given: Case) -> Axes:
    axes = panel(name, given, "time $t$", "front $R$")
    for output, style, label in [("t_pss", "k:", "$t_0$"), ("t_1", "--", "$t_1$"), ("t_2", "-.", "$t_2$")]:
        axes.plot(time_of(output, given), FRONTS, style, label=label)
    axes.plot(time_of("t", given), FRONTS, "k-", linewidth=1, label="motion")
    return axes


def exact_concentrations(name: str, given: Case) -> Axes:
    """At a third, two thirds and the whole of the time to complete reaction."""
    axes = panel(name, given, "distance $r$", "concentration $c$")
    for depth in np.sqrt([1 / 3, 2 / 3, 1]):
        x = np.linspace(0, depth, 41)
        exact = symstefan.values("neumann-one-phase", neumann(given["alpha"]), s=depth, x=x, only="T").array("T")
        axes.plot(1 - x, exact, "k-", label="exact")
        axes.plot(*profile("T_pss", given, 1 - depth), "C0--", label="pseudo-steady")
    return axes


def iterated_concentrations(name: str, given: Case) -> Axes:
    axes = panel(name, given, "radius $r$", "concentration $c$")
    formula = INWARD.expression(ITERATE).subs(INWARD.fronts["R"], sp.Symbol("R"))
    iterate = sp.lambdify(sp.symbols("r R alpha beta"), formula)
    for front in FOUR_FRONTS:
        r, steady = profile("T_pss", given, front)
        axes.plot(r, steady, "C0--", label="pseudo-steady $c_0$")
        axes.plot(r, iterate(r, front, given["alpha"], given["beta"]), "k-", label="first iterate $c_1$")
    axes.set_xlim(0, 1)
    return axes


def figures() -> Iterator[tuple[str, Axes]]:
    yield "hill-dewynne-1985-1", temperatures("Figure 1", case("sphere", 0.1, 0))
    yield "hill-dewynne-1985-2", temperatures("Figure 2", case("sphere", 10, 0))
    yield "hill-dewynne-1985-3", bounds("Figure 3", case("slab", 1, 0), in_full=True)
    yield "hill-dewynne-1985-4", bounds("Figure 4", case("cylinder", 10, 1), in_full=True)
    yield "hill-dewynne-1985-5", iterates("Figure 5", case("cylinder", 2, 0))
    yield "hill-dewynne-1985-6", iterates("Figure 6", case("sphere", 5, 1))
    yield "dewynne-hill-1984-1", exact_concentrations("Figure 1", case("slab", 1, 0))
    yield "dewynne-hill-1984-2", iterated_concentrations("Figure 2", case("sphere", 2, 0.5))
    yield "dewynne-hill-1984-3", bounds("Figure 3", case("sphere", 10, 1), in_full=False)
    yield "dewynne-hill-1984-4", bounds("Figure 4", case("cylinder", 10, 1), in_full=False)


def save(axes: Axes, path: Path) -> None:
    lines = {line.get_label(): line for line in axes.get_lines() if not line.get_label().startswith("_")}
    axes.legend(handles=lines.values(), fontsize="small")
    axes.set_xlim(right=1.02 * axes.get_xlim()[1])
    path.parent.mkdir(parents=True, exist_ok=True)
    axes.figure.savefig(path, dpi=100)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "pictures"
    for name, axes in figures():
        save(axes, folder / f"{name}.png")
        print(folder / f"{name}.png")
