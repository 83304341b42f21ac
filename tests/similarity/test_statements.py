"""Statements that no catalogue entry has."""

import pytest

import symstefan


def test_a_solution_is_found_and_proved(solvable, statement, equations_only):
    name, short = solvable
    stated = statement(name)
    derived = symstefan.derive(stated)
    assert {derived.verification[equation].verdict for equation in stated.equations} == {"proved"}
    assert derived.document.data["equations"] == stated.document.data["equations"]
    gained = [condition.text for condition in derived.assumptions[len(stated.assumptions) :]]
    assert "; ".join(gained) == short.get("gains", "")


def test_the_condition_that_breaks_the_scaling_is_named(unsolvable, statement):
    name, short = unsolvable
    with pytest.raises(symstefan.NoAnswerError) as refusal:
        symstefan.derive(statement(name))
    assert f"'e{short['refused']}' breaks it" in str(refusal.value)
    assert short.get("says", "") in str(refusal.value)
    assert f"symstefan values {name}" in str(refusal.value)
