import statistics

import networkx as nx
import pytest

import fpsearch


@pytest.mark.parametrize("size", [3, 4, 11, 500])
def test_size_and_seed(size):
    assert len(fpsearch.generate(size, coupling=20, loopiness=1).functions) == size
    assert fpsearch.generate(size, seed=1, varied=True) == fpsearch.generate(size, seed=1, varied=True)
    assert (
        fpsearch.generate(size, seed=1, varied=True).functions
        != fpsearch.generate(size, seed=2, varied=True).functions
    )


@pytest.mark.parametrize("coupling", [1, 1.7, 3, 12])
def test_coupling_is_the_mean_number_of_parents(coupling):
    functions = fpsearch.generate(6000, coupling=coupling).functions.values()
    assert statistics.mean(len(f.parents) for f in functions if f.type != "sensor") == pytest.approx(
        coupling, rel=0.03
    )


def test_loopiness():
    def in_loops(loopiness):
        graph = fpsearch.generate(600, loopiness=loopiness).to_networkx()
        return sum(len(loop) for loop in nx.strongly_connected_components(graph) if len(loop) > 1)

    assert 0 == in_loops(0) < in_loops(0.2) < in_loops(1) == 200


@pytest.mark.parametrize(
    "options", [{"size": 2}, {"size": 10**9}, {"coupling": 0.5}, {"loopiness": 2}, {"seed": -1}]
)
def test_bad_options(options):
    with pytest.raises(fpsearch.InputError, match=next(iter(options))):
        fpsearch.generate(**options)
