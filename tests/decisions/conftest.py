import pytest

from fpsearch.worst_case.methods import local_search, naive


@pytest.fixture(params=["plain", "presolved", "bnb", "cpsat"])
def way(request, monkeypatch):
    """Small models skip presolve and fall to local search, which would leave the reuse of state untested."""
    if request.param != "plain":
        monkeypatch.setattr(naive, "FEW_SETS", 0)
    if request.param in ("bnb", "cpsat"):
        monkeypatch.setattr(local_search.LocalSearch, "improve", lambda self: None)

    def options_for(functions, options):
        has_supply = any(function.get("supplied_by") for function in functions.values())
        method = (
            "auto"
            if request.param in ("plain", "presolved") or (request.param == "bnb" and has_supply)
            else request.param
        )
        return {key: value for key, value in options.items() if key not in ("top", "distinct")}, method

    return options_for
