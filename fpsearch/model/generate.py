"""Generates synthetic function models from a seed."""

from __future__ import annotations

import random
from typing import Any

from fpsearch.errors import InputError
from fpsearch.model import values
from fpsearch.model.function_model import FunctionModel

MAX_SIZE = 1_000_000
MAX_COUPLING = 20

_REACH = 12
"""Parents lie within this many places of their dependant, or within twice the coupling if that is more."""

_TYPES: dict[str, dict[str, float]] = {
    "sensor": {"probability": 0.1, "cost": 1},
    "measure": {"probability": 0.01, "cost": 10, "fails_when": 2},
    "goal": {"probability": 0, "cost": 100, "fails_when": 2},
}


def generate(
    size: int = 100, *, coupling: float = 3, loopiness: float = 0, varied: bool = False, seed: int = 0
) -> FunctionModel:
    """Makes a model of sensors, measures and goals, in which any two parents break a function.

    Args:
        size: The number of functions: half are sensors, a third measures, and the rest goals.
        coupling: The mean number of parents of a measure or goal.
        loopiness: The probability that a measure forms a loop with the one before it. At 0 there is no loop.
        varied: Give each function its own probability and cost, from half to twice its type's.
        seed: The same arguments always give the same model.
    """
    size, seed = values.whole(size, "the size", least=3), values.whole(seed, "the seed", least=0)
    coupling = values.number(coupling, "the coupling")
    loopiness = values.probability(loopiness, "the loopiness")
    if size > MAX_SIZE:
        raise InputError(f"the size must be at most {MAX_SIZE:,}")
    if not 1 <= coupling <= MAX_COUPLING:
        raise InputError(f"the coupling must be between 1 and {MAX_COUPLING}, not {coupling:g}")
    # Only `random()` is promised to give the same numbers in every version of Python.
    draw = random.Random(seed).random
    counts = {"sensor": size // 2, "measure": size // 3, "goal": size - size // 2 - size // 3}
    sensors, measures, goals = ([f"{kind} {n + 1}" for n in range(count)] for kind, count in counts.items())
    reach = max(_REACH, int(2 * coupling))

    def near(layer: list[str], place: float) -> list[str]:
        """Returns the functions of a layer around a relative position between 0 and 1."""
        first = max(min(int(place * len(layer)) - reach, len(layer) - 2 * reach), 0)
        return layer[first : first + 2 * reach]

    def some(pool: list[str]) -> list[str]:
        """Removes and returns a random choice from the pool, of `coupling` functions on average."""
        wanted = 1 + sum(draw() < (coupling - 1) / (2 * coupling) for _ in range(int(2 * coupling + draw())))
        return [pool.pop(int(draw() * len(pool))) for _ in range(min(wanted, len(pool)))]

    functions: dict[str, dict[str, Any]] = {name: {"type": "sensor"} for name in sensors}
    for n, name in enumerate(measures):
        pool = near(sensors, n / len(measures)) + measures[max(n - reach // 2, 0) : n]
        functions[name] = {"type": "measure", "parents": some(pool)}
        if draw() < loopiness and n:
            for one, other in (name, measures[n - 1]), (measures[n - 1], name):
                if other not in functions[one]["parents"]:
                    functions[one]["parents"].append(other)
    for n, name in enumerate(goals):
        functions[name] = {"type": "goal", "parents": some(near(measures, n / len(goals)))}
    if varied:
        for function in functions.values():
            for key in "probability", "cost":
                function[key] = float(f"{_TYPES[function['type']][key] * 2 ** (2 * draw() - 1):.3g}")
    recipe = f"size {size}, coupling {coupling:g}, loopiness {loopiness:g}"
    if varied:
        recipe += ", varied"
    recipe += f", seed {seed}"
    return FunctionModel(
        functions, types=_TYPES, name=f"generated-{size}-{seed}", description=f"Synthetic: {recipe}."
    )
