"""Tests the rates that `--break-rate` gives to the pipes of an EPANET file, and their units."""

import pytest

import fpsearch
from fpsearch import InputError
from fpsearch.model.function_model import notes_of
from tests.formats.test_valves import TOWN, TWO_VALVES, assumed, candidates


@pytest.mark.parametrize(
    ("given", "units", "rate"),
    [
        (0.2, "LPS", 0.2),
        ("0.2", "CMH", 0.2),
        ("2e-1/km", "GPM", 0.06096),
        ("0.2 breaks per km per year", "SI", 0.2),
        ("25/100mi", "MGD", 0.25 * 1000 / 5280),
        ("0.3/mi/yr", "LPS", 0.3 / 1.609344),
        ("0.05 / 1000 FT", "cfs", 0.05),
        ("1e-4/m", "MLD", 0.1),
    ],
)
def test_a_pipe_of_1000_feet_or_metres_has_its_rate(load, given, units, rate):
    model = load(TOWN.replace("LPS", units), ".inp", break_rate=given)
    assert model.functions["link:10"].rate == pytest.approx(rate, rel=1e-12)
    assert notes_of(model).rate_unit == "per year"


@pytest.mark.parametrize(
    "given",
    [0, -1, True, float("nan"), "", "0,2", "1.2.3", "0.2/yr", "0.2/km/h", "1/0km", "1/1,000ft", "2km"],
)
def test_a_bad_rate_is_refused(load, given):
    with pytest.raises(InputError, match="--break-rate"):
        load(TOWN, ".inp", break_rate=given)


def test_bad_lengths_and_units_are_refused_with_their_lines(load):
    with pytest.raises(InputError, match="needs a length above 0") as caught:
        load(TOWN.replace(" 500 ", " 0 ").replace(" 250 ", " -5 "), ".inp", break_rate=1)
    assert [diagnostic.line for diagnostic in caught.value.diagnostics] == [12, 13]
    with pytest.raises(InputError, match=r"19: .*cannot tell feet from metres"):
        load(TOWN.replace("LPS", "M3H"), ".inp", break_rate=1)


def test_attributes_override_and_the_assumptions_say_what_is_left(load):
    attributes = {"link:20": {"probability": 0.5}, "link:30": {"rate": 7}}
    model = load(TOWN, ".inp", break_rate=0.2, attributes=attributes)
    assert list(candidates(model).values()) == [0.2, 0.5, 7, 0.4, 0.01]
    assert set(assumed(model)) >= {
        "0.2 breaks per km and year (the file's lengths are in metres) for 2 pipes",
        "--mission-time is in the unit of the rates, which are per year",
        "the rates of the attributes are per year, like those of --break-rate",
        "probability 0.01 for 1 pump",
    }


def test_rates_in_another_unit_are_refused(load, write):
    table = write("rates.csv", "name,rate (1/h)\nlink:Pump,1e-4\n")
    with pytest.raises(InputError, match="'per hour' here, and 'per year' from --break-rate"):
        load(TOWN, ".inp", break_rate=0.2, attributes=table)


def test_a_segment_has_the_rate_of_its_whole_length(load, write):
    model = load(TOWN, ".inp", break_rate=0.2, valves=write("valves.csv", TWO_VALVES))
    assert candidates(model) == {"link:Pump": 0.01, "segment:1": 0.2, "segment:2": 0.55}


def test_a_study_counts_in_hours(load, write):
    write("town.inp", TOWN)
    conditions = "conditions: {dry: {when: 'node:4', severity: MAJ}}"
    study = load("model: {file: town.inp, break_rate: 0.2/km}\nmission_time: 24\n" + conditions)
    assert study.model.functions["link:10"].rate == pytest.approx(0.2 / 8760)


def test_one_of_several_networks_takes_a_rate_and_the_flag_overrides_it(load, write):
    write("town.inp", TOWN)
    text = "networks: {water: {file: town.inp, break_rate: 0.2/km}}"
    assert load(text).functions["water:link:10"].rate == 0.2
    assert load(text, break_rate=3).functions["water:link:10"].rate == 3
    assert notes_of(load(text)).rate_unit == "per year"


def test_other_models_refuse_a_break_rate():
    with pytest.raises(InputError, match="--break-rate has no meaning"):
        fpsearch.load("tutorial", break_rate=0.2)
