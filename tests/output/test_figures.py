"""Tests the layout and the content of figures, without a browser."""

import re
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel, InputError
from fpsearch.model.function_model import notes_of
from fpsearch.output.figures import layers, style
from fpsearch.output.figures.plot import draw
from fpsearch.output.text.story import Story
from tests.support import oracle
from tests.support.strategies import models, searches


def trace(figure, name):
    """Returns the trace that has this entry in the legend."""
    return next(t for t in figure.data if t.name == name and t.showlegend is not False)


@given(st.lists(st.tuples(st.integers(20, 200), st.integers(20, 60)), min_size=1, max_size=14), st.data())
def test_no_box_meets_another_or_an_edge(sizes, data):
    edges = data.draw(st.sets(st.tuples(*[st.integers(0, len(sizes) - 1)] * 2), max_size=30))
    boxes, routes, size = data.draw(st.sampled_from([layers.arrange, layers.arrange_downward]))(sizes, edges)
    assert not any(one.meets(other) for one, other in combinations(boxes, 2))
    assert all(style.Box(0, 0, *size).holds(box) for box in boxes)
    assert routes.keys() == {(tail, head) for tail, head in edges if tail != head}
    for (tail, head), route in routes.items():
        for (x, y), box in (route[0], boxes[tail]), (route[-1], boxes[head]):
            assert box.holds(style.Box(x, y, x, y))
        assert not any(style.Box(x, y, x, y).meets(box) for x, y in route for box in boxes)


@given(st.text(min_size=1, max_size=300), st.sampled_from([105, 190, 330]))
def test_wrapped_text_fits(text, width):
    lines = style.wrapped(text, width, 3)
    assert 1 <= len(lines) <= 3
    assert max(map(style.width_of, lines)) <= max(width, 190) + 12


@settings(max_examples=25)
@given(searches(largest=7))
def test_every_result_of_any_model_can_be_drawn(tmp_path, case):
    functions, options = case
    model = FunctionModel(functions)
    report = fpsearch.report(model, **options)
    cascade = fpsearch.propagate(model, dict(zip(functions, [0, 3], strict=False)))
    for result in model, cascade, fpsearch.dfg(model), *filter(None, vars(report).values()):
        assert result.plot().layout.width >= style.WIDTH
        assert "<p" in result._repr_html_()
    fpsearch.save(report, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count('<tr tabindex="0">') == min(
        len(report.ranking.scenarios), 30
    )


@given(searches(largest=7))
def test_a_story_gives_a_true_reason_for_each_failure(case):
    functions, options = case
    ranking = fpsearch.search(FunctionModel(functions), **options | {"top": 1})
    for scenario in ranking.scenarios:
        reasons = Story.of(ranking, scenario).reasons()
        assert reasons.keys() == set(scenario.failed)
        for name, reason in reasons.items():
            blamed = set(re.findall(r"f\d+", reason))
            if reason.startswith("Cut off"):
                assert name not in oracle.supplied(functions, blamed)
            elif blamed:
                assert blamed in map(set, oracle.breakers(functions[name]))
            else:
                assert name in (options.get("failed", ()) if reason == "Already down" else scenario.primary)


def test_the_bars_of_a_ranking_add_up_to_its_impacts():
    ranking = fpsearch.search(fpsearch.load("wind-farm"), failed="Access control", cost={"AIS": 40}, top=3)
    down, primary, propagated = (t.x for t in ranking.plot().data if t.type == "bar")
    assert list(map(sum, zip(down, primary, propagated, strict=True))) == [
        s.impact for s in ranking.scenarios
    ]
    assert down[0] == 131
    assert primary[0] == 42
    assert "AIS" in ranking.worst.primary


@given(models())
def test_the_slider_shows_what_is_down_at_each_step(functions):
    cascade = fpsearch.propagate(FunctionModel(functions), list(functions)[:2])
    figure = draw(cascade)
    for step, frame in enumerate(figure["layout"]["sliders"][0]["steps"]):
        data, _, numbers = frame["args"]
        shown = {
            figure["data"][n]["name"]: len([x for x in xs if x])
            for n, xs in zip(numbers, data["x"], strict=True)
        }
        down = sum(map(len, cascade.steps[: step + 1]))
        assert shown["Working"] == len(functions) - down
        assert shown["Fails at this step"] == (len(cascade.steps[step]) if step > 0 else 0)


def test_a_large_model_is_drawn_in_part_and_says_so():
    model = fpsearch.generate(3000)
    worst = fpsearch.search(model, max_order=1, top=1).worst
    figure = fpsearch.propagate(model, worst.primary).plot()
    assert set(worst.failed) < set(figure.data[-2].text)
    assert len(figure.data[-2].text) <= 60
    for part in figure, model.plot(), model.plot(around=worst.primary):
        assert "of 3,000 functions" in part.layout.title.subtitle.text
    assert worst.primary[0] in model.plot(around=worst.primary).data[-2].text
    with pytest.raises(InputError, match="coordinates"):
        model.plot(layout="map")


def test_a_network_is_drawn_at_its_coordinates(tmp_path):
    (tmp_path / "nodes.csv").write_text("id;x;y\nA;0;0\nB;10,5;0\nC;10,5;3\nD;;\n")
    (tmp_path / "edges.csv").write_text("from,to,directed\nA,B,yes\nB,C,\nB,D,\nC,D,\n")
    model = fpsearch.load(tmp_path / "nodes.csv", edges=tmp_path / "edges.csv", sources="A")
    assert notes_of(model).site.positions == {"A": (0, 0), "B": (10.5, 0), "C": (10.5, 3), "D": (10.5, 1.5)}
    figure = fpsearch.propagate(model, "A -> B").plot()
    source, lost = trace(figure, "Source"), trace(figure, "Fails at this step")
    assert source.x[0] < trace(figure, "Primary failure").x[0] < lost.x[0] == lost.x[1]
    assert lost.y[1] < lost.y[0] == source.y[0]
    assert trace(figure, "One-way").marker.angle == (90,)
    assert "A -&gt; B" in model.plot(layout="layers").data[-2].text


def test_a_notebook_shows_names_as_text():
    model = FunctionModel({"<img src=x>": {"probability": 0.1, "cost": 1}}, name="<b>")
    for result in (
        model,
        fpsearch.check(model),
        fpsearch.search(model, max_order=1),
        fpsearch.report(model, max_order=1),
    ):
        assert "&lt;b&gt;" in result._repr_html_()
        assert not re.search("<img|<b>", result._repr_html_())


def test_the_costliest_loss_is_drawn_however_far_it_is():
    chain = {f"n{n}": {"supplied_by": f"n{n - 1}", "cost": 99 if n == 150 else 1} for n in range(1, 200)}
    figure = fpsearch.propagate(FunctionModel({"n0": {}, **chain}), "n0").plot()
    assert "n150" in figure.data[-2].text
    assert len(trace(figure, "Through others").x) > 1
    assert figure.layout.width < 1100


def test_a_report_claims_no_more_than_was_asked():
    model = fpsearch.load("wind-farm")
    text = fpsearch.report(model, require="Platform security")._repr_html_()
    assert "The worst case in which Platform security fails is" in text
    assert "no scenario in which Platform security fails is within the limit" in text
    assert "says nothing of rarer" in fpsearch.report(model, p0=0.9)._repr_html_()
    stopped = fpsearch.report(model, p0=1e-12, time_limit=0)
    assert stopped.stopped == "time limit"
    assert stopped.hardening is stopped.frontier is stopped.criticality is None


def test_a_long_path_breaks_after_a_dot():
    assert style.wrapped("BSCU.Internal_PWR_2.Degradation_of_it", 150) == [
        "BSCU.Internal_PWR_2.",
        "Degradation_of_it",
    ]
