"""Reads a grid in XIIDM, the XML format of PowSyBl."""

from __future__ import annotations

from pathlib import Path

from lxml import etree

from fpsearch.formats import xml_text
from fpsearch.formats.grids import powsybl, powsybl_network
from fpsearch.formats.load_context import LoadContext
from fpsearch.model.validation import Parts

_KIND = "an XIIDM file"


def read(path: Path, context: LoadContext) -> Parts:
    context.accept_only(_KIND, "closed_links", "rating")
    root = xml_text.parse(context.text(path), "network", _KIND)
    with powsybl.parsed(etree.tostring(root, encoding="unicode"), ".xiidm", _KIND) as network:
        return powsybl_network.grid_of(network, context).parts()
