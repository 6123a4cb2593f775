"""An evaluator with only `impact` and `explain` gets every analysis. Brute force gives the answers."""

import math
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch.worst_case.evaluators.cascade import CascadeEvaluator
from fpsearch.worst_case.evaluators.evaluator import Wired, elements_of
from fpsearch.worst_case.evaluators.registry import evaluator_for
from fpsearch.worst_case.methods import naive
from tests.support import toy_evaluator
from tests.support.results import findings
from tests.support.toy_evaluator import Shortfall, Station

PUMPS = {"Small": (0.1, 2), "Medium": (0.1, 3), "Large": (0.01, 6), "Spare": (0.2, 2)}
STATION = Station(PUMPS, demand=9)

pumps = st.lists(st.tuples(st.sampled_from([0.5, 0.1, 0.01]), st.integers(1, 6)), min_size=1, max_size=6)
stations = st.builds(
    Station, pumps.map(lambda all_: {f"P{n}": p for n, p in enumerate(all_)}), st.integers(1, 15)
)
fewer = settings(max_examples=settings.default.max_examples // 3)


def shortfall(station, failed):
    delivered = sum(size for name, (_, size) in station.pumps.items() if name not in failed)
    return max(station.demand - delivered, 0)


def whole_ranking(station, down=()):
    """Returns each set of up to three pumps in which every member counts, with its impact, worst first."""
    rows = []
    for order in range(4):
        for members in combinations([name for name in station.pumps if name not in down], order):
            impact = shortfall(station, {*members, *down})
            if impact and all(shortfall(station, {*members, *down} - {one}) < impact for one in members):
                probability = round(math.prod(station.pumps[name][0] for name in members), 12)
                rows.append((-impact, -probability, order, members))
    return [(-row[0], row[3]) for row in sorted(rows)]


def test_the_toy_is_short():
    assert len(Path(toy_evaluator.__file__).read_text().splitlines()) < 40


@fewer
@pytest.mark.parametrize("few_sets", [0, naive.FEW_SETS], ids=["with local search", "plain"])
@given(stations, st.sampled_from([(), ("P0",)]))
def test_search(monkeypatch, few_sets, station, down):
    monkeypatch.setattr(naive, "FEW_SETS", few_sets)
    ranking = fpsearch.search(station, max_order=3, top=4, failed=down)
    assert [(one.impact, one.primary) for one in ranking.scenarios] == whole_ranking(station, down)[:4]
    assert ranking.status == "exact"


@fewer
@given(stations)
def test_criticality(station):
    result, ranking = fpsearch.criticality(station, max_order=3), whole_ranking(station)
    for pump in station.pumps:
        expected = next((row for row in ranking if pump in row[1]), (None, ()))
        assert (result[pump].worst, result[pump].primary) == expected
        assert result[pump].alone == shortfall(station, {pump})


@fewer
@given(stations)
def test_harden(station):
    def worst_without(protected):
        return max((impact for impact, members in ranking if protected not in members), default=0)

    ranking, result = whole_ranking(station), fpsearch.harden(station, max_order=3, budget=1)
    assert (result.before, result.after) == (worst_without(None), min(map(worst_without, station.pumps)))


def test_the_report_uses_its_nouns_and_its_explanation(tmp_path):
    report = fpsearch.report(STATION, max_order=2, budget=1)
    assert (report.status, report.hardening.protect) == ("exact", ("Large",))
    assert [step.impact for step in report.frontier.steps] == [1, 2, 4, 5]
    fpsearch.save(report, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "This leaves 1 town short, with an impact of 5 out of 9" in page
    assert "It runs short when Medium and Large are both" in page
    assert "Which pumps and towns matter" in page


class BoundedStation(Station):
    pass


class FineCascade(CascadeEvaluator):
    resolution = Shortfall.resolution


@evaluator_for.register(BoundedStation)
class BoundedShortfall(Shortfall):
    """Its wiring is an upper bound, in which the town loses everything with any pump."""

    def __init__(self, station, options):
        super().__init__(station, options)
        functions = self.outline.to_dict()["functions"]
        functions["Town"]["parents"] = list(station.pumps)
        model = fpsearch.FunctionModel(functions)
        self.bound = FineCascade(elements_of(model, self.probabilities), options, model)

    def wired(self, context):
        return Wired(self.bound.problem, is_exact=False)


@fewer
@given(stations.filter(lambda station: not shortfall(station, ())))
def test_a_relaxation_changes_no_result(station):
    bounded = BoundedStation(station.pumps, station.demand)
    for analyse in fpsearch.search, fpsearch.criticality, fpsearch.frontier:
        assert findings(analyse(bounded, max_order=3)) == findings(analyse(station, max_order=3))


def test_requirements_and_costs_apply():
    ranking = fpsearch.search(STATION, max_order=1, require="Town", cost={"Town": 90})
    assert [(one.impact, one.failed) for one in ranking.scenarios] == [(20, ("Large", "Town"))]


def test_a_stopped_search_is_bounded_since_it_is_monotone():
    ranking = fpsearch.search(STATION, max_order=2, protect="Large", time_limit=0)
    assert (ranking.status, ranking.bound) == ("bounded", 3)


def test_a_checkpoint_keeps_the_work(tmp_path, splits):
    first = fpsearch.search(STATION, max_order=2, checkpoint=tmp_path / "work.json")
    splits.clear()
    assert (
        fpsearch.search(STATION, max_order=2, checkpoint=tmp_path / "work.json").scenarios == first.scenarios
    )
    assert splits == []


def test_what_impact_would_ignore_is_refused():
    with pytest.raises(fpsearch.InputError, match="only pumps can be already down, not 'Town'"):
        fpsearch.search(STATION, max_order=2, failed="Town")


def test_partial_losses_are_not_called_the_same():
    assert (
        "same loss"
        not in fpsearch.search(Station({"A": (0.1, 2), "B": (0.1, 3)}, demand=5), max_order=2)._repr_html_()
    )


def test_methods_that_need_wiring_decline():
    with pytest.raises(fpsearch.InputError, match="searched by enumeration"):
        fpsearch.search(STATION, max_order=2, method="cpsat")
