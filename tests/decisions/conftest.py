import pytest

from fpsearch.worst_case.methods import local_search, naive


@pytest.fixture(params=["plain", "presolved", "bnb", "cpsat"])
def way(request, monkeypatch):
    """Returns a function that gives the options and the method for one way of solving a case.

    Left alone, small models skip presolve and are solved by local search, so reused state would go untested.
    """
    if request.param != "plain":
        monkeypatch.setattr(naive, "FEW_SETS", 0)
    if request.param in ("bnb", "cpsat"):
        monkeypatch.setattr(local_search.LocalSearch, "improve", lambda *_: None)

    def options_for(functions, options):
        method = "auto" if request.param in ("plain", "presolved") else request.param
        return {key: value for key, value in options.items() if key not in ("top", "distinct")}, method

    return options_for
