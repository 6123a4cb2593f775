"""Checks that presolve removes what it should. `test_methods` shows that it removes no more."""

import fpsearch
from fpsearch.worst_case.methods import naive
from fpsearch.worst_case.presolve.simplify import simplify
from tests.worst_case.test_cut_sets import problem_of


def simplified(functions):
    problem, names = simplify(problem_of(functions, p0=0.01)), list(functions)
    costed = {name: units for name, units in zip(names, problem.units, strict=True) if units}
    return {names[candidate] for candidate in problem.constraints.candidates}, costed


def test_drops_and_merges_breakers():
    assert simplified(
        {
            "a": {"probability": 0.1},
            "b": {"probability": 0.1},
            "harmless": {"probability": 0.1},
            "too rare": {"probability": 1e-9, "cost": 64},
            "chain 1": {"cost": 1, "parents": ["a"]},
            "chain 2": {"cost": 2, "parents": ["chain 1", "too rare"]},
            "twin 1": {"cost": 4, "parents": ["a", "b"], "fails_when": "all"},
            "twin 2": {"cost": 8, "breakers": [["b", "chain 2"]]},
        }
    ) == ({"a", "b"}, {"a": 3, "twin 1": 12})


def test_merges_rings_and_dead_ends_of_supply():
    assert simplified(
        {
            "source": {"probability": 0.1},
            "ring 1": {"cost": 1, "supplied_by": ["source", "ring 2"]},
            "ring 2": {"cost": 2, "supplied_by": ["ring 1", "spur"]},
            "spur": {"cost": 4, "supplied_by": ["ring 2"]},
        }
    ) == ({"source"}, {"source": 7})


def test_a_grid_shrinks_to_its_weak_spot(monkeypatch):
    side = 12
    nodes = {(x, y): {"cost": 1, "supplied_by": []} for x in range(side) for y in range(side)}
    functions = {}
    for x, y in nodes:
        for other in {(x + 1, y), (x, y + 1)} & nodes.keys():
            name = f"link {x, y} {other}"
            functions[name] = {"probability": 0.1, "supplied_by": [str((x, y)), str(other)]}
            nodes[x, y]["supplied_by"].append(name)
            nodes[other]["supplied_by"].append(name)
    nodes[0, 0]["cost"] = 50
    nodes[4, 4]["supplied_by"] = nodes[8, 8]["supplied_by"] = []
    model = fpsearch.FunctionModel(functions | {str(node): keys for node, keys in nodes.items()})
    left, solve = [], naive.solve

    def spy(problem, pool, context):
        left.append(len(problem.constraints.candidates))
        solve(problem, pool, context)

    monkeypatch.setattr(naive, "solve", spy)
    assert fpsearch.search(model, max_order=4, top=1, method="naive").worst.impact == 53
    assert left[0] < len(functions) / 5
