"""Moments and places that are special: the start, the end, a front itself, a turn and a jump in the data."""

import pytest

import symstefan
from symstefan import InputError, NoAnswerError
from tests.solvers.statements import SPHERE, changed, stated


@pytest.mark.parametrize("method", ["spectral", "series", "enthalpy"])
def test_field_is_exact_on_its_edges_and_absent_beyond_them(method):
    values = symstefan.values(changed(), R="0.7", r="0.69,0.7,1,1.01", only="T", digits=6, method=method)
    assert values.column("T") == [None, 0, 1, None]
    assert values.errors("T") == [None, 0, 0, None]
    assert not values.failures


def test_no_digits_are_claimed_where_the_front_passes_last():
    """T(1e-7) is 0.0173 at complete freezing. The run ends before the front gets there."""
    values = symstefan.values("inward-solidification", R=0, r="0,1e-7", only="T", digits=4)
    near = symstefan.values("inward-solidification", R="1e-13", r="1e-7", only="T", digits=4)
    assert values.column("T")[0] == 0
    assert abs(values.column("T")[1] - near["T"]) <= values.errors("T")[1]


def test_start():
    assert symstefan.values(changed(), R=1, digits=30)["t"] == 0
    assert symstefan.values(changed(), t=0, digits=30)["R"] == 1


def test_front_at_a_time_inverts_time_at_a_front():
    found = symstefan.values("inward-solidification", t="0.26040399852", only="R")
    assert float(found["R"]) == pytest.approx(0.1, abs=3e-11)


def test_rows_that_never_occur_fail_alone():
    values = symstefan.values("inward-solidification", t="0.2,0.3", only="R", digits=6)
    assert list(values.failures) == [1]
    assert isinstance(values.failures[1], InputError)
    assert "ends before that, at t = 0.275068" in str(values.failures[1])


@pytest.mark.parametrize("front", ["-0.1", "1.1"])
def test_front_cannot_pass_the_centre_or_the_surface(front):
    with pytest.raises(InputError, match="never gets to"):
        symstefan.values(changed(), R=front)


def test_front_that_stalls():
    with pytest.raises(NoAnswerError, match=r"slows down.* R = 0\.58412"):
        symstefan.values(changed(surface="T(1, t) = exp(-8*t)"), R="0.5", digits=6)


def test_front_that_turns_back_gives_its_first_arrival():
    """It is deepest, at R = 0.75611, near t = 0.11. The integral of the surface's value is 0 again at t = 0.2."""
    problem = changed(surface="T(1, t) = 1 - 10*t", outputs={"speed": "R'(t)"})
    values = symstefan.values(problem, R="0.7562,0.75", digits=5)
    assert values.column("speed")[0] < 0
    assert "ends before that, at t = 0.2" in str(values.failures[1])


def test_flux_that_is_switched_off():
    """The heat that was drawn by then, 3/10, is all latent in the end: 2 (1 - R^3)/3."""
    flux = {"t < 0.1": "3", "otherwise": "0"}
    values = symstefan.values(stated(SPHERE | {"surface": "T_r(1, t) = q"}, define={"q": flux}), t=5, digits=10)
    assert abs(values["R"] - 0.55 ** (1 / 3)) <= values.errors("R")[0]


def test_data_at_the_moment_of_their_jump():
    steps = {"t < 0.1": "1", "otherwise": "2"}
    problem = stated(SPHERE | {"surface": "T(1, t) = f"}, define={"f": steps})
    assert symstefan.values(problem, t="0.1", r=1, digits=4)["T"] == 2


def test_data_that_end():
    with pytest.raises(NoAnswerError, match=r"cannot follow the solution past t = 0\.0(1|0999)"):
        symstefan.values(changed(surface="T(1, t) = sqrt(0.01 - t)"), R="0.5", digits=4)
