"""A notebook asks a result for Markdown, and typesets what stands between dollars."""

import re

import pytest
from latex2mathml.converter import convert
from markdown_it import MarkdownIt

import symstefan

NEUMANN = "neumann-one-phase"
RESULTS = {
    "load": (lambda: symstefan.load(NEUMANN), "<msqrt>"),
    "show": (lambda: symstefan.show(NEUMANN), "<msqrt>"),
    "verify": (lambda: symstefan.verify(NEUMANN), "<strong>proved</strong>"),
    "values": (lambda: symstefan.values(NEUMANN, t=[60, 3600]), "<table>"),
    "compare": (lambda: symstefan.compare(NEUMANN, t=[60, 90], s=[0, 0], tolerance=1e-9), "<strong>Failed:</strong>"),
}


def rendered(result):
    page = MarkdownIt().enable("table").render(re.sub(r"\$(.+?)\$", lambda m: convert(m[1]), result._repr_markdown_()))
    assert "\\" not in page
    return page


@pytest.mark.parametrize(("make", "expected"), RESULTS.values(), ids=RESULTS)
def test_results_are_typeset(make, expected):
    assert expected in rendered(make())


def test_a_files_name_stays_text(tmp_path):
    path = tmp_path / "<img src=a>|*b*$c$.csv"
    path.write_text("t,s\n60,0\n90,0\n")
    page = rendered(symstefan.compare(NEUMANN, path))
    assert "&lt;img src=a&gt;|*b*$c$.csv</td>" in page
