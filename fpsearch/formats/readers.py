"""Lists the reader for each file ending. A reader is imported when it is used."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from fpsearch.errors import InputError
from fpsearch.formats import documents
from fpsearch.formats.load_context import LoadContext
from fpsearch.model.validation import Parts

if TYPE_CHECKING:
    from fpsearch.formats.section import Section
    from fpsearch.model.fault_tree import FaultTree
    from fpsearch.model.gts import GTS


class IsStudy(Exception):
    """Tells `load` that a YAML or JSON file holds a study, and hands over the parsed document."""

    def __init__(self, document: Section) -> None:
        self.document = document


def read(path: Path, context: LoadContext, *, nested: bool = False) -> Parts:
    """Returns the parts of the function model in a file, or raises `IsStudy`.

    `nested` says that a file of several networks names this file.
    """
    ending = path.suffix.lower()
    with context.about(path):
        if _is_cgmes(path):
            return _cgmes(path, context)
        if ending in documents.ENDINGS:
            return _document(path, context, nested)
        if ending not in _FUNCTION_MODEL_READERS:
            endings = [*documents.ENDINGS, *_FUNCTION_MODEL_READERS]
            if not nested:
                endings += EVENT_MODEL_READERS
            message = f"a model is a file whose name ends in one of {', '.join(endings)}"
            if ending in (".xls", ".xlsb", ".ods", ".numbers"):
                message += "; save this spreadsheet as .xlsx"
            if ending == ".sav":
                message += "; save this PSS/E case as .raw"
            raise InputError(message)
        return _FUNCTION_MODEL_READERS[ending](path, context)


def event_model_reader(path: Path) -> Callable[[Path, LoadContext, object], FaultTree | GTS] | None:
    """Returns the reader for a fault tree or a guarded transition system, or None for any other file."""
    return None if _is_cgmes(path) else EVENT_MODEL_READERS.get(path.suffix.lower())


def _is_cgmes(path: Path) -> bool:
    """Tells whether a path is a CGMES profile or a folder of them. Any other .xml file is Open-PSA."""
    if path.suffix.lower() != ".xml" and not path.is_dir():
        return False
    from fpsearch.formats.grids import cgmes_profiles

    return bool(cgmes_profiles.files_in(path)) or cgmes_profiles.is_profile(path)


def _document(path: Path, context: LoadContext, nested: bool) -> Parts:
    """Reads a YAML or JSON file, whose keys show it to be a model, a study or several networks."""
    document, place_of = documents.read(path, context)
    keys = document.keys() if isinstance(document, dict) and "functions" not in document else ()
    if "_class" in keys and document["_class"] == "pandapowerNet":
        raise InputError(
            "a pandapower file is read in Python, with fpsearch.load(pandapower.from_json(FILE)); "
            "fpsearch.save then writes a model for the command line"
        )
    if {"networks", "conditions", "condition", "model"}.isdisjoint(keys):
        context.accept_only("a function model")
        return context.validate(document, place_of)
    if nested:
        raise InputError("a study, or a file of several networks, cannot be a network of another")
    from fpsearch.formats.section import Section

    whole = Section(document, (), place_of, path.parent)
    if "conditions" in keys or "networks" not in keys:
        raise IsStudy(whole)
    from fpsearch.formats.multi_network import reader

    return reader.read(whole, context, functools.partial(read, nested=True))


def _table(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.tables import reader

    return reader.read(path, context)


def _graph(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.graphs import edge_list, gml, graphml, to_model

    context.accept_only("a graph file", "sources", "reverse", "fails_when", "closed_links")
    text, ending = context.text(path), path.suffix.lower()
    if ending == ".gml":
        return to_model.read(gml.parse(text), context)
    parse = graphml.parse if ending == ".graphml" else edge_list.parse
    return to_model.read(parse(text, context), context)


def _epanet(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.networks import epanet

    return epanet.read(path, context)


def _matpower(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.networks import matpower

    return matpower.read(path, context)


def _raw(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.grids import raw

    return raw.read(path, context)


def _cgmes(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.grids import cgmes

    return cgmes.read(path, context)


def _ucte(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.grids import ucte

    return ucte.read(path, context)


def _xiidm(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats.grids import xiidm

    return xiidm.read(path, context)


def _fram(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats import fram

    return fram.read(path, context)


def _cut_sets(path: Path, context: LoadContext) -> Parts:
    from fpsearch.formats import cecilia

    return cecilia.read(path, context)


def _open_psa(path: Path, context: LoadContext, attributes: object) -> FaultTree:
    from fpsearch.formats.openpsa import reader

    return reader.read(path, context, attributes)


def _altarica(path: Path, context: LoadContext, attributes: object) -> GTS:
    from fpsearch.formats import altarica_files

    return altarica_files.read(path, context, attributes)


def _simfia(path: Path, context: LoadContext, attributes: object) -> GTS:
    from fpsearch.formats.simfia import reader

    return reader.read(path, context, attributes)


_FUNCTION_MODEL_READERS: dict[str, Callable[[Path, LoadContext], Parts]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx", ".xlsm"), _table),
    ".inp": _epanet,
    ".m": _matpower,
    **dict.fromkeys((".raw", ".rawx"), _raw),
    ".zip": _cgmes,
    **dict.fromkeys((".uct", ".ucte"), _ucte),
    ".xiidm": _xiidm,
    **dict.fromkeys((".graphml", ".gml", ".edges", ".edgelist"), _graph),
    ".xfmv": _fram,
    ".seq": _cut_sets,
}
"""These readers return the parts of a function model, to which `load` applies the attributes."""

EVENT_MODEL_READERS: dict[str, Callable[[Path, LoadContext, object], FaultTree | GTS]] = {
    **dict.fromkeys((".xml", ".opsa"), _open_psa),
    **dict.fromkeys((".alt", ".altarica", ".ar3"), _altarica),
    ".simfia": _simfia,
}
"""These readers return a fault tree or a guarded transition system, with the attributes applied."""
