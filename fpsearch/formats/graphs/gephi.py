"""Reads Gephi's column `Type`, which says in the language of its user whether an edge is directed."""

from __future__ import annotations

import re
import unicodedata

from fpsearch.errors import InputError
from fpsearch.formats.tables.table import Table
from fpsearch.formats.tables.table_schema import fold

SOURCES = ("ursprung", "origen", "origem", "sorgente", "zdroj", "bron", "源")
TARGETS = ("destination", "ziel", "destino", "destinazione", "cíl", "doel", "目标")
TYPES = ("typ", "tipo", "类型")

_WORDS = (
    ("directed", "undirected"),
    ("dirigé", "non dirigé"),
    ("orienté", "non orienté"),
    ("gerichtet", "ungerichtet"),
    ("dirigida", "no dirigida"),
    ("dirigido", "não dirigido"),
    ("orientato", "non orientato"),
    ("gericht", "ongericht"),
    ("řízené", "neřízené"),
    ("ориентированное", "неориентированное"),
    ("有向的", "无向的"),
    ("有向", "無向"),
)
"""Each pair holds the words for directed and undirected in one language."""
_LIKE_A_DIRECTION = re.compile("direct|direz|diret|dirig|orient|gericht|mutual")


def _plain(word: str) -> str:
    """Returns a word without capitals, spaces and accents."""
    letters = unicodedata.normalize("NFKD", fold(word))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_IS_DIRECTED = {_plain(word): word == pair[0] for pair in _WORDS for word in pair}


def directions(table: Table) -> list[bool | None]:
    """Returns for each row whether its type says that it is directed, or None where the type is a label.

    A word that is not known is refused wherever it may be a direction.
    """
    types = table.texts("type")
    meanings = {word: _IS_DIRECTED.get(_plain(word)) for word in dict.fromkeys(types) if word}
    unknown = [word for word, meaning in meanings.items() if meaning is None]
    if unknown and "directed" not in table:
        holds_directions = len(unknown) < len(meanings)
        if holds_directions or (_has_gephi_headers(table) and _may_be_directions(table, unknown)):
            message = (
                f"the type {unknown[0]!r} may say whether the edge is directed, but is not understood; write "
                "Directed or Undirected, or add a column 'directed' with yes or no"
            )
            raise InputError(table.place(types.index(unknown[0])).says(message))
        if _has_gephi_headers(table):
            message = (
                f"the type {unknown[0]!r} is read as a label, not as the direction that Gephi puts there"
            )
            table.warn(types.index(unknown[0]), f"{message}; a column 'directed' gives the direction")
    return [meanings.get(word) for word in types]


def _has_gephi_headers(table: Table) -> bool:
    source, kind = fold(table.header("from")), fold(table.header("type"))
    return source in ("source", *SOURCES) and kind in ("type", *TYPES)


def _may_be_directions(table: Table, words: list[str]) -> bool:
    """Says whether unknown types may be directions in a language that is not listed here.

    Gephi writes at most two words there, and a whole export also has the columns Id, Label and Weight.
    """
    if len(words) > 2:
        return False
    is_export = all(map(table.has_header, ("id", "label", "weight"))) or table.has_header("timeset")
    return is_export or any(not word.isascii() or _LIKE_A_DIRECTION.search(word.lower()) for word in words)
