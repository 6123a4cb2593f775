"""Tests the readers of CSV files and workbooks."""

import csv
import datetime
import io
import zipfile
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fpsearch
from fpsearch import FunctionModel, InputError
from fpsearch.support import files
from tests.support.formats import brief, warnings_of, workbook

CLEAN = """name,probability,cost,parents,fails_when,breakers
Tür,0.07,1,,,
B,0.1,2.5,,,
C,,1500,Tür|B,all,Tür+B|B
"""
MODEL = FunctionModel(
    {
        "Tür": {"probability": 0.07, "cost": 1},
        "B": {"probability": 0.1, "cost": 2.5},
        "C": {"cost": 1500, "parents": ["Tür", "B"], "fails_when": "all", "breakers": [["Tür", "B"], ["B"]]},
    }
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [
    ["Name", "Probability", "Cost", "Parents", "Fails when", "Breakers"],
    ["Tür", 0.07, 1],
    ["B", "10%", "2,5"],
    ["C", None, 1500, "Tür|B", "all", "Tür+B|B"],
]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        GERMAN.encode("cp1252"),
        GERMAN.replace("1500", "1.500"),
        GERMAN.replace("1500", "1\xa0500,00").replace("0,07", "7 %").replace("0,1", "1,000E-01"),
        CLEAN.replace("1500", '"1,500"'),
        CLEAN.replace("probability", "Probability (%)").replace("0.07", "7").replace("0.1", "10%"),
        CLEAN.replace("name,", " NAME ,").replace("fails_when", "Fails When").replace("cost", "Costs [€]"),
        "Name,Harbour; draft\nExported,2024\n,,\n" + CLEAN,
        "sep=:\n" + CLEAN.replace(",", ":"),
        "```csv\n" + CLEAN + "```\n",
        CLEAN.replace("\n", "\n\n , ,\n").replace("|", " | ").replace(",B", ", B").replace("+", " + "),
        CLEAN.replace(",,,\n", "\n").rstrip(),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\nB,", '\n "B" ,').replace("Tür,", "Tu\u0308r\xa0,"),
        CLEAN.replace("breakers", "breakers,Notes").replace("|B\n", '|B,"two\nlines"\n'),
    ],
    ids=brief,
)
@pytest.mark.parametrize("ending", [".csv", ".TSV", ".txt"])
def test_a_table_as_people_leave_it(load, content, ending):
    assert (model := load(content, ending)) == MODEL
    assert not warnings_of(model)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;cost\nA;1.500\n", r":2: 1.500 may mean 1.500 or 1500; .*--decimal"),
        ('name,cost\nA,"1,500"\n', "--decimal"),
        ("name;cost\nA;0.5\nB;0,5\nC;1,500\n", ":4: .*--decimal"),
        ("name,probability,cost\nA,0,1,5\n", ":2: this row has more cells"),
        ("name,probability,cost,notes\nA,0,1,5,\n", ":2: this row has more cells"),
        ("name,probability,cost,notes\nA,0,05,10\n", ":2: 0,05 is read as two cells"),
        ("name" + "," * 30_000 + "\n" + "a\n" * 1000, "limit of 20,000,000 cells"),
        ("name,probabilty\nA,0.1\n", ":1: unknown column 'probabilty'; did you mean 'probability'"),
        ("name,cost,Cost\nA,1,2\n", "two columns give the cost"),
        ("name,rate (FIT)\nA,100\n", "unit of 'rate \\(FIT\\)'"),
        ("name,rate (1e-6/h)\nA,100\n", "unit of"),
        ("name,cost\n\nA,n/a\n", ":3: function 'A': cost must be a number"),
        ("name,cost\nA,1\n,2\n", ":3: the cell under 'name' is empty"),
        ("name,cost\nA,1\nA,2\n", ":3: function 'A': duplicate"),
        ("name,cost\n", "no rows"),
        ("Bezeichnung;Kosten\nA;1\n", "no header row with a column 'name'"),
        ("A,0.1,1\nname,probability,cost\nZ,0.1,1\n", ":1: this row looks like data"),
        ('name,parents\nA,\nB,\nC,"A, B"\n', ":4: .*put \\| between"),
        ("name,breakers\nA,\nB,A +\n", ":3: .*unknown function ''"),
        ('name,cost\nA,1\n"B,2\nC,3\n', ":3: a quote opens"),
        ('name,notes\nA,"6 inch\nB,"big"\n', ":2: text follows a closing quote"),
        ("name,cost,parents\nA,1,\nB,1", ":3: the file ends in the middle"),
        ("name,fpsearch_model\nA,[\n", "JSON object"),
        ('name,fpsearch_model\nA,"{""format"":2}"\n', ":2: the file has format 2"),
    ],
    ids=brief,
)
def test_refusals(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content, ".csv")


def test_the_decimal_mark_can_be_given(load):
    costs = [load("name;cost\nA;1.500\n", ".csv", decimal=d).functions["A"].cost for d in ("point", "comma")]
    assert costs == [1.5, 1500]


@given(
    st.decimals(0, 10**9, places=4), st.sampled_from([".,", ",.", ", ", ".'"]), st.booleans(), st.booleans()
)
def test_numbers_in_any_style(load, number, marks, grouped, percent):
    text = format(number.normalize(), ",f" if grouped else "f").translate(str.maketrans(".,", marks))
    if percent:
        text += "%"
    model = load(f"name;cost\nA;{text}\nB;0{marks[0]}5\n", ".csv")
    assert model.functions["A"].cost == float(number / Decimal(100 if percent else 1))


def test_what_is_not_read_is_said(load):
    model = load("name,cost,Depends on\nA,1,\nB,2,A\nTotal,3,\n", ".csv")
    assert list(model.functions) == ["A", "B"]
    assert ":1: columns that are not read: 'Depends on'" in warnings_of(model)
    assert ":4: left out this row" in warnings_of(model)
    assert "Total" in load("name,parents\nA,\nTotal,A\n", ".csv").functions


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ('name,cost,notes\nA,1,"\nB,2,"\nC,3,\n', ":2: a quoted cell runs on"),
        ("name,cost,notes\nA,1,500\nC,3,\n", ":2: 1,500 is read as two cells"),
        ("name,cost\nA,1\nSubtotal pumps,1\nC,3\n", ":3: left out this row"),
        ("name,cost,source,target\nA,1,OREDA,SIL 2\nC,3,vendor,SIL 1\n", "not read: 'source', 'target'"),
    ],
    ids=brief,
)
def test_what_may_be_a_slip_gets_a_warning(load, content, warning):
    model = load(content, ".csv")
    assert {name: function.cost for name, function in model.functions.items()} == {"A": 1, "C": 3}
    assert warning in warnings_of(model)


def test_tables_of_one_run_share_their_units(load, write):
    model = "name,rate (per hour)\nA,1\n"
    assert load(model, ".csv", attributes=write("a.csv", "name,rate [1/h]\nA,2\n")).functions["A"].rate == 2
    with pytest.raises(InputError, match=r"a\.csv:1: .*'per year' here, and 'per hour'"):
        load(model, ".csv", attributes=write("a.csv", "name,rate (1/a)\nA,2\n"))


def test_cells_merged_sideways(load):
    def across(value):
        return lambda sheet, row, column: sheet.merge_range(row, column, row, column + 1, value)

    rows = [["name", "probability", "cost"], [across("Pumps")], ["A", 0.1, 1]]
    assert list(load(workbook(one=rows), ".xlsx").functions) == ["A"]
    with pytest.raises(InputError, match=r":4: .*'cost'.* merged"):
        load(workbook(one=[*rows, ["B", across(0.5)]]), ".xlsx")


def test_a_plus_within_a_name(load):
    model = load("name,breakers\nN+1,\nA,\nB,N+1|A + N\\+1\n", ".csv")
    assert model.functions["B"].breakers == (("N+1",), ("A", "N+1"))


def test_fails_when_fills_blank_cells(load):
    model = load("name,parents,fails when\nA,,\nB,,\nC,A|B,\nD,A|B,any\n", ".csv", fails_when="all")
    assert [model.functions[name].fails_when for name in "CD"] == ["all", "any"]


def test_the_table_is_found_in_a_workbook(load):
    offset = [["Plant"], [], *([None, *row] for row in ROWS)]
    model = load(workbook(Cover=[["Name", "Jo"]], Data=offset, Empty=[]), ".xlsx")
    assert model == MODEL
    assert warnings_of(model).endswith("sheets that are not read: 'Cover'")


def test_several_tables_need_a_choice(load):
    data = workbook(Old=[["name", "cost"], [7, 1]], New=ROWS)
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        load(data, ".xlsx")
    with pytest.raises(InputError, match="did you mean 'New'"):
        load(data, ".xlsx", sheet="Neu")
    assert load(data, ".xlsx", sheet="new") == MODEL
    assert "sheets that are not read: 'Old'" in warnings_of(load(data, ".xlsx", sheet="New"))
    assert list(load(data, ".xlsx", sheet="Old").functions) == ["7"]


def formula(value):
    return lambda sheet, row, column: sheet.write_formula(row, column, "=1+1", None, value)


def test_formulas_and_merged_cells(load):
    def merged(sheet, row, column):
        sheet.merge_range(row, column, row + 1, column, 5)

    rows = [["name", "cost", "notes"], ["A", formula(2), formula("#REF!")], ["B", merged], ["C"]]
    assert [f.cost for f in load(workbook(one=rows), ".xlsx").functions.values()] == [2, 5, 5]


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("cost", formula("#DIV/0!"), "the error #DIV/0!"),
        ("cost", formula(""), "never computed"),
        ("cost", formula(0), "never computed"),
        ("parents", datetime.date(2024, 2, 1), "a date"),
        ("cost", True, "must be a number"),
        ("Probability (%)", 0.1, "may or may not be in per cent"),
    ],
    ids=brief,
)
def test_cells_that_are_refused(load, header, cell, message):
    with pytest.raises(InputError, match=f"xlsx:3: .*{message}"):
        load(workbook(one=[["name", header], ["A"], ["B", cell]]), ".xlsx")


def repacked(data, part, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return stream.getvalue()


def test_workbooks_past_a_limit_are_refused(load, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1_000_000)
    bomb = repacked(workbook(one=ROWS), "sheet1", lambda xml: xml + b" " * 2_000_000)
    lying = bytearray(bomb)
    entry = lying.rindex(b"xl/worksheets/sheet1.xml") - 46
    lying[entry + 24 : entry + 28] = (1000).to_bytes(4, "little")
    stray = workbook(one=[*ROWS, [lambda sheet, *_: sheet.write(1_000_000, 80, "x")]])
    repeated = workbook(one=[["name"], *[["x" * 30_000]] * 100])
    for data, message in (
        (bomb, "unpacks to"),
        (bytes(lying), "damaged"),
        (stray, "stray"),
        (repeated, "repeated"),
    ):
        with pytest.raises(InputError, match=message):
            load(data, ".xlsx")


@pytest.mark.parametrize("part", ["sheet1", "sharedStrings", "workbook.xml"])
def test_damaged_workbooks_are_refused(load, part):
    data = workbook(one=ROWS)
    for damaged in (
        data[: len(data) // 2],
        repacked(data, part, lambda xml: xml[: len(xml) * 2 // 3]),
        repacked(data, part, lambda xml: xml.replace(b"?>", b'?><!DOCTYPE a [<!ENTITY e "x">]>')),
    ):
        with pytest.raises(InputError, match=r"damaged|entity"):
            load(damaged, ".xlsx")


def test_an_excel_export_gives_the_models_result(outside_models):
    impacts = [
        [s.impact for s in fpsearch.search(fpsearch.load(outside_models / "small" / name), p0=1e-3).scenarios]
        for name in ("harbour-from-excel.csv", "harbour.yaml")
    ]
    assert impacts[0] == impacts[1]


PLANT = {
    "Fan": {"probability": 0.1, "cost": 2},
    "Total loss": {"probability": 0.2, "cost": 30},
    "Mill": {"cost": 400, "parents": ["Fan", "Total loss"]},
}


@pytest.mark.parametrize("label", ["Total", "GESAMT:", "Total cost (EUR)", "Ergebnis", "Итого"])
@pytest.mark.parametrize("position", [1, 4])
@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_a_total_added_to_a_written_table_is_left_out(load, tmp_path, label, position, ending):
    model = fpsearch.FunctionModel(PLANT)
    fpsearch.save(model, tmp_path / "plant.csv")
    rows = list(csv.reader((tmp_path / "plant.csv").read_text("utf-8-sig").splitlines()))
    # A spreadsheet sums the numbers, and counts the filled cells of other columns.
    total = {"name": label, "cost": 432, "protection_cost": 3, "parents": 1, "fpsearch_model": 1}
    rows.insert(position, [total.get(header, "") for header in rows[0]])
    csv.writer(text := io.StringIO()).writerows(rows)
    found = load(text.getvalue() if ending == ".csv" else workbook(Plant=rows), ending)
    assert found == model
    assert f":{position + 1}: left out this row" in warnings_of(found)


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_a_function_that_looks_like_a_total_reads_back(tmp_path, ending):
    model = fpsearch.FunctionModel({**PLANT, "Total": {"cost": 432, "probability": 0.5}})
    fpsearch.save(model, path := tmp_path / f"plant{ending}")
    assert (fpsearch.load(path), warnings_of(fpsearch.load(path))) == (model, "")


def test_a_row_that_may_or_may_not_be_a_total_is_kept_with_a_warning(load):
    written = load("name,cost,protection_cost,fpsearch_model\nA,1,1,{}\nB,2,1,\nTotal,7,1,\n", ".csv")
    assert written.functions["Total"].cost == 7
    assert ":4: 'Total' is read as a function" in warnings_of(written)
    unnamed = load("name,cost\nA,1\nB,2\nC,4\nEverything,7\n", ".csv")
    assert ":5: 'Everything' costs as much as the rows above" in warnings_of(unnamed)


def test_a_total_may_count_the_subtotals_too(load):
    text = "name,cost,protection_cost,fpsearch_model\nA,1,1,{}\nB,2,1,\nSubtotal,3,2,\nC,4,1,\nTotal,10,5,\n"
    assert list(load(text, ".csv").functions) == ["A", "B", "C"]


@pytest.mark.parametrize(
    "row",
    ["Total power loss,0.02,900,", "Total power loss,0.5,10,", "Total power loss,0.02,,", "Total,,10,fan"],
)
def test_a_row_is_a_total_only_if_all_of_it_is(load, row):
    model = load(f"name,probability,cost,type\nA,0.01,5,\nB,0.01,5,\n{row}\n", ".csv")
    assert len(model.functions) == 3
    assert "is read as a function; if it is a total of other rows, delete it" in warnings_of(model)


def test_the_remedy_for_a_dropped_row_keeps_it(load):
    text = "name,probability,cost\nA,0.01,5\nB,0.01,5\n{},0.02,10\n"
    remedy = warnings_of(load(text.format("Total loss"), ".csv")).partition("write its name as ")[2]
    assert "Total loss" in load(text.format(remedy), ".csv").functions
