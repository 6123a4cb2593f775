"""Computes the definitions by brute force, as plainly as possible, on the models that `strategies` draws."""

import math
from fractions import Fraction
from itertools import combinations

import networkx as nx


def breakers(function):
    """Returns all breakers of a function, with its k-of-n rule multiplied out."""
    parents = function.get("parents", [])
    rule = function.get("fails_when", "any")
    k = min({"any": 1, "all": len(parents)}.get(rule, rule), len(parents))
    counted = combinations(parents, k) if parents else ()
    return {frozenset(breaker) for breaker in (*function.get("breakers", []), *counted)}


def rules(functions):
    """Returns every breaker of the model, as a list of (breaker, the function that it breaks)."""
    return [(breaker, name) for name, f in functions.items() for breaker in breakers(f)]


def supplied(functions, faulty):
    """Returns the working functions that a chain of working suppliers connects to a source."""
    suppliers = {name: f.get("supplied_by") for name, f in functions.items() if name not in faulty}
    live = {name for name in suppliers if not suppliers[name]}
    while reached := {name for name in suppliers.keys() - live if not live.isdisjoint(suppliers[name])}:
        live |= reached
    return live


def step(functions, faulty, known_rules=None):
    """Returns what is faulty one step later. A caller that takes many steps passes the model's `rules`."""
    known_rules = rules(functions) if known_rules is None else known_rules
    broken = {name for breaker, name in known_rules if breaker <= faulty}
    return broken | (set(functions) - supplied(functions, faulty))


def final(functions, primary, known_rules=None):
    """Returns what is faulty at the end of the cascade."""
    faulty, known_rules = set(primary), rules(functions) if known_rules is None else known_rules
    while (following := step(functions, faulty, known_rules)) != faulty:
        faulty = following
    return faulty


def dual_graph(functions):
    graph = nx.DiGraph()
    for breaker in set().union(*map(breakers, functions.values())):
        graph.add_node(breaker, targets={name for name, f in functions.items() if breaker in breakers(f)})
    graph.add_edges_from(
        (one, other)
        for one, targets in graph.nodes("targets")
        for other in graph
        if one != other and (one | targets) & other
    )
    return graph


def is_interacting(graph, primary, faulty):
    fired = graph.subgraph(breaker for breaker in graph if breaker <= faulty)
    return nx.number_weakly_connected_components(fired) <= 1 and all(
        any(x in b for b in fired) for x in primary
    )


def ranking(
    functions,
    *,
    p0=None,
    max_order=None,
    top=10,
    failed=(),
    protect=(),
    require=(),
    interacting=False,
    distinct=False,
    varied=False,
):
    """Returns the ranking as a list of (impact, primary failures, all that fails)."""
    names, known_rules = list(functions), rules(functions)
    graph = dual_graph(functions) if interacting else None
    cost = {name: Fraction(str(f.get("cost", 0))) for name, f in functions.items()}
    # Whole multiples of one unit are as exact as fractions, and far quicker to add and compare.
    unit = Fraction(1, math.lcm(*(one.denominator for one in cost.values())))
    units = {name: int(cost[name] / unit) for name in names}
    probability = {name: f.get("probability", 0) for name, f in functions.items()}
    candidates = [name for name in names if probability[name] > 0 and name not in protect]
    outcomes = {}
    for order in range(len(candidates) + 1 if max_order is None else max_order + 1):
        for primary in combinations(candidates, order):
            if p0 is None or math.prod(probability[name] for name in primary) >= p0 * (1 - 1e-9):
                faulty = final(functions, {*primary, *failed}, known_rules)
                outcomes[primary] = sum(units[name] for name in faulty), faulty

    def counts(primary, member):
        impact, faulty = outcomes[tuple(name for name in primary if name != member)]
        return impact < outcomes[primary][0] or not faulty.issuperset(require)

    def rank(primary):
        weight = sum(round(-math.log10(probability[name]) * 1e12) for name in primary)
        return -outcomes[primary][0], weight, len(primary), [names.index(name) for name in primary]

    listed, used, covered = [], set(), set()
    for primary in sorted(outcomes, key=rank):
        impact, faulty = outcomes[primary]
        if (
            (impact or require)
            and faulty.issuperset(require)
            and all(counts(primary, member) for member in primary)
            and (not interacting or is_interacting(graph, primary, faulty))
            and (not distinct or used.isdisjoint(primary))
            and (not varied or any(units[name] for name in faulty - covered))
        ):
            listed.append((float(impact * unit), primary, faulty))
            used.update(primary)
            covered.update(faulty)
    return listed[:top]
