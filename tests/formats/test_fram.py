"""Tests the reader of FRAM models."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from fpsearch import InputError
from tests.support.formats import warnings_of

NEEDS = ["Input", "Precondition", "Resource", "Control", "Time"]


def xfmv(functions, aspects):
    """Returns a FRAM file.

    A function is (name, profiles), and an aspect is (kind, text, function's number).
    """
    lines = ["<FM><Functions>"]
    for number, (name, profiles) in enumerate(functions):
        attributes = " ".join(f'profile{kind[0]}="{profile}"' for kind, profile in profiles.items())
        lines.append(f"<Function {attributes}><IDNr>{number}</IDNr><IDName>{name}</IDName></Function>")
    lines.append("</Functions>")
    for kind, text, number in aspects:
        lines.append(
            f"<{kind}s><{kind}><IDName>{text}</IDName><FunctionIDNr>{number}</FunctionIDNr></{kind}></{kind}s>"
        )
    return "\n".join([*lines, "</FM>"])


@given(st.randoms(use_true_random=True), st.sampled_from([None, 2]))
def test_a_function_works_while_its_profiles_are_met(load, rng, rule):
    profiles = [{kind: rng.choice(["All", "Any", "None", ""]) for kind in NEEDS} for _ in range(5)]
    aspects = [
        (rng.choice([*NEEDS[:3], "Output", "Output"]), rng.choice("abA"), rng.randrange(5)) for _ in range(14)
    ]
    model = load(xfmv(list(enumerate(profiles)), aspects), ".xfmv", fails_when=rule)

    def feeders(function, kinds):
        texts = {text for kind, text, owner in aspects if owner == function and kind in kinds}
        return {owner for kind, text, owner in aspects if kind == "Output" and text in texts} - {function}

    def broken(function, down):
        if rule:
            return 0 < min(rule, len(feeders(function, NEEDS))) <= len(feeders(function, NEEDS) & down)
        for kind, profile in profiles[function].items():
            lost = [feeder in down for feeder in feeders(function, [kind])]
            needs_one = profile == "Any" or (profile, kind) == ("None", "Input")
            if any(lost) and (profile in ("All", "") or (needs_one and all(lost))):
                return True
        return False

    down = set(primary := rng.sample(range(5), rng.randint(1, 2)))
    for _ in range(5):
        down |= {function for function in range(5) if broken(function, down)}
    assert set(fpsearch.propagate(model, map(str, primary)).failed) == set(map(str, down))


def test_repeated_names_and_loose_texts(load):
    aspects = [("Output", "Hot water", 0), ("Input", "hot  water", 1), ("Time", "Noon", 1), ("Input", "x", 9)]
    model = load(xfmv([("Boil", {}), ("Boil", {})], aspects), ".xfmv")
    assert {name: f.parents for name, f in model.functions.items()} == {"Boil #0": (), "Boil #1": ()}
    for words in (
        ":6: input 'hot  water' of 'Boil #1' differs from 'Hot water'",
        ":7: time 'Noon'",
        ":8: input 'x'",
    ):
        assert words in warnings_of(model)


def test_refusals(load):
    text = xfmv([("A", {}), ("B", {"Input": "Most"})], [("Output", "x", 0), ("Input", "x", 1)])
    for damaged, message in (
        (text, ":3: unknown aspect profile"),
        (text.replace("<IDNr>1", "<IDNr>0"), ":3: .*taken"),
        (text[:-9], "cut short"),
    ):
        with pytest.raises(InputError, match=message):
            load(damaged, ".xfmv")


def test_outside_models_keep_every_function(outside_models):
    paths = list((outside_models / "fram").iterdir())
    assert paths
    for path in paths:
        assert len(fpsearch.load(path).functions) == path.read_bytes().count(b"<Function ")
