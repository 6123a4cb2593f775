"""Draws models with capacities, and ranks their sets of failures by one plain linear program for each."""

import functools
import math
from itertools import combinations

from hypothesis import strategies as st
from ortools.linear_solver import pywraplp

from tests.support import oracle

CLOSE = 1e-6
"""The drawn numbers are small and round, so impacts that differ by less than this are equal."""


def faulty_after(functions, primary):
    """Returns what is faulty in the end. A function with an infeed needs no supplier to work."""
    alive = {name: {**f, "supplied_by": []} if f.get("infeed") else f for name, f in functions.items()}
    return oracle.final(alive, primary)


def impact(functions, primary, physics):
    """Returns the cost of what is faulty, plus the least cost of what the rest cannot deliver."""
    faulty = faulty_after(functions, primary)
    working = {name: f for name, f in functions.items() if name not in faulty}
    solver = pywraplp.Solver.CreateSolver("GLOP")
    flow = {
        (supplier, name): solver.NumVar(0, math.inf, "")
        for name, f in working.items()
        for supplier in f.get("supplied_by", ())
        if supplier in working
    }
    angle = {name: solver.NumVar(-math.inf, math.inf, "") for name in working}
    loss = solver.Sum([])
    for name, f in working.items():
        suppliers, capacity, demand = (
            f.get("supplied_by", []),
            f.get("capacity", math.inf),
            f.get("demand", 0),
        )
        infeed = f.get("infeed", 0) + f.get("tied_infeed", 0)
        own = solver.NumVar(0, infeed or (0 if suppliers else math.inf), "")
        taken = solver.Sum([own, *(amount for (_, to), amount in flow.items() if to == name)])
        short = solver.NumVar(0, demand, "")
        solver.Add(taken + short == solver.Sum([x for (one, _), x in flow.items() if one == name]) + demand)
        if demand:
            loss += short * (f.get("cost", 0) / demand)
        if "reverse_capacity" in f:
            for supplier, limit in zip(suppliers, (capacity, f["reverse_capacity"]), strict=True):
                if (supplier, name) in flow:
                    flow[supplier, name].SetUb(limit)
        elif capacity < math.inf:
            solver.Add(taken <= capacity)
        if physics == "dc" and "reactance" in f and all(end in working for end in suppliers):
            one, other = suppliers
            solver.Add((flow[one, name] - flow[name, one]) * f["reactance"] == angle[one] - angle[other])
    solver.Minimize(loss)
    assert solver.Solve() == solver.OPTIMAL
    return sum(functions[name].get("cost", 0) for name in faulty) + solver.Objective().Value()


def solutions(functions, physics, *, p0=None, max_order=None, failed=(), protect=(), require=()):
    """Returns each (impact, primary failures) in which every member counts, the worst first.

    `physics` is a name, or a function of the faulty names.
    """
    names, probability = list(functions), {name: f.get("probability", 0) for name, f in functions.items()}
    candidates = [name for name in names if probability[name] > 0 and name not in protect]

    @functools.cache
    def outcome(primary):
        down = {*primary, *failed}
        faulty = frozenset(faulty_after(functions, down))
        loss = physics(faulty) if callable(physics) else impact(functions, down, physics)
        return loss, faulty.issuperset(require)

    def counts(primary, member):
        without, is_met = outcome(tuple(name for name in primary if name != member))
        return without < outcome(primary)[0] - CLOSE or not is_met

    def rank(primary):
        weight = sum(round(-math.log10(probability[name]) * 1e12) for name in primary)
        return (
            -round(outcome(primary)[0] + 0.0123 * CLOSE, 6),
            weight,
            len(primary),
            [*map(names.index, primary)],
        )

    listed = [
        primary
        for order in range(len(candidates) + 1 if max_order is None else max_order + 1)
        for primary in combinations(candidates, order)
        if (p0 is None or math.prod(probability[name] for name in primary) >= p0 * (1 - 1e-9))
        and outcome(primary)[1]
        and (outcome(primary)[0] > CLOSE or require)
        and all(counts(primary, member) for member in primary)
    ]
    return [(outcome(primary)[0], primary) for primary in sorted(listed, key=rank)]


def ranking(functions, physics, *, top=10, distinct=False, **question):
    listed, used = [], set()
    for loss, primary in solutions(functions, physics, **question):
        if not distinct or used.isdisjoint(primary):
            listed.append((loss, primary))
            used.update(primary)
    return listed[:top]


def grid(rng, buses, *, is_plain=False):
    """Returns a meshed grid whose lines are tight enough to bind.

    Unless it is plain, it may have islands, parallel lines, lines without reactance, DC links, infeeds,
    priorities, costs without a demand, and breakers.
    """

    def sometimes(share):
        return not is_plain and rng.random() < share

    has_priorities, has_triggers, has_ties = sometimes(0.5), sometimes(0.4), sometimes(0.3)
    chances = rng.choice([[0.01], [0.01], [0.1, 0.01, 0.02, 0], [1, 0.1, 0.001]][: 1 if is_plain else 4])
    functions = {f"b{n}": {"supplied_by": []} for n in range(buses)}
    for bus in functions.values():
        if rng.random() < 0.7:
            bus["demand"] = rng.choice([1, 2, 3, 4.5, 8])
            bus["cost"] = bus["demand"] * (rng.choice([0, 1, 1, 2, 5]) if has_priorities else 1)
        if sometimes(0.1):
            bus[rng.choice(["infeed", "tied_infeed"])] = rng.choice([1, 2.5])
        if sometimes(0.1):
            bus["probability"] = rng.choice(chances)
    functions["b0"] |= {"demand": 2, "cost": 2}
    pairs = [(rng.randrange(n), n) for n in range(1, buses) if not sometimes(0.1)]
    fed = [0, *(n for n in range(1, buses) if n not in {head for _, head in pairs})]
    pairs += [tuple(rng.sample(range(buses), 2)) for _ in range(rng.randint(1, buses))]
    for number, ends in enumerate(pairs):
        line = {"supplied_by": [f"b{end}" for end in ends], "probability": rng.choice(chances)}
        if rng.random() < 0.85:
            line["capacity"] = rng.choice([1, 2, 3, 5, 8, 12])
        if number and sometimes(0.1):
            line["reverse_capacity"] = rng.choice([0, 1, 4])
        else:
            line["reactance"] = rng.choice([0, 0, 1] if has_ties else [1, 1, 2, 5, 0.1, -0.03])
        functions[f"l{number}"] = line
        for end in line["supplied_by"]:
            functions[end]["supplied_by"].append(f"l{number}")
    for number, bus in enumerate([*fed, *(rng.randrange(buses) for _ in range(1 + buses // 3))]):
        functions[f"g{number}"] = {"capacity": rng.choice([3, 6, 10, 25]), "probability": rng.choice(chances)}
        functions[f"b{bus}"]["supplied_by"].append(f"g{number}")
    if has_triggers:
        _add_triggers(rng, functions, chances)
    return functions


def network(rng, size):
    """Returns functions that supply each other in any way, with capacities and demands anywhere."""
    chances = rng.choice([[0.01], [0.01, 0], [0.1, 0.01, 0.02, 0]])
    priorities = rng.choice([[1], [1, 3], [0, 1, 1 / 3, 7]])
    names = [f"f{n}" for n in range(size)]
    functions = {name: {"probability": rng.choice(chances)} for name in names}
    for number, name in enumerate(names):
        f = functions[name]
        if number > 1 and (number == size - 1 or rng.random() < 0.85):
            others = [rng.choice(names[:number]), *rng.sample(names, rng.randint(0, 2))]
            f["supplied_by"] = list(dict.fromkeys(others))
        if rng.random() < 0.6:
            f["capacity"] = rng.choice([0, 1, 2, 3.5, 6, 10])
    for name, f in functions.items():
        is_supplied = "supplied_by" in f or any(name in g.get("supplied_by", ()) for g in functions.values())
        if is_supplied and (name == names[-1] or rng.random() < 0.5):
            f["demand"] = rng.choice([1, 2, 3, 6])
            f["cost"] = f["demand"] * rng.choice(priorities)
            if rng.random() < 0.1:
                f["infeed"] = 1
    if rng.random() < 0.4:
        _add_triggers(rng, functions, chances)
    return functions


def _add_triggers(rng, functions, chances):
    names = list(functions)
    functions["control"] = {"probability": rng.choice(chances), "cost": rng.choice([0, 3])}
    functions["control"] |= {"parents": rng.sample(names, 2), "fails_when": rng.choice(["any", "all"])}
    functions[rng.choice(names)]["parents"] = ["control"]
    functions[rng.choice(names)]["breakers"] = [rng.sample(names, 2)]
    functions[rng.choice(names)].setdefault("cost", 1.5)


def question(rng, functions, most=3):
    """Returns options of a search."""
    names = list(functions)
    options = {"max_order": rng.randint(1, most), "top": rng.choice([1, 2, 3, 10, 1000])}
    if rng.random() < 0.4:
        options["p0"] = rng.choice([1e-2, 1e-3, 1e-4, 2e-5])
    for key in "failed", "protect", "require":
        if rng.random() < 0.15:
            options[key] = rng.sample(names, rng.randint(1, 2))
    return options | {"distinct": rng.random() < 0.1}


seeds = st.integers(0, 2**32)
