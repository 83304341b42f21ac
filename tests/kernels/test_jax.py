import mpmath
import numpy as np
import pytest

import symstefan
from tests.kernels.languages import imported, jitted, require


@pytest.fixture
def exported(tmp_path):
    require("jax")
    return lambda entry: imported(symstefan.export(entry, to="jax", output=tmp_path))


def slope(entry, result, name, value, **inputs):
    with mpmath.workdps(50):
        h = mpmath.mpf(2) ** -50
        ends = symstefan.values(entry, {name: [value - h, value + h]}, **inputs, only=result, digits=40)[result]
        return float((ends[1] - ends[0]) / (2 * h))


@pytest.mark.parametrize(
    ("entry", "result", "name", "values", "place"),
    [
        ("neumann-one-phase", "T", "T_wall", [290.0, 700.0], {"x": 0.01, "t": 3600.0}),
        ("two-fronts-slab", "T", "c", [0.5, 3.0], {"r": 0.5, "t": 0.3}),
        ("inward-solidification", "t_1", "beta", [0.25, 3.0], {"R": 0.375}),
    ],
)
def test_grad_passes_through_roots_under_jit_and_vmap(exported, entry, result, name, values, place):
    kernel = exported(entry)
    import jax

    def field(value):
        return getattr(kernel.solve(**{name: value}), result)(*place.values())

    expected = [slope(entry, result, name, value, **place) for value in values]
    assert all(expected)
    np.testing.assert_allclose(jitted(jax.vmap(jax.grad(field)), np.array(values)), expected, rtol=1e-11)


def test_bad_parameters_raise_or_under_jit_give_nan(exported):
    kernel = exported("neumann-one-phase")
    with pytest.raises(ValueError, match="T_wall > T_m"):
        kernel.solve(T_wall=200.0)
    solution = jitted(lambda wall: kernel.solve(T_wall=wall), np.array([200.0, 300.0]))
    assert list(np.isnan(solution.s(5.0))) == [True, False]
