r"""Reads and writes names, and lists of names, in cells. `read_*` gives back any name from `write_*`.

Reading trims a name and composes its accents, so a name that this would change is written with \uXXXX.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = "\u200b\ufeff"
_CODE = r"u[0-9a-f]{4}|U000[0-9a-f]{5}|U0010[0-9a-f]{4}"
_ESCAPE_IN_NAME = re.compile(rf"\\({_CODE})")
_ESCAPE_IN_LIST = re.compile(rf"\\({_CODE}|[\\|+])")
_FRAGILE = re.compile(f"[\x00-\x1f\x7f-\x9f\ufffe\uffff{_INVISIBLE}]")
_ESCAPED = re.compile(r"[^ -~]|\A | \Z")


def tidy(cell: str) -> str:
    """Trims blanks and invisible characters from a cell, and composes its accents."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.strip().strip(_INVISIBLE).strip())


def read_name(cell: str) -> str:
    """Returns the name in a cell, with its escapes resolved."""
    return _ESCAPE_IN_NAME.sub(_unescaped, cell) if "\\" in cell else cell


def read_list(cell: str) -> list[str]:
    """Returns the names in a cell that separates them by `|`."""
    items = _split(cell, "|")
    if "\\" not in cell:
        return list(filter(None, items))
    return [_ESCAPE_IN_LIST.sub(_unescaped, item) for item in items if item]


def read_breakers(cell: str) -> list[list[str]]:
    """Returns the breakers in a cell, where `|` separates breakers and `+` joins members.

    An empty member is kept: `A +` has lost one, and must not pass for `A`.
    """
    return [
        [_ESCAPE_IN_LIST.sub(_unescaped, member) for member in _split(breaker, "+")]
        for breaker in _split(cell, "|")
        if breaker
    ]


def write(value: object) -> object:
    """Returns the cell for any value of a result. NaN, the missing number of pandas, gives an empty cell."""
    if isinstance(value, tuple):
        return write_list(value)
    if isinstance(value, str):
        return write_name(value)
    is_nan = value != value
    return None if is_nan else value


def write_name(name: str) -> str:
    return _with_escapes(_ESCAPE_IN_NAME.sub(r"\\u005c\1", name) if "\\" in name else name)


def write_list(names: Iterable[object]) -> str:
    return "|".join(_with_escapes(_item(str(name))) for name in names)


def write_breakers(breakers: Iterable[Iterable[str]]) -> str:
    return "|".join(
        "+".join(_with_escapes(_item(member).replace("+", "\\+")) for member in breaker)
        for breaker in breakers
    )


def _split(cell: str, separator: str) -> list[str]:
    """Splits a cell at each separator that is not escaped, and trims the parts."""
    if "\\" not in cell:
        return [item.strip() for item in cell.split(separator)]
    items, start = [], 0
    for match in re.finditer(rf"\\.|[{separator}]", cell):
        if match[0] == separator:
            items.append(cell[start : match.start()].strip())
            start = match.end()
    return [*items, cell[start:].strip()]


def _unescaped(match: re.Match[str]) -> str:
    return match[1] if len(match[1]) == 1 else chr(int(match[1][1:], 16))


def _item(name: str) -> str:
    """Escapes the characters that have a meaning in a list."""
    return name.replace("\\", "\\\\").replace("|", "\\|")


def _with_escapes(name: str) -> str:
    """Returns a name that reading will not change, with escapes if it needs them."""
    if tidy(name) == name and not _FRAGILE.search(name):
        return name
    return _ESCAPED.sub(lambda m: f"\\u{ord(m[0]):04x}" if m[0] <= "\uffff" else f"\\U{ord(m[0]):08x}", name)
