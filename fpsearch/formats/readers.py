"""Which reader takes which file. Each is imported only for its own files."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path

from fpsearch.errors import InputError
from fpsearch.formats import documents
from fpsearch.formats.reading import Reading
from fpsearch.model.validation import Parts

OF_EVENTS = {
    **dict.fromkeys((".xml", ".opsa"), "openpsa.reader"),
    **dict.fromkeys((".alt", ".altarica", ".ar3"), "altarica_files"),
    ".simfia": "simfia.reader",
}
"""The modules that read other models than those of functions."""


class IsStudy(Exception):
    """The file is no model. Its argument is the whole document, as a `Section`."""


def read(path: Path, reading: Reading, *, nested: bool = False) -> Parts:
    """`nested` is for a file that a file of several networks names."""
    ending = path.suffix.lower()
    with reading.about(path):
        if ending in documents.ENDINGS:
            return _document(path, reading, nested)
        if ending not in _READERS:
            hint = "; save this spreadsheet as .xlsx" * (ending in (".xls", ".xlsb", ".ods", ".numbers"))
            endings = ", ".join([*documents.ENDINGS, *_READERS, *(() if nested else OF_EVENTS)])
            raise InputError(f"a model is a file whose name ends in one of {endings}{hint}")
        return _READERS[ending](path, reading)


def _document(path: Path, reading: Reading, nested: bool) -> Parts:
    document, place_of = documents.read(path, reading)
    keys = document.keys() if isinstance(document, dict) and "functions" not in document else ()
    if {"networks", "conditions", "condition", "model"}.isdisjoint(keys):
        reading.takes("a function model")
        return reading.validate(document, place_of)
    if nested:
        raise InputError("a study, or a file of several networks, cannot be a network of another")
    from fpsearch.formats.section import Section

    whole = Section(document, (), place_of, path.parent)
    if "conditions" in keys or "networks" not in keys:
        raise IsStudy(whole)
    from fpsearch.formats.utilities import joining

    return joining.read(whole, reading, functools.partial(read, nested=True))


def _table(path: Path, reading: Reading) -> Parts:
    from fpsearch.formats import spreadsheets

    return spreadsheets.read(path, reading)


def _graph(path: Path, reading: Reading) -> Parts:
    from fpsearch.formats.graphs import edge_list, gml, graphml, meaning

    reading.takes("a graph file", "sources", "reverse", "fails_when", "closed_links")
    text, ending = reading.text(path), path.suffix.lower()
    if ending == ".gml":
        return meaning.read(gml.parse(text), reading)
    parse = graphml.parse if ending == ".graphml" else edge_list.parse
    return meaning.read(parse(text, reading), reading)


def _epanet(path: Path, reading: Reading) -> Parts:
    from fpsearch.formats.networks import epanet

    return epanet.read(path, reading)


def _matpower(path: Path, reading: Reading) -> Parts:
    from fpsearch.formats.networks import matpower

    return matpower.read(path, reading)


def _fram(path: Path, reading: Reading) -> Parts:
    from fpsearch.formats import fram

    return fram.read(path, reading)


def _cut_sets(path: Path, reading: Reading) -> Parts:
    from fpsearch.formats import cecilia

    return cecilia.read(path, reading)


_READERS: dict[str, Callable[[Path, Reading], Parts]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx", ".xlsm"), _table),
    ".inp": _epanet,
    ".m": _matpower,
    **dict.fromkeys((".graphml", ".gml", ".edges", ".edgelist"), _graph),
    ".xfmv": _fram,
    ".seq": _cut_sets,
}
