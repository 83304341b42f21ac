import json

import pytest

from symstefan import Problem, verify


@pytest.fixture(scope="session")
def claim():
    """The verdict on one statement about real parameters."""

    def decide(statement, assume="", names="a b c n x z"):
        parameters = "".join(f"{name} = {{}}\n" for name in names.split())
        assumptions = json.dumps([text for text in assume.split(";") if text])
        text = (
            f"format = 1\nassume = {assumptions}\n[parameters]\n{parameters}[equations]\nit = {json.dumps(statement)}"
        )
        return verify(Problem.from_text(text), time_limit=10)["it"]

    return decide
