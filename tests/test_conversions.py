"""The table of conversions gives the same answers for each kind of model."""

import subprocess
import sys

import pytest

import fpsearch
from fpsearch import FaultTree, FunctionModel, InputError
from fpsearch.conversions import kind_of
from fpsearch.model.fault_tree import Connective
from fpsearch.model.laws import TIME, Call, Law

LAWS = {"pump": Call("exponential", (0.001, TIME)), "valve": 0.1}
FUNCTIONS = FunctionModel(
    {"pump": {"rate": 0.001}, "valve": {"probability": 0.1}, "flow": {"parents": ["pump", "valve"]}}
)
TREE = FaultTree({"flow": Connective("or", ("pump", "valve"))}, LAWS, {}, frozenset())
SYSTEM = kind_of(FUNCTIONS).to_gts()


@pytest.mark.parametrize(("model", "noun"), [(FUNCTIONS, "function"), (TREE, "gate"), (SYSTEM, "observer")])
def test_each_kind_has_its_nouns_and_the_same_laws(model, noun):
    kind = kind_of(model)
    assert kind.nouns.consequence == noun
    assert [kind.law(event) for event in kind.events()] == list(LAWS.values())
    assert list(kind.simple_laws(kind.events(), None).values()) == [Law(0.001), Law(probability=0.1)]
    assert kind.law("unknown") is None
    assert "flow" in kind.to_gts().observers


@pytest.mark.parametrize("model", [FUNCTIONS, TREE])
def test_boolean_models_convert_to_circuits_and_functions(model):
    target, circuit, _ = kind_of(model).to_circuit(None)
    assert target == "flow"
    assert sorted(circuit.names.values()) == ["pump", "valve"]
    assert kind_of(model).to_functions().functions["flow"].parents == ("pump", "valve")


def test_altarica_has_no_function_model():
    with pytest.raises(InputError, match="has states and transitions"):
        kind_of(SYSTEM).to_functions()


@pytest.mark.parametrize("function", [kind_of, fpsearch.check, fpsearch.fmea, fpsearch.cutsets])
def test_what_is_no_model_is_refused(function):
    with pytest.raises(TypeError, match="expected a model, not str"):
        function("tutorial")


def test_a_function_model_loads_no_engine():
    code = (
        "import sys, fpsearch, fpsearch.conversions as c;"
        "c.kind_of(fpsearch.FunctionModel({'a': {'rate': 1}})).simple_laws(['a'], 1);"
        "assert not {'numpy', 'fpsearch.altarica', 'fpsearch.gts'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
