"""Defines the fixtures and the Hypothesis profiles that all tests share."""

import functools
import gc
import os
import shlex
from pathlib import Path

# As in the command. The test workers fill the cores, so further threads of NumPy would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
import typer.testing
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import fpsearch
from fpsearch.cli.program import app
from fpsearch.runtime import jit
from fpsearch.runtime.threads import Contender
from fpsearch.worst_case.methods import branch_and_bound
from fpsearch.worst_case.methods.branch_and_bound import Contenders
from fpsearch.worst_case.methods.local_search import LocalSearch
from fpsearch.worst_case.tree.walker import Walker

SHARED = Path(__file__).parents[2] / "shared"

_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=120, **_common)
settings.register_profile("long", max_examples=3000, **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

FIRST = [
    "worst_case/test_methods.py",
    "dynamics/test_in_time.py",
    "worst_case/test_path_sets.py",
    "physics/",
    "gts/",
    "reliability/",
    "safety/",
    "output/test_browser.py",
    "runtime/",
    "decisions/",
    "worst_case/",
    "output/",
    "cli/",
    "test_docs.py",
]
"""These tests start first, in this order, and each file runs in one worker.

The first two need different kernels, so with a cold cache each worker compiles what the other later loads.
The files that are not listed are short, which lets the workers end together.
"""


def pytest_collection_modifyitems(items):
    def position(item):
        path = item.nodeid.removeprefix("tests/")
        return next((n for n, start in enumerate(FIRST) if path.startswith(start)), len(FIRST))

    items.sort(key=position)


def pytest_collection_finish():
    """Spares the garbage collector the imported libraries, which it would go through again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _program_built_once():
    """Typer's runner builds every command anew for each call, which takes longer than most commands do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.testing, "_get_command", functools.cache(typer.main.get_command))
        yield


@pytest.fixture
def outside_models():
    if not (SHARED / "models").is_dir():
        pytest.skip("the outside models (../shared/models) are not here")
    return SHARED / "models"


@pytest.fixture(params=["interpreted", "compiled"])
def both_ways(request, monkeypatch):
    """Runs a test twice: with kernels as plain Python, where a wrong index raises, and as machine code."""
    monkeypatch.setattr(jit, "ALLOWANCE", float("inf") if request.param == "interpreted" else 0)
    monkeypatch.setattr(jit, "_interpreted_seconds", 0.0)


@pytest.fixture
def splits(monkeypatch):
    """Makes every walk stop after one set and split the rest. Returns the list of subproblems walked."""

    def walk(self, subproblem, is_enough=None):
        if is_enough is None:
            return whole(self, subproblem)
        subproblems.append(subproblem)
        self.quota = 1
        return whole(self, subproblem, lambda: True)

    subproblems, whole = [], Walker.walk
    monkeypatch.setattr(Walker, "walk", walk)
    return subproblems


@pytest.fixture
def cut_sets_alone(monkeypatch):
    """Leaves `bnb` only the bound from cut sets, wherever that takes the problem."""

    def branching(self):
        return [Contender(self._by_path_sets if self._problem.has_supply else self._by_cut_sets)]

    monkeypatch.setattr(Contenders, "branching", branching)


@pytest.fixture
def path_sets_alone(monkeypatch):
    """Leaves `bnb` only the bound from path sets, without the local search that solves a small model."""
    monkeypatch.setattr(Contenders, "branching", lambda self: [Contender(self._by_path_sets)])
    monkeypatch.setattr(branch_and_bound, "LOOSE", float("inf"))
    monkeypatch.setattr(LocalSearch, "improve", lambda *_: None)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Returns a function that runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda words: CliRunner().invoke(app, shlex.split(words), catch_exceptions=False)


@pytest.fixture
def write(tmp_path):
    """Returns a function that writes a file into the test's folder, and returns its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    """Returns a function that loads a model from its text."""
    return lambda content, ending=".yaml", **options: fpsearch.load(
        write(f"model{ending}", content), **options
    )
