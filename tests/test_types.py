"""The public interface as a type checker and `help` see it."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fpsearch

FUNCTIONS = [name for name in fpsearch.__all__ if name[0].islower()]


def test_a_users_script_under_strict_mypy():
    """Strict mypy also refuses an `ignore` that is not needed, so each wrong call must be an error."""
    script, root = Path(__file__).parent / "samples/scripts/typed_use.py", Path(fpsearch.__file__).parents[1]
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", script]
    command += ["--no-site-packages", "--ignore-missing-imports"]  # our own types are all that matters here
    environment = {**os.environ, "MYPYPATH": str(root)}
    checked = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert checked.returncode == 0, checked.stdout


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_public_function_takes_or_returns_any(name):
    assert not re.search(r"\bAny\b", str(inspect.signature(getattr(fpsearch, name))))


@pytest.mark.parametrize("name", ["criticality", "frontier", "harden", "report"])
def test_each_analysis_has_the_options_of_search(name):
    own, shared = (inspect.signature(one).parameters for one in (getattr(fpsearch, name), fpsearch.search))
    assert {key: one for key, one in own.items() if key != "budget"} == dict(shared)


def test_a_misspelt_option_names_the_function():
    with pytest.raises(TypeError, match=r"harden\(\) got an unexpected keyword argument 'p00'"):
        fpsearch.harden(fpsearch.load("tutorial"), budget=2, p00=1)
