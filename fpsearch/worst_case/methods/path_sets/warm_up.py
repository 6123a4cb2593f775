"""Compiles the kernel on path sets into the cache. A first search runs this in a second process."""

from __future__ import annotations

from fpsearch.model.generate import generate
from fpsearch.runtime import jit
from fpsearch.worst_case.methods.path_sets import branching
from fpsearch.worst_case.methods.path_sets.path_sets import PathSetSearch
from fpsearch.worst_case.options import SearchOptions
from fpsearch.worst_case.pool import SolutionPool
from fpsearch.worst_case.problem import WiredProblem
from fpsearch.worst_case.run import Run

if __name__ == "__main__":
    jit.compile_only(branching.__name__)
    run = Run(SearchOptions(generate(6), max_order=1))
    assert isinstance(run.problem, WiredProblem)
    PathSetSearch(run.problem, SolutionPool(run.problem, 1), run.context)
