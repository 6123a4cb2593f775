"""Draws random models and options.

Hypothesis draws a seed, and plain `random` builds the model from it: that gives far more coupled models
than drawing each list, which favours empty ones.
"""

import random

from hypothesis import strategies as st

PROBABILITIES = [[0.1], [0, 0.1, 0.1, 0.01], [0, 1, 0.5, 0.2, 0.1, 0.01], [0.3, 0.07, 0.011, 0.9, 1e-4]]
COSTS = [
    [1],
    [0, 0, 1],
    [0, 1, 10, 100],
    [0, 0.1, 0.2, 0.3, 2.5],
    [1 / 3, 1 / 7, 0.1 * 3, 1e4 / 9],
    [0, 1e-12, 3e-12, 1, 1e15],
]


def random_functions(rng, size, supply):
    names = [f"f{number}" for number in range(size)]
    probabilities, costs = rng.choice(PROBABILITIES), rng.choice(COSTS)
    coupling, supply_density = rng.choice([0.2, 0.5, 0.8]), rng.choice([0, 0.4, 0.9])
    if not supply:
        supply_density = 0

    def some(most):
        return rng.sample(names, rng.randint(1, min(most, size)))

    functions = {}
    for name in names:
        function = functions[name] = {"probability": rng.choice(probabilities), "cost": rng.choice(costs)}
        if rng.random() < coupling:
            function |= {"parents": some(4), "fails_when": rng.choice(["any", "all", "all", 2, 2, 3, 9])}
        if rng.random() < coupling / 2:
            function["breakers"] = [some(3) for _ in range(rng.randint(1, 2))]
    order = rng.sample(names, size)
    for position in range(1, size):
        if rng.random() < supply_density:
            # One supplier comes earlier in `order`, so a source is always reached.
            functions[order[position]]["supplied_by"] = sorted({rng.choice(order[:position]), *some(3)[1:]})
    return functions


def random_network(rng, size):
    """Returns nodes joined by links: a tree, and more links that close loops, run one way or in parallel."""
    probabilities, costs, nodes_fail = rng.choice(PROBABILITIES), rng.choice(COSTS), rng.random() < 0.3
    functions = {}
    for n in range(size):
        probability, cost = rng.choice(probabilities), rng.choice(costs)
        functions[f"n{n}"] = {
            "probability": probability if nodes_fail else 0,
            "cost": cost,
            "supplied_by": [],
        }
    nodes, sources = list(functions), rng.randint(1, 2)
    ends = [(rng.choice(nodes[max(n - 4, 0) : n]), nodes[n]) for n in range(sources, size)]
    ends += [rng.sample(nodes, 2) for _ in range(rng.randint(0, size * 2 // 3))]
    for number, (one, other) in enumerate(ends):
        directions = [(one, other), (other, one)][: rng.choice([1, 2, 2, 2])]
        link = {"probability": rng.choice(probabilities), "cost": rng.choice([0, 0, 0, *costs[:1]])}
        functions[f"l{number}"] = {**link, "supplied_by": [tail for tail, _ in directions]}
        for _, head in directions:
            if head not in nodes[:sources]:
                functions[head]["supplied_by"].append(f"l{number}")
    return functions


def random_dependencies(rng, size):
    """Returns functions that mostly depend on a few early ones, so that their cascades overlap heavily."""
    probabilities, costs = rng.choice([[0.1], [0.1], [0, 0.1, 0.1, 0.03]]), rng.choice(COSTS[:4])
    has_supply, functions = rng.random() < 0.3, {}

    def popular(most, below):
        return sorted({f"f{int(below * rng.random() ** 3)}" for _ in range(rng.randint(1, most))})

    for number in range(size):
        function = {"probability": rng.choice(probabilities), "cost": rng.choice(costs)}
        if number > 4 and rng.random() < 0.85:
            below = size if rng.random() < 0.1 else number  # which makes loops
            function["breakers"] = [
                popular(rng.choice([1, 1, 2, 3]), below) for _ in range(rng.randint(1, 3))
            ]
        if has_supply and number > 4 and rng.random() < 0.4:
            function["supplied_by"] = popular(3, number)
        functions[f"f{number}"] = function
    return functions


def random_options(rng, names):
    options = {"top": rng.choice([1, 2, 3, 10, 40])}
    limits = {
        "p0": rng.choice([1, 0.5, 0.1, 0.02, 0.01, 1e-3, 1e-3, 1e-4, 1e-6]),
        "max_order": rng.choice([0, 1, 2, 3, 3, 4, 4]),
    }
    for key in rng.choice([["p0"], ["max_order"], ["p0", "max_order"]]):
        options[key] = limits[key]
    for key in "failed", "protect", "require":
        if rng.random() < 0.25:
            options[key] = rng.sample(names, rng.randint(1, min(2, len(names))))
    return options | {"distinct": rng.random() < 0.2}


_generators = st.integers(0, 2**32).map(random.Random)


@st.composite
def models(draw, supply=True, largest=9):
    rng = draw(_generators)
    return random_functions(rng, rng.choice([rng.randint(1, largest), largest]), supply)


@st.composite
def searches(draw, supply=True, largest=9):
    functions = draw(models(supply, largest))
    return functions, random_options(draw(_generators), list(functions))


@st.composite
def network_searches(draw):
    rng = draw(_generators)
    functions = random_network(rng, rng.randint(3, 7))
    options = random_options(rng, list(functions))
    return functions, {"max_order": 3} | options
