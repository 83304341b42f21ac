import mpmath
import pytest

import symstefan


@pytest.fixture(autouse=True)
def many_digits():
    """For the tests' own arithmetic."""
    with mpmath.workdps(100):
        yield


@pytest.fixture(scope="session")
def formula():
    """The value of one output, in a file with the parameters a and b, the coordinates x and t, and z exp(z) = 3."""

    def value(text, digits=25, **inputs):
        output = text if text.startswith("{") else f'"{text}"'
        problem = symstefan.Problem.from_text(
            'format = 1\ncoordinates = ["x", "t"]\n[parameters]\na = 2\nb = 0.3\n[equations]\nplain = "1 = 1"\n'
            f'[roots.z]\nsolves = "z*exp(z) = 3"\nwhere = "z > 0"\n[outputs]\ny = {output}'
        )
        return symstefan.values(problem, {"x": "0.5", "t": "1.7"} | inputs, digits=digits)["y"]

    return value


@pytest.fixture(scope="session")
def agree():
    """Whether a value has the expected one's first digits. Zero and infinity must be exact."""

    def check(found, expected, digits):
        expected = mpmath.mpf(expected)
        return found == expected or abs(mpmath.mpf(found) - expected) < abs(expected) * mpmath.mpf(10) ** -digits

    return check
