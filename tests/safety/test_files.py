import json
import zipfile

import pytest

import fpsearch

STUDY = """\
model: hydraulics
mission_time: 1
conditions:
  lost: {when: Hydraulic power, severity: CAT}
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "text"),
    [
        ("CAT", "DEADLY", 4, "unknown severity 'DEADLY'"),
        ("Hydraulic power", "Hydraulic powr", 4, "did you mean 'Hydraulic power'"),
        ("CAT}", "CAT}\nevents:\n  RAP: {rate: 1}", 6, "unknown event 'RAP'"),
        ("CAT}", "CAT}\nzones:\n  Z: [RAT,\n    nope]", 7, "unknown event 'nope'"),
        ("CAT}", "CAT}\nevents:\n  RAT: {test_interval: 5}", 6, "needs a rate"),
        ("when: Hydraulic power", "cut_sets: [[RAT, x]]", 4, "unknown event 'x'"),
        ("mission_time: 1\n", "", 2, "needs the `mission_time`"),
        ("hydraulics", "gone.yaml", 1, "there is no file"),
        ("hydraulics", "study.yaml", None, "a study, not a model"),
        ("conditions:", "condition:", 3, "did you mean 'conditions'"),
        ("when: Hydraulic power", "cut_sets: []", 4, "one or more events"),
        ("mission_time: 1", "format: 2", 2, "format 1 only"),
    ],
)
def test_a_bad_study_is_refused_with_its_line(write, old, new, line, text):
    with pytest.raises(fpsearch.InputError, match=text) as error:
        fpsearch.assess(fpsearch.load(write("study.yaml", STUDY.replace(old, new))))
    assert error.value.diagnostics[0].line == line


def test_a_number_that_a_reader_assumed_is_missing(write):
    write("list.seq", "products(MCS('top')) =\n{'a', 'b'}\nend\n")
    text = STUDY.replace("hydraulics", "list.seq").replace("Hydraulic power", "top")
    with pytest.raises(fpsearch.InputError, match=r"study.yaml:4: 'lost' needs a rate .* a, b"):
        fpsearch.assess(fpsearch.load(write("study.yaml", text)))


def test_the_exit_status_is_the_verdict(run, write):
    write("study.yaml", STUDY)
    assert run("assess study.yaml").exit_code == 0
    assert run("assess study.yaml --max-order 1").exit_code == 1
    missed = run("assess hydraulics-study --json")
    assert (missed.exit_code, json.loads(missed.stdout)["ok"]) == (1, False)
    assert run("assess hydraulics").exit_code == 2
    assert run("allocate dal hydraulics-study -o levels.json").exit_code == 0
    assert run("allocate dal hydraulics-study --check levels.json").exit_code == 0
    assert run("allocate dal hydraulics-study --fix RAT=E").exit_code == 1
    assert run("compare hydraulics-study --method naive --method bnb --max-order 2").exit_code == 0


def test_the_conditions_of_a_study_are_what_search_weighs():
    study = fpsearch.load("hydraulics-study")
    assert [fpsearch.search(study, max_order=n).worst.impact for n in (1, 3)] == [1, 101]


def test_a_report_has_the_safety_case(write, tmp_path):
    text = STUDY.replace("lost", '"=<b>lost"') + "dal_costs: {A: 4, B: 3, C: 2, D: 1, E: 0}\n"
    report = fpsearch.report(fpsearch.load(write("study.yaml", text)))
    fpsearch.save(report, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "Every condition meets its objective" in page
    assert "=&lt;b&gt;lost" in page
    assert "<b>lost" not in page
    fpsearch.save(report, tmp_path / "r.xlsx")
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        text = "".join(book.read(name).decode() for name in book.namelist())
    assert all(f'name="{name}"' in text for name in ("Conditions", "FMEA", "Equipment", "Levels", "Ranking"))
    assert "=&lt;b&gt;lost" in text
    assert "<f>" not in text


def test_cut_sets_survive_a_cecilia_list(tmp_path, write):
    model = fpsearch.load("hydraulics")
    fpsearch.save(found := fpsearch.cutsets(model, target="Hydraulic power"), tmp_path / "all.seq")
    again = fpsearch.cutsets(fpsearch.load(tmp_path / "all.seq"))
    assert {frozenset(one.events) for one in again} == {frozenset(one.events) for one in found}
    fpsearch.save(fpsearch.cutsets(model, target="Hydraulic power", max_order=3), tmp_path / "some.seq")
    for name, is_ok in ("all", True), ("some", False):
        study = write("study.yaml", STUDY.replace("when: Hydraulic power", f"cut_sets: {name}.seq"))
        assert fpsearch.assess(fpsearch.load(study)).ok == is_ok
    with pytest.raises(fpsearch.InputError, match="truncated"):
        fpsearch.load(write("study.yaml", STUDY.replace("hydraulics", "some.seq")))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("products(MCS('t')) =\n{'a'}\n", 3, "no `end`"),
        ("products(MCS('t')) =\n{'a' 'b'}\nend", 2, "single quotes"),
        ("/* orders(MCS('t')) =\n1 2\nend */\nproducts(MCS('t')) =\n{'a'}\nend", 4, "header counts 2"),
    ],
)
def test_a_damaged_list_is_refused(load, text, line, cause):
    with pytest.raises(fpsearch.InputError, match=cause) as error:
        load(text, ".seq")
    assert error.value.diagnostics[0].line == line
