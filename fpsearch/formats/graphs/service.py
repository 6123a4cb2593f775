"""Whether a node or an edge is in service, as the tables of power and pipe networks say it."""

from __future__ import annotations

from fpsearch.errors import InputError
from fpsearch.formats.graphs.graph import Edge, Node
from fpsearch.formats.tables.layout import fold
from fpsearch.formats.tables.table import Table

KEY = "is_in_service"
"""The key of the column. It is long so that a header such as `service` is not taken for a misspelling."""

_YES = "true yes y 1 1.0 x on inservice active wahr vrai"
_NO = "false no n 0 0.0 off outofservice inactive falsch faux"
_MEANINGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
"""`open` and `closed` are missing on purpose: a closed switch carries supply, and a closed valve does not."""


def of_rows(table: Table) -> list[bool]:
    """Returns whether each row is in service. A blank cell means yes, unless only blanks could mean no."""
    words, header = table.texts(KEY), table.header(KEY)
    meanings = {word: _MEANINGS.get(fold(word)) for word in dict.fromkeys(words) if word}
    for word, meaning in meanings.items():
        if meaning is None:
            message = (
                f"under {header!r}, {word!r} does not say whether this is in service; "
                "write yes or no, or rename the column"
            )
            raise InputError(table.place(words.index(word)).says(message))
    if "" in words and set(meanings.values()) == {True}:
        message = f"the cell under {header!r} is empty, and no other says no; write yes or no"
        raise InputError(table.place(words.index("")).says(message))
    return [meanings.get(word) is not False for word in words]


def is_in_service(item: Node | Edge) -> bool:
    word = str(item.attributes.get("in_service", True))
    if (meaning := _MEANINGS.get(fold(word))) is None:
        raise InputError(item.place.says(f"in_service must be yes or no, not {word!r}"))
    return meaning
