"""Random fault trees, and the definitions by truth table."""

import math
from itertools import combinations, product

from hypothesis import strategies as st

from fpsearch import FaultTree
from fpsearch.model.fault_tree import Connective

MEANINGS = {
    "and": lambda xs, f: all(xs),
    "or": lambda xs, f: any(xs),
    "atleast": lambda xs, f: sum(xs) >= f.least,
    "not": lambda xs, f: not xs[0],
    "nand": lambda xs, f: not all(xs),
    "nor": lambda xs, f: not any(xs),
    "xor": lambda xs, f: sum(xs) % 2 == 1,
    "iff": lambda xs, f: (len(xs) - sum(xs)) % 2 == 0,
    "imply": lambda xs, f: not xs[0] or xs[1],
    "cardinality": lambda xs, f: f.least <= sum(xs) <= f.most,
}


@st.composite
def trees(draw, events=7, kinds=None):
    """The last gate is named top. Inputs are taken from few unused names, so that modules arise."""
    rng = draw(st.randoms(use_true_random=True))
    kinds = kinds or rng.choice(
        [["and", "or", "or", "atleast"], ["and", "or", "and", "or", "not"], list(MEANINGS)]
    )
    chances = rng.choice([[0.1], [0.5, 0.2, 0.01, 1e-4], [0, 1, 0.3, 0.9]])
    laws = {f"e{n}": float(rng.choice(chances)) for n in range(rng.randint(2, events))}
    gates, unused, sharing = {"house": rng.random() < 0.5}, list(laws), rng.choice([0.1, 0.4, 0.8])

    def argument(depth):
        if depth < 2 and rng.random() < 0.15:
            return formula(depth + 1)
        if unused and rng.random() > sharing:
            return unused.pop(rng.randrange(len(unused)))
        return rng.choice([*laws, *laws, *gates])

    def formula(depth):
        kind = rng.choice(kinds)
        arguments = tuple(
            argument(depth) for _ in range({"not": 1, "imply": 2}.get(kind) or rng.randint(2, 4))
        )
        if kind not in ("atleast", "cardinality"):
            return Connective(kind, arguments)
        arguments = tuple(dict.fromkeys(arguments))
        least = rng.randint(1, len(arguments))
        return Connective(
            kind,
            arguments,
            least,
            len(arguments) if kind == "atleast" else rng.randint(least, len(arguments)),
        )

    for name in [*(f"g{n}" for n in range(rng.randint(0, 6))), "top"]:
        gates[name] = formula(0)
        unused.append(name)
    return FaultTree(gates, laws, {}, frozenset(["house"]))


def holding(tree, occurred):
    """The events and gates that hold."""
    true = set(occurred)

    def value(formula):
        if isinstance(formula, Connective):
            return MEANINGS[formula.kind](list(map(value, formula.arguments)), formula)
        return formula in true if isinstance(formula, str) else formula

    for name, formula in tree.gates.items():
        true |= {name} if value(formula) else set()
    return true


def subsets(names):
    return [frozenset(some) for size in range(len(names) + 1) for some in combinations(names, size)]


def solutions(tree):
    return {some for some in subsets(tree.events) if "top" in holding(tree, some)}


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


def prime_implicants(names, sets):
    failing = set(subsets(names)) - sets
    implicants = set()
    for signs in product([None, True, False], repeat=len(names)):
        cube = {name: sign for name, sign in zip(names, signs, strict=True) if sign is not None}
        if not any(all((name in some) == sign for name, sign in cube.items()) for some in failing):
            implicants.add(frozenset(name if sign else f"not {name}" for name, sign in cube.items()))
    return minimal(implicants)


def probability(chances, sets):
    return math.fsum(math.prod(p if name in some else 1 - p for name, p in chances.items()) for some in sets)
