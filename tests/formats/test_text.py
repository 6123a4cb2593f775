"""Tests how the bytes of a file are decoded, and how a file of another format is refused."""

import pytest

import fpsearch
from fpsearch import InputError
from tests.support.formats import brief, workbook

ENDINGS = [".yaml", ".json", ".csv", ".txt", ".xlsx", ".inp", ".m", ".graphml", ".gml", ".edges", ".xfmv"]
SAMPLES = {
    ".json": '{"functions": {"a": {"cost": 1}}}',
    ".csv": "name,cost,probability\nFeed pump,1,0.1\n",
    ".xlsx": workbook(one=[["name"], ["a"]]),
    ".inp": "[RESERVOIRS]\nR 1\n[END]\n",
    ".gml": "graph [\n directed 1\n node [ id 0 ]\n]\n",
    ".graphml": '<graphml>\n<graph edgedefault="directed"><node id="a"/></graph>\n</graphml>',
}


def test_western_text_is_windows_1252_and_says_so(load, caplog):
    assert list(load("name\nGröße – Äänekoski\n".encode("cp1252"), ".csv").functions) == ["Größe – Äänekoski"]  # noqa: RUF001
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("name", "encoding"), [("Фильтр", "cp1251"), ("冷却水泵", "gbk"), ("ポンプ", "cp932")]
)
def test_other_code_pages_must_be_named(load, name, encoding):
    data = f"name\n{name}\n".encode(encoding)
    with pytest.raises(InputError, match=r":2: .*--encoding"):
        load(data, ".csv")
    assert list(load(data, ".csv", encoding=encoding).functions) == [name]


def test_unicode_needs_no_code_page_and_ignores_one(load):
    assert list(load("name\nTür\n", ".csv", encoding="cp1251").functions) == ["Tür"]


def test_two_encodings_in_one_file_are_refused(load):
    with pytest.raises(InputError, match=":3: not UTF-8"):
        load("name\nTür\n".encode() + "Süd\n".encode("cp1252"), ".csv")


@pytest.mark.parametrize("encoding", ["klingon", "rot13", "zlib", ""])
def test_an_unknown_encoding_is_refused(load, encoding):
    with pytest.raises(InputError, match="unknown encoding"):
        load("name\na\n", ".csv", encoding=encoding)


@pytest.mark.parametrize(
    ("declared", "actual"), [("ISO-8859-2", "iso8859-2"), ("utf-16", "utf-8"), ("utf-8", "utf-16")]
)
def test_xml_declarations(load, declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + SAMPLES[".graphml"].replace('"a"', '"Łódź"')
    assert list(load(text.encode(actual), ".graphml").functions) == ["Łódź"]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    "content", [b"", b" \r\n", b"%PDF-1.7 \xe2\xe3", b"ab\0\0\1", bytes(range(1, 256))], ids=brief
)
def test_empty_and_binary_files_are_refused(load, ending, content):
    with pytest.raises(InputError, match=f"model{ending}"):
        load(content, ending)


@pytest.mark.parametrize("ending", ENDINGS[1:])
@pytest.mark.parametrize("actual", SAMPLES)
def test_a_file_of_another_format_is_refused(load, ending, actual):
    if ending == actual or (ending, actual) == (".txt", ".csv"):
        assert fpsearch.check(load(SAMPLES[actual], ending)).functions == 1
    else:
        with pytest.raises(InputError, match=f"model{ending}"):
            load(SAMPLES[actual], ending)


@pytest.mark.parametrize("ending", [".graphml", ".xfmv"])
@pytest.mark.parametrize(
    "doctype",
    ['[<!ENTITY e "x"><!ENTITY f "&e;&e;">]', '[<!ENTITY e SYSTEM "secret.txt">]', 'SYSTEM "outside.dtd"'],
)
def test_xml_entities_are_refused(load, ending, doctype):
    with pytest.raises(InputError, match=r"[Ee]ntity"):
        load(f'<!DOCTYPE graphml {doctype}>\n<graphml id="&e;"/>', ending)
