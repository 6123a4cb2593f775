"""Makes distinct identifiers that Open-PSA allows out of names that may be any text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any


def identifiers_of(names: Iterable[str]) -> dict[str, str]:
    """Returns a distinct identifier for each name. A name that the format allows stays as it is."""
    wishes = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        word = re.sub(r"[^\w-]+|--+|\A-|-\Z", "_", letters)
        wishes[name] = word if re.match("[A-Za-z_]", word) else f"_{word}"
    taken = dict.fromkeys(name for name, wish in wishes.items() if name == wish)
    for name, wish in wishes.items():
        if name != wish:
            wishes[name] = unused_name(wish, taken)
            taken[wishes[name]] = None
    return wishes


def unused_name(wish: str, *taken: dict[str, Any]) -> str:
    """Returns the wanted name, with a number after it if one of the collections has it already."""
    name, number = wish, 1
    while any(name in names for names in taken):
        name = f"{wish}_{(number := number + 1)}"
    return name
