import math
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import fpsearch
from fpsearch import FunctionModel, InputError
from tests.support.strategies import models


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"probability": 1.5}, "between 0 and 1"),
        ({"probability": -0.1}, "between 0 and 1"),
        ({"probability": True}, "must be a number"),
        ({"probability": None}, "not an empty value"),
        ({"probability": "1e-999"}, "too small"),
        ({"cost": -1}, "at least 0"),
        ({"cost": math.inf}, "finite"),
        ({"cost": math.nan}, "finite"),
        ({"cost": 10**400}, "finite"),
        ({"cost": 1e200}, "at most"),
        ({"cost": "1,5"}, "must be a number"),
        ({"cost": "1_0"}, "must be a number"),
        ({"rate": 1, "probability": 0.1}, "not both"),
        ({"fails_when": 0}, "any, all or a whole number"),
        ({"fails_when": 1.5}, "any, all or a whole number"),
        ({"parents": ["Pmup"]}, "did you mean 'Pump'"),
        ({"parents": ["Pump", "Pump"]}, "duplicate 'Pump'"),
        ({"parents": [["Pump"]]}, "must hold names"),
        ({"parents": {"Pump": 1}}, "list of names"),
        ({"breakers": [[]]}, "empty breaker"),
        ({"breakers": ["Pump"]}, "list of lists"),
        ({"breakers": "Pump"}, "list of lists"),
        ({"supplied_by": ["Tank"]}, "no chain of suppliers"),
        ({"supplied_by": ["Tank", "pump"]}, "did you mean 'Pump'"),
        ({"parent": ["Pump"]}, "did you mean 'parents'"),
        ({"type": "sensor"}, "unknown type 'sensor'"),
        ({"type": ["sensor"]}, "must be text"),
        (3, "expected keys"),
    ],
)
def test_one_slip_is_one_problem(keys, message):
    with pytest.raises(InputError, match=f"function 'Tank': .*{message}") as caught:
        FunctionModel({"Pump": {}, "Tank": keys})
    assert len(caught.value.diagnostics) == 1


def test_types_give_defaults_and_can_have_types():
    types = {"part": {"rate": 1e-3, "cost": 1}, "pump": {"type": "part", "cost": 5, "parents": ["Grid"]}}
    functions = {
        "Grid": {"type": "part", "probability": 0},
        "A": {"type": "pump"},
        "B": {"type": "pump", "parents": []},
    }
    model = FunctionModel(functions, types=types)
    grid, a, b = model.functions.values()
    assert (grid.rate, a.rate, a.cost, a.parents, b.parents) == (None, 1e-3, 5, ("Grid",), ())
    assert model.to_dict() == {"format": 1, "types": types, "functions": functions}
    assert FunctionModel(model.functions, types=model.types) == model
    assert FunctionModel.from_networkx(model.to_networkx()) == model


def test_a_circle_of_types_is_refused():
    with pytest.raises(InputError, match="circle"):
        FunctionModel({"A": {"type": "x"}}, types={"x": {"type": "y"}, "y": {"type": "x"}})


def test_a_model_is_independent_of_what_it_was_built_from():
    functions = {"A": {"probability": np.float32(0.5)}, "B": {"parents": ["A"], "cost": np.int64(2)}}
    model = FunctionModel(functions)
    functions["B"]["parents"].clear()
    assert (model.functions["B"].parents, model.functions["B"].cost) == (("A",), 2)
    with pytest.raises(TypeError):
        model.functions["C"] = model.functions["A"]
    assert pickle.loads(pickle.dumps(model)) == model


@given(models())
def test_networkx_round_trip(functions):
    model = FunctionModel(functions, name="Name", p0=0.1)
    assert FunctionModel.from_networkx(model.to_networkx()) == model


def test_from_a_plain_graph():
    graph = nx.DiGraph([(1, 3), (2, 3)])
    graph.add_node(3, cost=4, fails_when="all", pos=(0, 1), type="circle")
    graph.add_edge(3, 4, kind="supply")
    assert fpsearch.propagate(FunctionModel.from_networkx(graph), ["1", "2"]).steps == (
        ("1", "2"),
        ("3",),
        ("4",),
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda graph: graph.add_node("a", probabilty=0.1), "did you mean 'probability'"),
        (lambda graph: graph.add_node("a", parents=["b"]), "as edges"),
        (lambda graph: graph.add_node("a", breakers=[["b"]]), "no edge from it"),
        (lambda graph: graph.add_nodes_from([1, "1"]), "duplicate name"),
        (lambda graph: graph.add_edge("a", "b", kind="suply"), "did you mean 'supply'"),
        (lambda graph: graph.add_edge("a", "b", kind="breaker"), "none of the node's breakers"),
    ],
)
def test_bad_graphs(change, message):
    graph = nx.DiGraph([("a", "b")])
    change(graph)
    with pytest.raises(InputError, match=message):
        FunctionModel.from_networkx(graph)


def test_an_undirected_graph_is_refused():
    with pytest.raises(InputError, match="directed"):
        FunctionModel.from_networkx(nx.path_graph(2))
