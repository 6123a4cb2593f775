import logging
import subprocess
import sys
import threading

from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from fpsearch.propagation.kernel import fail, undo
from fpsearch.propagation.wiring import flatten
from fpsearch.runtime import jit
from tests.support import oracle
from tests.support.strategies import models


@given(models(largest=16), st.randoms(use_true_random=False))
def test_any_series_of_failures_and_undos_equals_the_definition(functions, rng):
    names = list(functions)
    wiring, state = flatten(fpsearch.FunctionModel(functions), [2**n for n in range(len(names))])
    sizes, primary = [0], []
    for _ in range(25):
        function = rng.randrange(len(names))
        if primary and (state.status[function] or rng.random() < 0.3):
            undo(wiring, state, sizes.pop(), sizes[-1])
            primary.pop()
        else:
            size, gain = fail(wiring, state, sizes[-1], function)
            assert gain == sum(2 ** int(f) for f in state.trail[sizes[-1] : size])
            sizes.append(size)
            primary.append(names[function])
        expected = oracle.final(functions, primary)
        assert sorted(names[f] for f in state.trail[: sizes[-1]]) == sorted(expected)
        assert state.status.tolist() == [name in expected for name in names]


def test_a_kernel_runs_where_nothing_can_be_cached(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(jit, "ALLOWANCE", 0)
    with caplog.at_level(logging.WARNING):
        assert jit.kernel(lambda x: x + 1)(1) == 2
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_small_search_starts_no_heavy_library():
    program = "import fpsearch, sys; fpsearch.search(fpsearch.load('wind-farm')); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"numba", "pandas", "ortools", "networkx"}.isdisjoint(modules)


def test_the_compiler_never_runs_in_the_thread_that_gets_ctrl_c(monkeypatch):
    monkeypatch.setattr(jit, "ALLOWANCE", 0)
    threads = []

    def fake_compile(function, _):
        threads.append(threading.current_thread())
        return function

    monkeypatch.setattr(jit, "_compile", fake_compile)
    assert jit.kernel(lambda: 7)() == 7
    assert threads[0] is not threading.current_thread()
