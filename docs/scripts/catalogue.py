"""The catalogue's page, from its entries."""

import re
from collections.abc import Iterator

import symstefan
from symstefan.report.show import default_text


def prose(words: str) -> str:
    return re.sub(r"([*<>|\[\]])", r"\\\1", words)


def names(items) -> str:
    return ", ".join(f"`{item}`" for item in items)


def entry(problem: symstefan.Problem) -> Iterator[str]:
    yield f"## {problem.name}"
    yield f"**{prose(problem.title)}.** {prose(problem.about)}".strip()
    defaults = (f"{name}={default_text(parameter)}".rstrip("=") for name, parameter in problem.parameters.items())
    facts = {
        "Source": prose(problem.source),
        "Coordinates": names(problem.coordinates),
        "Parameters": names(defaults),
        "Assumes": names(statement.text for statement in problem.assumptions),
        "Results": names([*problem.roots, *problem.fronts, *problem.fields, *problem.outputs]),
    }
    yield "\n".join(f"- {heading}: {fact}" for heading, fact in facts.items() if fact)


def text() -> str:
    problems = [symstefan.load(name) for name in symstefan.list()]
    index = ["| Name | Problem | Solution |", "|---|---|---|"] + [
        f"| [{p.name}](#{p.name}) | {prose(p.title)} | {'closed form' if p.solution else 'numerical'} |"
        for p in problems
    ]
    return "\n\n".join(["\n".join(index), *(part for problem in problems for part in entry(problem))])
