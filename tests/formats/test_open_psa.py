"""Tests the reader and the writer of Open-PSA, also against SCRAM."""

import math
import re
import shutil
import subprocess

import pytest
from hypothesis import given, settings

import fpsearch
from fpsearch import FaultTree, FunctionModel, InputError
from tests.support import truth_tables
from tests.support.formats import brief, warnings_of

TIME = "<system-mission-time/>"


def call(tag, *arguments):
    inner = (a if isinstance(a, str) else f'<float value="{a}"/>' for a in arguments)
    return f"<{tag}>{''.join(inner)}</{tag}>"


def define(kind, name, *content, **attributes):
    words = "".join(f' {key}="{value}"' for key, value in {"name": name, **attributes}.items())
    return f"<define-{kind}{words}>{''.join(content)}</define-{kind}>"


def mef(*lines):
    return "\n".join(['<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">', *lines, "</opsa-mef>"])


def top(formula):
    return f'<define-fault-tree name="T"><define-gate name="top">{formula}</define-gate></define-fault-tree>'


def data(**laws):
    return call(
        "model-data",
        *(f'<define-basic-event name="{n}">{law}</define-basic-event>' for n, law in laws.items()),
    )


def single(law):
    return mef(top('<basic-event name="a"/>'), data(a=law))


def common_cause(names, model, factors):
    members = call("members", *(f'<basic-event name="{name}"/>' for name in names))
    listed = (f'<factor level="{k}"><float value="{f}"/></factor>' for k, f in factors.items())
    return define("CCF-group", "G", members, call("distribution", 0.1), call("factors", *listed), model=model)


@pytest.fixture
def scram():
    if shutil.which("scram") is None:
        pytest.skip("SCRAM is not installed")

    def scram(path, gate="top", time=1000):
        words = [*f"scram --bdd --probability true --ccf true --mission-time {time}".split(), path]
        report = subprocess.run(words, capture_output=True, text=True, check=True).stdout
        return float(re.search(rf'<sum-of-products name="{gate}"[^>]* probability="([^"]+)"', report)[1])

    return scram


LAWS = {
    call("exponential", 1e-4, TIME): 1 - math.exp(-0.1),
    call("GLM", 0.2, 1e-3, 1e-3, TIME): 0.5 - 0.3 * math.exp(-2),
    call("Weibull", 1600, 2, 200, TIME): 1 - math.exp(-0.25),
    call("periodic-test", 1e-3, 300, 50, TIME): 1 - math.exp(-0.05),
    call("periodic-test", 1e-3, 300, 100, TIME): 1 - math.exp(-0.3),
    call("periodic-test", 1e-3, 1e9, 300, 50, TIME): 1 - math.exp(-0.05),
    call("uniform-deviate", 0.1, 0.3): 0.2,
    call("normal-deviate", 0.3, 0.01): 0.3,
    call("lognormal-deviate", 0.01, 3, 0.95): 0.01,
    call("lognormal-deviate", -5, 0.5): math.exp(-4.875),
    call("gamma-deviate", 2, 0.01): 0.02,
    call("beta-deviate", 1, 9): 0.1,
    call("histogram", 0, call("bin", 0.2, 3), call("bin", 0.6, 1)): 0.175,
    call("div", call("sub", 9, 2, 1), call("pow", 2, 3), call("max", 1, 5)): 0.15,
    call("switch", call("case", call("gt", TIME, 2000), 0.1), call("case", call("leq", 1, 1), 0.2), 0.3): 0.2,
}


@pytest.mark.parametrize(("law", "expected"), LAWS.items(), ids=brief)
def test_laws(load, tmp_path, law, expected):
    tree = load(single(law), ".xml")
    result = fpsearch.probability(tree, mission_time=1000, samples=2000, curve=5)
    assert (result.probability, result.curve[-1][1]) == pytest.approx((expected, expected))
    assert result.uncertainty.mean == pytest.approx(expected, rel=0.07)
    assert (result.uncertainty.deviation > 1e-9) == bool(re.search("deviate|histogram", law))
    fpsearch.save(tree, tmp_path / "again.xml")
    assert fpsearch.load(tmp_path / "again.xml") == tree


@pytest.mark.parametrize("law", [*LAWS, call("periodic-test", 1e-3, 0.02, 300, 50, TIME)], ids=brief)
def test_scram_agrees_on_laws(scram, write, law):
    path = write("model.xml", single(law))
    assert fpsearch.probability(fpsearch.load(path), mission_time=1000).probability == pytest.approx(
        scram(path), rel=1e-5
    )


@pytest.mark.parametrize(
    ("model", "factors"),
    [
        ("beta-factor", {4: 0.2}),
        ("MGL", {2: 0.2, 3: 0.3}),
        ("alpha-factor", {1: 0.8, 2: 0.1, 3: 0.06, 4: 0.04}),
        ("phi-factor", {1: 0.7, 2: 0.3}),
    ],
)
def test_scram_agrees_on_common_causes(scram, write, tmp_path, model, factors):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abcd")
    group = common_cause("abcd", model, factors)
    tree = fpsearch.load(path := write("model.xml", mef(top(f'<atleast min="3">{members}</atleast>'), group)))
    fpsearch.save(tree, tmp_path / "again.xml")
    ours = fpsearch.probability(tree).probability
    assert (scram(path), scram(tmp_path / "again.xml")) == pytest.approx((ours, ours), rel=1e-5)


def test_a_parameter_is_sampled_once_and_by_the_seed(load):
    shared = call("model-data", define("parameter", "p", call("uniform-deviate", 0, 1)))
    tree = load(
        mef(
            top('<and><event name="a"/><event name="b"/></and>'),
            shared,
            data(**dict.fromkeys("ab", '<parameter name="p"/>')),
        ),
        ".xml",
    )
    first, again, other = (fpsearch.probability(tree, samples=3000, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert (first.probability, first.uncertainty.mean, first.uncertainty.percentiles[95]) == pytest.approx(
        (0.25, 1 / 3, 0.9025), rel=0.05
    )


def test_components_roles_and_several_files(write, tmp_path):
    def component(name, chance):
        event = f'<define-basic-event name="pump"><float value="{chance}"/></define-basic-event>'
        down = define("gate", f"{name}-down", '<event name="pump"/>', role="public")
        return define("component", name, event, down, role="private")

    inputs = '<gate name="A-down"/><basic-event name="B.pump"/><event name="pump"/><event name="x"/>'
    gate = define("gate", "top", call("and", inputs))
    (tmp_path / "parts").mkdir()
    write("parts/data.xml", mef(data(pump='<float value="0.5"/>')))
    path = write(
        "model.xml",
        mef(
            define("fault-tree", "T", gate, component("A", 0.1), component("B", 0.2)),
            '<xi:include href="parts/data.xml"/>',
        ),
    )
    with pytest.raises(InputError, match=r"model\.xml:2: unknown event 'x'.*--also"):
        fpsearch.load(path)
    tree = fpsearch.load(path, also=write("more.xml", mef(data(x='<float value="0.3"/>'))))
    with pytest.raises(InputError, match="a part of it"):
        fpsearch.convert(path, tmp_path / "parts/data.xml", also=tmp_path / "more.xml")
    assert list(fpsearch.cutsets(tree, target="top")) == [(("T.A.pump", "T.B.pump", "pump", "x"), (), 0.003)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mef('<define-event-tree name="E"/>'), ":2: event trees are not supported"),
        (mef('<define-alignment name="E"/>'), ":2: alignments"),
        (mef('<define-fault-tree name="T"><define-substitution/></define-fault-tree>'), ":2: substitutions"),
        (mef('<xi:include href="../outside.xml"/>'), ":2: .*not under the model's own folder"),
        (mef('<xi:include href="https://example.org/a.xml"/>'), ":2: .*not under"),
        (mef(top('<gate name="top"/>')), ":2: .*in a circle"),
        (mef(top('<gate name="a"/>'), data(a="")), ":2: 'a' is a basic-event, not a gate"),
        (mef(top('<event name="a"/>'), data(top="")), ":3: 'top' is defined twice"),
        (mef(top("<true/>"), top("<false/>").replace('"T"', '"U"')), ":3: 'top' is defined twice.*private"),
        (mef(top("<true/>"), data(a=""), common_cause("ab", "MGL", {2: 0.1})), ":4: 'a' is defined twice"),
        (mef(top('<gate name="lost"/>')), ":2: unknown gate 'lost'"),
        (mef(top('<house-event name="lost"/>')), ":2: unknown house-event 'lost'"),
        (mef(top('<event name="a" type="basic"/>'), data(a="")), ":2: unknown type of event 'basic'"),
        (single('<float value="0.1" unit="years-1"/>'), ":3: <float> has no unit"),
        (single(call("lognormal-deviate", 1e-4, 3)).replace("opsa-mef", "open-psa"), ":3: .*an XFTA file"),
        (single("").replace("opsa-mef", "open-psa")[:-12], "ends before </open-psa>"),
        (mef(top('<atleast min="2"><event name="a"/></atleast>'), data(a="")), ":2: .*its min of 2"),
        (mef(data(a="")), "no gate"),
        (single('<float value="1.5"/>'), ":3: .*gives 1.5, which is no probability"),
        (single(call("exponential", -1, TIME)), ":3: <exponential> takes no negative"),
        (single(call("periodic-test", 1, 0, 5, TIME)), ":3: .*between tests above 0"),
        (single(call("uniform-deviate", 0.3, 0.1)), ":3: .*lower bound first"),
        (single(call("normal-deviate", 0.3, -1)), ":3: .*deviation of at least 0"),
        (single(call("lognormal-deviate", 0.1, 3, 95)), ":3: .*a level between"),
        (mef(top('<or>b<event name="a"/></or>'), data(a="")), ":2: there is stray text"),
        (mef(top('<event name="a"><event name="a"/></event>'), data(a="")), ":2: .*cannot hold other"),
        (mef(top('<atleast min="1" max="1"><event name="a"/></atleast>'), data(a="")), ":2: .*has no max"),
        (mef('<xi:include href="gone.xml"/>'), ":2: there is no file"),
        (
            mef(top('<event name="a"/>'), common_cause("ab", "phi-factor", {1: 1, 2: 0.5})),
            ":3: .*add up to 1",
        ),
        (mef(top('<event name="a"/>'), common_cause("ab", "MGL", {2: 1.5})), ":3: .*between 0 and 1"),
        (single('<extern-function name="f"/>'), ":3: <extern-function> is not supported"),
        (single(call("periodic-test", *range(11))), ":3: <periodic-test> with 11 arguments is not supported"),
        ("<graphml/>", "not an Open-PSA model"),
    ],
    ids=brief,
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text, ".xml")


def test_only_probabilities_need_laws_and_a_time(load):
    for law, message in ("", "has no probability"), (call("exponential", 1, TIME), "--mission-time"):
        tree = load(single(law), ".xml")
        assert list(fpsearch.cutsets(tree)) == [(("a",), (), None)]
        with pytest.raises(InputError, match=message):
            fpsearch.probability(tree)


@settings(max_examples=60)
@given(truth_tables.trees())
def test_a_tree_reads_back_with_the_same_meaning(tmp_path, tree):
    fpsearch.save(tree, tmp_path / "tree.xml")
    assert truth_tables.solutions(fpsearch.load(tmp_path / "tree.xml")) == truth_tables.solutions(tree)


@pytest.mark.parametrize(
    ("dataset", "target"),
    [("hydraulics", "Hydraulic power"), ("wind-farm", "Safety of workers"), ("tutorial", "Drainage")],
)
def test_scram_agrees_on_an_exported_model(scram, tmp_path, dataset, target):
    model = fpsearch.convert(dataset, tmp_path / "model.xml")
    expected = fpsearch.probability(model, target=target).probability
    assert scram(tmp_path / "model.xml", target.replace(" ", "_")) == pytest.approx(expected, rel=1e-5)


def test_any_names_export_but_no_loop(tmp_path):
    names = ["a b", "a_b", "1.", "Tür", "水", "--", "top fails"]
    functions = {name: {"rate": 1e-3} for name in names} | {"solid": {}}
    model = FunctionModel(
        {**functions, "top": {"probability": 0.1, "parents": list(functions), "fails_when": 3}}
    )
    fpsearch.save(model, tmp_path / "model.xml")
    results = [
        fpsearch.probability(one, mission_time=99).probability
        for one in (model, fpsearch.load(tmp_path / "model.xml"))
    ]
    assert results[0] == pytest.approx(results[1])
    with pytest.raises(InputError, match="cannot hold a loop"):
        fpsearch.save(FunctionModel({"a": {"parents": "b"}, "b": {"parents": "a"}}), tmp_path / "loop.xml")


def test_attributes_and_compare(write):
    path = write("model.xml", mef(top('<and><event name="a"/><event name="b"/></and>'), data(a="", b="")))
    tree = fpsearch.load(path, attributes={"a": {"rate": 0.1}, "b": {"probability": 0.5}, "t*": {"cost": 7}})
    assert fpsearch.probability(tree, mission_time=10).probability == pytest.approx((1 - 1 / math.e) / 2)
    assert fpsearch.compare(tree, methods="naive", max_order=2, mission_time=1).rows[0].impact == 7
    with pytest.raises(InputError, match="the gate 'top' cannot have a probability"):
        fpsearch.load(path, attributes={"*": {"probability": 0.5}})


@settings(max_examples=25)
@given(truth_tables.trees())
def test_scram_takes_every_connective(scram, tmp_path, tree):
    root = FaultTree({**tree.gates, "root": "top"}, tree.events, {}, tree.helpers)
    fpsearch.save(root, tmp_path / "tree.xml")
    expected = truth_tables.probability(tree.events, truth_tables.solutions(tree))
    assert scram(tmp_path / "tree.xml", "root") == pytest.approx(expected, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("ending", [".opsa", ".xml"])
def test_the_dialect_of_xfta(load, ending):
    text = call(
        "open-psa",
        define(
            "gate", "loss", call("or", "<false/>", call("and", '<event name="on"/><event name="v.jam"/>'))
        ),
        define("house-event", "on", "<true/>"),
        define("basic-event", "v.jam", call("exponential", 0.02, "<mission-time/>")),
    )
    tree = load(f"<!DOCTYPE open-psa>\n{text}", ending)
    assert fpsearch.probability(tree, mission_time=50).probability == pytest.approx(1 - 1 / math.e)


def test_an_undefined_basic_event_has_no_law_and_gets_a_warning(write):
    inputs = '<basic-event name="valve"/><event name="vavle" type="basic-event"/>'
    path = write("model.xml", mef(top(call("and", inputs)), data(valve='<float value="0.5"/>')))
    tree = fpsearch.load(path)
    assert [set(cut[0]) for cut in fpsearch.cutsets(tree)] == [{"valve", "vavle"}]
    assert ":2: no file defines 1 basic event" in warnings_of(tree)
    assert "did you mean 'valve'?" in warnings_of(tree)
    with pytest.raises(InputError, match="'vavle' has no probability"):
        fpsearch.probability(tree)
    completed = fpsearch.load(path, attributes={"vavle": {"probability": 0.2}})
    assert fpsearch.probability(completed).probability == pytest.approx(0.1)


def test_the_last_definition_counts_everywhere(write):
    def rate(value):
        return define("parameter", "p", f'<float value="{value}"/>')

    both = '<event name="a"/><event name="b"/>'
    first = define("basic-event", "a", '<float value="0.9"/>') + define("gate", "top", call("or", both))
    own = define("fault-tree", "T", first, rate(0.7), define("basic-event", "b", '<parameter name="p"/>'))
    later = mef(top(call("and", both)), data(a='<float value="0.5"/>'), call("model-data", rate(0.2)))
    tree = fpsearch.load(write("model.xml", mef(own)), also=write("later.xml", later))
    assert fpsearch.probability(tree).probability == pytest.approx(0.1)
    assert warnings_of(tree).count("first at model.xml:2; only this last definition counts") == 3


def test_blanks_around_any_attribute_mean_nothing(load):
    vote = '<atleast min="2"><event name="a" type="basic-event"/><event name="b"/><event name="c"/></atleast>'
    part = define("component", "C", define("gate", "g", '<constant value="true"/>'), role="private")
    text = mef(top(vote), define("fault-tree", "U", part), common_cause("abc", "MGL", {2: 0.1, 3: 0.2}))
    opening, rest = text.split("\n", 1)
    padded = re.sub(r'="([^"]*)"', '=" \\1\t"', rest)
    assert load(f"{opening}\n{padded}", ".xml") == load(text, ".xml")


def test_a_law_is_checked_at_the_time_that_is_asked_for(load):
    share = load(single(call("div", 12, TIME)), ".xml")
    assert fpsearch.probability(share, mission_time=48).probability == 0.25
    with pytest.raises(InputError, match="'a' gives 2 at time 6, which is no probability"):
        fpsearch.probability(share, mission_time=6)
    late = call("exponential", 0.01, call("sub", TIME, 100))
    assert fpsearch.probability(load(single(late), ".xml"), mission_time=200).probability == pytest.approx(
        1 - 1 / math.e
    )
    with pytest.raises(InputError, match="no negative"):
        fpsearch.probability(load(single(late), ".xml"), mission_time=50)


def test_a_branch_is_checked_only_where_it_is_taken(load):
    law = call("ite", call("gt", TIME, 100), call("exponential", 0.01, call("sub", TIME, 100)), 0)
    tree = load(single(law), ".xml")
    assert fpsearch.probability(tree, mission_time=50).probability == 0
    curve = dict(fpsearch.probability(tree, mission_time=200, curve=5).curve)
    assert (min(curve.values()), curve[200]) == pytest.approx((0, 1 - 1 / math.e))


def test_a_common_cause_group_is_checked_at_the_time_that_is_asked_for(load):
    group = common_cause("ab", "beta-factor", {2: 0.5}).replace('<float value="0.1"/>', call("div", 6, TIME))
    tree = load(mef(top('<event name="a"/>'), group), ".xml")
    assert fpsearch.probability(tree, mission_time=30).probability == pytest.approx(1 - 0.9**2)
    with pytest.raises(InputError, match=r"gives 1\.5 at time 4"):
        fpsearch.probability(tree, mission_time=4)
