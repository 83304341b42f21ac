"""The cases that public phase-change solvers test against, computed to 30 digits apart from this package."""

import json
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import symstefan

CASES = json.loads((Path(__file__).parents[1] / "data" / "field-benchmarks.json").read_text(encoding="utf-8"))


def one_phase(Ste=None, dT=None, **given):
    if Ste is not None:
        return "neumann-one-phase", {"c": 1, "L": 1, "T_m": 0, "T_wall": Ste}
    return "neumann-one-phase", given | {"T_m": 0, "T_wall": dT}


def two_phase(Ste_l, Ste_s, nu2):
    units = dict.fromkeys(("c_l", "c_s", "k_s", "rho", "L"), 1)
    return "neumann-two-phase", units | {"k_l": nu2, "T_m": 0, "T_wall": Ste_l, "T_inf": -Ste_s}


def supercooled(entry):
    return lambda Ste: (entry, {"c": 1, "L": 1, "T_m": 0, "T_inf": -Ste})


def superheated(entry):
    return lambda dT, **given: (entry, given | {"T_sat": 0, "T_inf": dT})


def contact(**given):
    return "two-phase-contact", dict.fromkeys(("c_l", "c_s", "k_l", "k_s", "rho", "L"), 1) | given


def salt_water(S, tau, Lambda):
    return "salt-water", {"alpha": 1, "D": tau, "c": 1, "L": S, "T_m": 0, "T_inf": 1, "C_inf": 1, "m": Lambda}


# From each case's parameters to an entry and its inputs.
ENTRIES = {
    "one-phase Neumann": one_phase,
    "two-phase Neumann": two_phase,
    "two-phase Neumann with density jump": lambda **given: ("neumann-density-jump", given),
    "two-phase, infinite line": contact,
    "supercooled planar": supercooled("supercooled-plane"),
    "Frank disc": supercooled("frank-disc"),
    "Frank sphere": supercooled("frank-sphere"),
    "Scriven bubble": superheated("scriven-bubble"),
    "sucking interface": superheated("sucking-interface"),
    "Lunardini three-zone (INTERFROST case 1)": lambda **given: ("lunardini-three-zone", given),
    "ice melting in salt water (Martin-Kauffman)": salt_water,
}
RESULTS = {"lam": "lambda", "xi": "lambda", "a": "lambda", "b": "beta", "s(t)": "s"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['problem']}: {case['quantity']}")
def test_an_entry_gives_all_30_digits(case):
    entry, inputs = ENTRIES[case["problem"]](**{name: Fraction(text) for name, text in case["parameters"].items()})
    result = RESULTS.get(case["quantity"], case["quantity"])
    found = symstefan.values(entry, {name: str(value) for name, value in inputs.items()}, digits=36, only=[result])
    assert mpmath.nstr(found[result], 30, strip_zeros=False) == case["value"]
