"""The redrawn figures show what their papers say of them."""

import numpy as np
import pytest

from docs.scripts import figures
from docs.scripts.generate import ROOT


@pytest.fixture(scope="module")
def drawn():
    return dict(figures.figures())


def curves(axes):
    return [line.get_xydata().T for line in axes.get_lines()]


def test_the_manual_has_each_figure_and_none_has_a_gap(drawn, tmp_path):
    assert sorted(drawn) == sorted(path.stem for path in (ROOT / "docs/pictures").glob("*dewynne*"))
    assert all(np.isfinite(curve).all() for axes in drawn.values() for curve in curves(axes))
    figures.save(drawn["hill-dewynne-1985-1"], tmp_path / "one.png")
    assert (tmp_path / "one.png").read_bytes().startswith(b"\x89PNG")


def test_the_profiles_change_their_concavity_with_alpha(drawn):
    for number, sign in ((1, 1), (2, -1)):
        r, T = curves(drawn[f"hill-dewynne-1985-{number}"])[1]
        assert sign * np.polyfit(r, T, 2)[0] > 0


@pytest.mark.parametrize("number", [3, 4])
def test_the_motion_keeps_within_its_bounds(drawn, number):
    lowest, highest, upper, lower, motion = (t for t, _ in curves(drawn[f"hill-dewynne-1985-{number}"]))
    assert np.all(np.diff([lowest, lower, motion, upper, highest], axis=0) >= -1e-4 * motion)


@pytest.mark.parametrize("number", [5, 6])
def test_the_second_iterate_turns_back_near_the_centre(drawn, number):
    second, _ = curves(drawn[f"hill-dewynne-1985-{number}"])[2]
    assert second[-1] < second.max()


@pytest.mark.parametrize(("number", "end"), [(3, 5.5), (4, 8.25)])
def test_the_upper_bounds_end_where_the_papers_axes_do(drawn, number, end):
    assert [t[-1] for t, _ in curves(drawn[f"dewynne-hill-1984-{number}"])[1:]] == pytest.approx([end, end])


def test_the_first_iterate_is_nearer_the_solution_than_the_pseudo_steady_profile(drawn):
    (_, steady), (_, iterate) = curves(drawn["dewynne-hill-1984-2"])[2:4]
    _, solved = figures.profile("T", figures.case("sphere", 2, 0.5), 0.6)
    assert np.all(iterate <= steady)
    assert np.abs(iterate - solved).max() < np.abs(steady - solved).max() / 5
