import pytest
from hypothesis import given

import fpsearch
from tests.support import oracle
from tests.support.strategies import models


@given(models())
def test_equals_the_definition(functions):
    view = fpsearch.dfg(fpsearch.FunctionModel(functions)).to_networkx()
    expected = oracle.dual_graph(functions)
    members = {node: frozenset(names) for node, names in view.nodes("members")}
    assert len(view) == len(expected)
    assert {members[node]: sorted(targets) for node, targets in view.nodes("targets")} == {
        breaker: sorted(targets) for breaker, targets in expected.nodes("targets")
    }
    assert {(members[tail], members[head]) for tail, head in view.edges} == set(expected.edges)


def test_too_many_edges_are_refused():
    parts = {f"p{n}": {} for n in range(4000)}
    model = fpsearch.FunctionModel({**parts, "hub": {"breakers": [["hub", part] for part in parts]}})
    with pytest.raises(fpsearch.InputError, match="10,000,000 edges"):
        fpsearch.dfg(model)
