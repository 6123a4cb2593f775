"""A study counts in hours, whatever units its model declares."""

import math

import pytest

import fpsearch
from fpsearch import InputError
from tests.formats.test_open_psa import TIME, call, common_cause, data, define, mef, top
from tests.support.formats import brief, warnings_of

IN_YEARS, IN_HOURS = '<system-mission-time unit="years"/>', '<system-mission-time unit="hours"/>'
PER_YEAR, PER_HOUR, FIT, YEARS, HOURS, YEAR, OWN = (
    f'<parameter name="{name}"/>' for name in ("py", "ph", "fit", "y", "h", "year", "own")
)


def parameter(name, value, **unit):
    return define("parameter", name, value if isinstance(value, str) else f'<float value="{value}"/>', **unit)


def model(law, *more):
    """Each of the three rates is 1e-5 per hour, and each of the two times is 876 hours."""
    parameters = (
        parameter("py", 0.0876, unit="years-1"),
        parameter("ph", 1e-5, unit="hours-1"),
        parameter("fit", 1e4, unit="fit"),
        parameter("y", 0.1, unit="years"),
        parameter("h", 876, unit="hours"),
        parameter("year", call("mul", 365, 24)),
    )
    return mef(top('<basic-event name="a"/>'), data(a=law), call("model-data", *parameters, *more))


def study_of(tree, **keys):
    conditions = {"loss": {"when": "top", "severity": "MAJ"}}
    return fpsearch.build_study(tree, mission_time=100, conditions=conditions, **keys)


def figures(study):
    verdict = fpsearch.assess(study).to_dict()["conditions"]["loss"]
    return verdict["average"], verdict["worst_case"], fpsearch.probability(study).probability


HOURLY = call("exponential", 1e-5, TIME)
TESTED = call("periodic-test", 1e-5, 876, 876, TIME)
MIXED = model(call("periodic-test", call("add", PER_YEAR, call("mul", FIT, 1e-9)), HOURS, YEARS, TIME))
SAME_LAWS = {
    call("exponential", PER_YEAR, TIME): HOURLY,
    call("exponential", PER_YEAR, IN_YEARS): HOURLY,
    call("exponential", PER_YEAR, IN_HOURS): HOURLY,
    call("exponential", PER_HOUR, IN_YEARS): HOURLY,
    call("exponential", 0.0876, IN_YEARS): HOURLY,
    call("exponential", FIT, TIME): HOURLY,
    call("exponential", call("mul", 0.5, call("add", PER_YEAR, FIT)), TIME): HOURLY,
    call("exponential", call("mul", 0.5, call("add", PER_YEAR, 0.0876)), TIME): HOURLY,
    call("exponential", call("div", 0.00876, call("mul", 1, YEARS)), TIME): None,
    call("exponential", call("div", 1, YEARS), TIME): call("exponential", 1 / 876, TIME),
    call("exponential", call("lognormal-deviate", PER_YEAR, 3, 0.95), TIME): HOURLY,
    call("exponential", call("ite", call("gt", TIME, YEARS), 0, PER_YEAR), TIME): HOURLY,
    # These convert by hand.
    call("exponential", call("div", PER_YEAR, 8760), TIME): HOURLY,
    call("exponential", call("div", PER_YEAR, 365, 24), TIME): HOURLY,
    call("exponential", call("div", PER_YEAR, YEAR), TIME): HOURLY,
    call("exponential", call("mul", 0.1, PER_YEAR, 1 / 8760), TIME): call("exponential", 1e-6, TIME),
    call("exponential", PER_YEAR, call("div", TIME, 8760)): HOURLY,
    call("exponential", PER_HOUR, call("mul", IN_YEARS, 8760)): HOURLY,
    call("exponential", call("mul", PER_HOUR, 8760), IN_YEARS): HOURLY,
    call("exponential", call("mul", FIT, 1e-9), TIME): HOURLY,
    # These have several times and rates.
    call("periodic-test", PER_YEAR, HOURS, YEARS, TIME): TESTED,
    call("periodic-test", PER_YEAR, 0.1, 0.1, TIME): TESTED,
    call("periodic-test", FIT, 876, 876, TIME): TESTED,
    call("periodic-test", PER_YEAR, 0.1, 0.1, call("div", TIME, 8760)): TESTED,
    call("GLM", 0.01, PER_YEAR, 87.6, TIME): call("GLM", 0.01, 1e-5, 0.01, TIME),
    call("Weibull", YEARS, 2, 0, TIME): call("Weibull", 876, 2, 0, TIME),
    call("exponential", PER_YEAR, HOURS): call("exponential", 1e-5, 876),
    # These spell the law out.
    call("sub", 1, call("exp", call("mul", call("neg", PER_YEAR), TIME))): call("mul", 1, HOURLY),
    call("mul", PER_YEAR, call("div", TIME, 8760)): call("mul", 1e-5, TIME),
    call("mul", 0.0876, IN_YEARS): call("mul", 1e-5, TIME),
    call("mul", PER_YEAR, HOURS, 0.5): '<float value="0.00438"/>',
    call("mul", PER_YEAR, 0.05): '<float value="0.00438"/>',
    call("mul", FIT, 438): None,
    call("mul", FIT, HOURS): '<float value="0.00876"/>',
}


@pytest.mark.parametrize(("law", "hourly"), SAME_LAWS.items(), ids=brief)
def test_a_study_gives_the_figures_of_the_hourly_law(load, law, hourly):
    tree = load(model(law), ".xml")
    if hourly is None:
        with pytest.raises(InputError, match=r"model\.xml:3: .*'a' cannot be converted: one of its factors"):
            study_of(tree)
    else:
        expected = load(mef(top('<basic-event name="a"/>'), data(a=hourly)), ".xml")
        assert figures(study_of(tree)) == pytest.approx(figures(study_of(expected)), rel=1e-9)


@pytest.mark.parametrize(
    ("value", "unit", "per_hour"),
    [
        (call("div", PER_YEAR, 8760), "hours-1", 1e-5),
        (call("div", PER_YEAR, 17520), "hours-1", 5e-6),
        (call("mul", PER_YEAR, 1e-3), " Years-1 ", 1e-8),
        (PER_YEAR, "hours-1", 1e-5),
        (PER_YEAR, "float", 1e-5),
    ],
    ids=brief,
)
def test_a_parameter_declares_the_unit_of_its_result(load, value, unit, per_hour):
    tree = load(model(call("exponential", OWN, TIME), parameter("own", value, unit=unit)), ".xml")
    assert figures(study_of(tree))[0] == pytest.approx(-math.expm1(-100 * per_hour))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model(call("periodic-test", PER_YEAR, HOURS, 5, TIME)), ":3: .*beside both hours and years"),
        (model(call("exponential", call("div", PER_YEAR, 365), TIME)), ":3: .*may or may not convert"),
        (model(call("exponential", YEARS, TIME)), ":3: .*a time where a rate belongs"),
        (model(call("mul", call("pow", PER_YEAR, 2), TIME, TIME)), ":3: .*<pow> is not worked out"),
        (model(call("exponential", OWN, TIME), parameter("own", 1, unit="days-1")), ":4: .*'days-1'"),
        (model(call("exponential", '<parameter name="py" unit="fit"/>', TIME)), "elsewhere"),
        (model(call("div", IN_HOURS, call("mul", 2, IN_YEARS))), ":3: the mission time has the unit years"),
    ],
    ids=brief,
)
def test_a_study_refuses_what_it_cannot_convert(load, text, message):
    with pytest.raises(InputError, match=message):
        study_of(load(text, ".xml"))


def test_only_a_study_converts_and_each_says_so(load, tmp_path):
    tree = load(model(call("exponential", PER_YEAR, IN_YEARS)), ".xml")
    assert fpsearch.probability(tree, mission_time=1).probability == pytest.approx(-math.expm1(-0.0876))
    assert ":4: 'py' has the unit years-1, which only a study converts" in warnings_of(tree)
    study = study_of(tree)
    assert not study.notes.warnings
    assert "a year has 8,760 hours" in study.notes.assumptions[0].text
    fpsearch.save(tree, tmp_path / "again.xml")
    assert figures(study_of(fpsearch.load(tmp_path / "again.xml"))) == figures(study)
    assert figures(study_of(study.model)) == figures(study)


def test_a_law_without_units_is_hourly_and_named(load):
    study = study_of(load(model(HOURLY), ".xml"))
    assert figures(study)[0] == pytest.approx(-math.expm1(-1e-3))
    assert "model.xml:3: no unit of time is declared for 'a'" in str(study.notes.warnings[0])


def test_common_causes_and_replaced_laws(load):
    rate = call("model-data", parameter("py", 0.0876, unit="years-1"))
    group = common_cause("ab", "beta-factor", {2: 1})
    group = group.replace('<float value="0.1"/>', call("exponential", PER_YEAR, TIME))
    shared = load(mef(top('<event name="a"/>'), group, rate), ".xml")
    replaced = load(model(call("exponential", 9, IN_YEARS)), ".xml", attributes={"a": {"rate": 1e-5}})
    for tree in shared, replaced:
        assert figures(study_of(tree))[0] == pytest.approx(-math.expm1(-1e-3))


STUDY = "model: {}\nmission_time: 100\nconditions: {{loss: {{when: top, severity: MAJ}}}}\n"


def test_every_command_takes_the_converted_model(load, write, tmp_path):
    write("tree.xml", model(call("exponential", PER_YEAR, TIME)))
    study = load(STUDY.format("tree.xml") + "events: {a: {test_interval: 1000}}")
    assert study.laws["a"].rate == pytest.approx(1e-5)
    study, expected = load(STUDY.format("tree.xml")), pytest.approx(-math.expm1(-1e-3))
    assert fpsearch.search(study, max_order=1).worst.probability == expected
    assert next(iter(fpsearch.cutsets(study)))[2] == expected
    assert fpsearch.markov(study).at_end == expected
    fpsearch.convert(tmp_path / "model.yaml", tmp_path / "hourly.json")
    assert fpsearch.load(tmp_path / "hourly.json").functions["a"].rate == pytest.approx(1e-5)


@pytest.mark.parametrize(("unit", "rate"), [("per year", 0.0876), ("1/d", 2.4e-4), ("/hr", 1e-5)])
def test_the_unit_in_the_header_of_a_table(load, write, unit, rate):
    write("plant.csv", f"name,rate ({unit}),parents\na,{rate},\ntop,,a\n")
    write("bare.csv", "name,rate,parents\na,,\nb,1e-5,\ntop,,a|b\n")
    write("rates.csv", f"name,rate ({unit})\na,{rate}\n")
    assert figures(load(STUDY.format("plant.csv")))[0] == pytest.approx(-math.expm1(-1e-3))
    overlaid = load(STUDY.format("{file: bare.csv, attributes: rates.csv}"))
    assert figures(overlaid)[0] == pytest.approx(-math.expm1(-2e-3))


def test_a_table_that_a_study_cannot_convert_is_refused(load, write):
    write("plant.csv", "name,rate (per cycle)\ntop,0.1\n")
    with pytest.raises(InputError, match=r"plant\.csv:1: .*'per cycle' cannot be converted"):
        load(STUDY.format("plant.csv"))
    with pytest.raises(InputError, match="loaded with rates per year"):
        study_of(load("name,rate (per year)\ntop,0.1\n", ".csv"))


def assumptions_of(study):
    return "; ".join(assumption.text for assumption in study.notes.assumptions)


@pytest.mark.parametrize(
    "law",
    [
        *(PER_YEAR, PER_HOUR, FIT),
        call("lognormal-deviate", PER_YEAR, 3, 0.95),
        call("mean", PER_YEAR, FIT),
        call("div", PER_YEAR, 8760),
    ],
    ids=brief,
)
def test_a_law_that_is_only_a_rate_is_a_failure_rate(load, law):
    study = study_of(load(model(law), ".xml"))
    assert figures(study) == pytest.approx([-math.expm1(-1e-3)] * 3)
    assert "is a failure rate, in 'a'" in assumptions_of(study)


def test_a_rate_is_a_failure_rate_in_an_hourly_model_too(load):
    rate = call("model-data", parameter("ph", 1e-5, unit="hours-1"))
    group = common_cause("ab", "beta-factor", {2: 1}).replace('<float value="0.1"/>', PER_HOUR)
    for definition in data(a=PER_HOUR), group:
        tree = load(mef(top('<event name="a"/>'), definition, rate), ".xml")
        assert figures(study_of(tree))[0] == pytest.approx(-math.expm1(-1e-3))


@pytest.mark.parametrize("law", [YEARS, call("ite", call("gt", TIME, HOURS), 0, PER_YEAR)], ids=brief)
def test_a_law_with_any_other_unit_is_refused(load, law):
    with pytest.raises(InputError, match=":3: the law of 'a' has a unit, but is no constant rate"):
        study_of(load(model(law), ".xml"))


@pytest.mark.parametrize(
    ("law", "assumed"),
    [
        (call("exponential", PER_YEAR, 24), "the unit years for 24 in 'a'"),
        (call("exponential", OWN, YEARS), "the unit years-1 for own = 1e-05 in 'a'"),
        (call("exponential", call("add", PER_YEAR, 0.5), TIME), "the unit years-1 for 0.5 in 'a'"),
        (call("periodic-test", PER_YEAR, 0.5, 0.25, TIME), "the unit years for 0.5 in 'a', 0.25 in 'a'"),
        (call("mul", PER_YEAR, 0.05), "the unit years for 0.05 in 'a'"),
        (call("mul", PER_HOUR, 8760), "the unit hours for 8760 in 'a'"),
    ],
    ids=brief,
)
def test_a_bare_number_that_takes_a_unit_is_named(load, law, assumed):
    assert assumed in assumptions_of(study_of(load(model(law, parameter("own", 1e-5)), ".xml")))


@pytest.mark.parametrize(
    "header", ["rate_per_year", "Failure rate per year", "RatePerYear", "Failures/yr", "Annual failure rate"]
)
def test_the_unit_of_a_rate_needs_no_brackets(load, write, header):
    write("plant.csv", f"name,{header},parents\na,0.0876,\ntop,,a\n")
    assert figures(load(STUDY.format("plant.csv")))[0] == pytest.approx(-math.expm1(-1e-3))


@pytest.mark.parametrize(
    ("name", "text", "events"),
    [
        ("plant.csv", "name,Ausfallrate,parents\na,0.1,\ntop,,a\n", ""),
        ("plant.csv", "name,parents\na,\nb,\ntop,a|b\n", "events: {b: {rate: 1.0e-9}}"),
        ("plant.csv", "name,probability,MTBF,parents\na,,100,\nb,1e-9,,\ntop,,,a|b\n", ""),
        ("plant.yaml", "functions: {a: {}, top: {parents: [a]}}", ""),
    ],
)
def test_a_number_that_was_not_read_is_missing(load, write, name, text, events):
    write(name, text)
    study = load(STUDY.format(name) + events)
    with pytest.raises(InputError, match=r"'loss' needs a rate or a probability, under `events`, for a$"):
        fpsearch.assess(study)
    assert "there is no rate or probability for a" in str(fpsearch.check(study).warnings)
    others = ", b: {probability: 0}" if events else ""
    assert not fpsearch.assess(load(STUDY.format(name) + f"events: {{a: {{rate: 0.1}}{others}}}")).ok


@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".xml"])
def test_convert_keeps_the_unit_of_rates(load, write, tmp_path, caplog, ending):
    source = write("plant.csv", "name,Rate (per year),parents\na,0.0876,\ntop,,a\n")
    fpsearch.convert(source, tmp_path / f"again{ending}")
    assert "is lost" not in caplog.text
    assert figures(load(STUDY.format(f"again{ending}")))[0] == pytest.approx(-math.expm1(-1e-3))


@pytest.mark.parametrize("ending", [".yaml", ".json", ".graphml", ".alt"])
def test_convert_warns_of_a_unit_that_it_loses(write, tmp_path, caplog, ending):
    table = write("plant.csv", "name,rate_per_year,parents\na,0.0876,\ntop,,a\n")
    tree = write("tree.xml", model(call("exponential", PER_YEAR, TIME)))
    for source in table, tree:
        caplog.clear()
        fpsearch.convert(source, tmp_path / f"again{ending}")
        assert caplog.text.count("so it is lost") == 1
