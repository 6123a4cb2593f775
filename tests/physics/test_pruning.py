"""Forces each rule by which the searches under `capacity` and `dc` skip sets, and checks that none is lost.

The kernels run as plain Python under a tracer. Each rule has lines of its own, so all rules have fired once
every line of those kernels has run.
"""

import inspect
import random
import sys
import threading

import pytest

from fpsearch.physics import capacity, dc, survival
from fpsearch.runtime import jit
from fpsearch.worst_case.methods.clipping import bound, branching
from tests.physics.test_rankings import check
from tests.support import flow_oracle

KERNELS = {
    "capacity": [
        *(branching.branch, branching._wanted, branching._next_child, branching._list_all_feeders),
        *(branching._widest_candidate, branching._list_heavy),
        *(bound.share_out, bound.cut_of, bound.list_feeders, capacity.bound),
    ],
    "dc": [survival.surviving_loss, survival._solve, dc.prepare, dc.bound],
}
SEEDS = {"capacity": [129, 194, 14, 9], "dc": [109, 110]}
"""These were picked from a few hundred, as few that together reach every line."""


@pytest.fixture
def lines_not_run(monkeypatch):
    """Returns a function that does some work, and lists the lines of these kernels that it did not run."""
    monkeypatch.setattr(jit, "ALLOWANCE", float("inf"))

    def trace(kernels, work):
        codes = {inspect.unwrap(kernel).__code__ for kernel in kernels}
        missing = {
            (code.co_name, line)
            for code in codes
            for *_, line in list(code.co_lines())[1:]
            if line and line > code.co_firstlineno
        }

        def on_line(frame, event, argument):
            missing.discard((frame.f_code.co_name, frame.f_lineno))
            return on_line

        def on_call(frame, event, argument):
            return on_line if frame.f_code in codes else None

        before = sys.gettrace(), threading.gettrace()
        sys.settrace(on_call)
        threading.settrace(on_call)
        try:
            work()
        finally:
            sys.settrace(before[0])
            threading.settrace(before[1])
        return sorted(missing)

    return trace


def check_seed(physics, seed):
    rng = random.Random(seed)
    functions = flow_oracle.grid(rng, rng.randint(3, 4))
    check(functions, physics, flow_oracle.question(rng, functions))


@pytest.mark.parametrize("physics", ["capacity", "dc"])
def test_every_line_of_the_pruning_kernels_runs_and_the_rankings_hold(physics, lines_not_run):
    def work():
        for seed in SEEDS[physics]:
            check_seed(physics, seed)

    assert lines_not_run(KERNELS[physics], work) == []
