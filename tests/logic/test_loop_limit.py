"""The limit on the gates that loops unroll to is foreseen, but only where it would really be passed."""

import random

import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.logic import translation
from fpsearch.logic.circuit import Circuit


def unroll(functions, circuit):
    translation.of_functions(fpsearch.FunctionModel(functions).functions, "f0", circuit)
    return len(circuit)


def test_a_large_loop_is_refused_before_it_is_built():
    count, circuit = 2500, Circuit()
    functions = {
        f"f{n}": {
            "probability": 0.1,
            "fails_when": 2,
            "parents": [f"f{(n + d) % count}" for d in (-7, -1, 1)],
        }
        for n in range(count)
    }
    with pytest.raises(InputError, match="3,000,000 gates"):
        unroll(functions, circuit)
    assert len(circuit) < translation.MAX_GATES / 10


def random_loops(rng):
    """Functions that never fail make some loops die out after a few rounds."""
    names = [f"f{n}" for n in range(rng.randint(4, 30))]
    share, supplied, functions = rng.random(), rng.choice([0, 0, 0.3]), {}
    for name in names:
        others = [other for other in names if other != name]
        parents = rng.sample(others, rng.randint(1, 3))
        functions[name] = {"parents": parents, "fails_when": rng.randint(1, len(parents))}
        if rng.random() < share:
            functions[name]["probability"] = 0.1
        if rng.random() < supplied:
            functions[name]["supplied_by"] = [*rng.sample(others, 2), "source"]
    return {**functions, "source": {"probability": 0.1}}


def test_no_model_within_the_limit_is_refused(monkeypatch):
    for seed in range(80):
        functions = random_loops(random.Random(seed))
        size = unroll(functions, Circuit())
        with monkeypatch.context() as patch:
            patch.setattr(translation, "MAX_GATES", size)
            assert unroll(functions, Circuit()) == size
