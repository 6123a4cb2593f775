"""Tells which dialect of AltaRica a file is in, and runs the parser for it."""

from __future__ import annotations

from fpsearch.altarica.parsing import syntax as s
from fpsearch.altarica.parsing.data_flow import DataFlowParser, is_data_flow
from fpsearch.altarica.parsing.parser import END, tokens
from fpsearch.altarica.parsing.sources import SourceError, Sources
from fpsearch.altarica.parsing.version3 import Version3Parser


def parse(name: str, text: str, sources: Sources, library: s.Library) -> None:
    """Adds the definitions of a file to the library. The file's first definition shows its dialect."""
    words, places = tokens(text, start := sources.add(name, text))
    if start and words[0] != END and is_data_flow(words) != library.is_data_flow:
        sources.note(SourceError(places[0], "this file is in another dialect than the model's first"))
    else:
        parser = DataFlowParser if is_data_flow(words) else Version3Parser
        parser(words, places, sources, library).read()
