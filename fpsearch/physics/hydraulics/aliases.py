"""Gives each id of a file a short name in ASCII, which EPANET cannot misread."""

from __future__ import annotations

import re
from collections.abc import Sequence

from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.water_network import Line

NODE, LINK, PATTERN, CURVE, RULE = "_n", "_l", "_p", "_c", "_r"
"""An alias is one of these prefixes and a number."""

_ID_FIELDS = {
    "JUNCTIONS": {0: NODE},
    "RESERVOIRS": {0: NODE, 2: PATTERN},
    "TANKS": {0: NODE, 7: CURVE},
    "PIPES": {0: LINK, 1: NODE, 2: NODE},
    "PUMPS": {0: LINK, 1: NODE, 2: NODE},
    "VALVES": {0: LINK, 1: NODE, 2: NODE},
    "CURVES": {0: CURVE},
    "EMITTERS": {0: NODE},
    "STATUS": {0: LINK},
}
_FIELDS_READ = {"JUNCTIONS": 2, "TANKS": 9, "PIPES": 8, "VALVES": 7, "CURVES": 3, "EMITTERS": 2}
"""Further fields are cut off. A junction's demand is given apart, and EPANET 2.2 has no use for the rest."""
_NODE_WORDS = ("NODE", "JUNC", "RESER", "TANK")
_PLAIN_LINE = re.compile(r"[!#-Z^-~]+( [!#-Z^-~]+){0,30}")
_NOT_FINITE = re.compile(r" [-+]?(nan|inf)", re.IGNORECASE)
"""EPANET would take these words for numbers."""
_LONGEST_LINE = 180
"""EPANET copies lines and fields into messages of fixed length."""


class Aliases:
    """Translates ids to aliases, and EPANET's messages back."""

    def __init__(self, file: str | None) -> None:
        self.file = file
        self._aliases: dict[tuple[str, str], str] = {}
        self.ids: dict[str, str] = {}
        """The id for which each alias stands."""

    def of(self, kind: str, identifier: str) -> str:
        alias = self._aliases.get((kind, identifier))
        if alias is None:
            alias = self._aliases[kind, identifier] = f"{kind}{len(self.ids)}"
            self.ids[alias] = identifier
        return alias

    def restored(self, message: str) -> str:
        """Returns a message of EPANET with the file's own ids."""
        return re.sub(r"_[nlpcr]\d+", lambda found: repr(self.ids.get(found[0], found[0])), message)

    def fields(self, line: Line) -> list[str]:
        """Returns the fields of a line with aliases for its ids. It refuses fields that are not plain."""
        number, section, given = line
        words = list(given[: _FIELDS_READ.get(section)])
        if section == "RULES" and words[0].upper() == "RULE":
            return ["RULE", self.of(RULE, " ".join(words[1:]))]
        for position, kind in _id_fields(section, words).items():
            if position < len(words):
                is_absent = section == "TANKS" and kind == CURVE and words[position] in ("", "*")
                words[position] = "*" if is_absent else self.of(kind, words[position])
        text = " ".join(words)
        is_plain = len(text) <= _LONGEST_LINE and _PLAIN_LINE.fullmatch(text) and text.split() == words
        if not is_plain or _NOT_FINITE.search(text):
            message = "EPANET cannot read this line: a field is too long, or is neither number nor keyword"
            raise InputError(Diagnostic(message, self.file, number))
        return words


def _id_fields(section: str, words: Sequence[str]) -> dict[int, str]:
    """Returns the kind of each id in a line, by its position."""
    fields = _ID_FIELDS.get(section, {})
    if section == "PUMPS":
        kinds = {"HEAD": CURVE, "PATT": PATTERN}
        keywords = {at + 1: words[at][:4].upper() for at in range(3, len(words), 2)}
        return fields | {at: kinds[keyword] for at, keyword in keywords.items() if keyword in kinds}
    if section == "VALVES" and words[4].upper() == "GPV":
        return fields | {5: CURVE}
    if section == "CONTROLS":
        return {1: LINK} if words[4].upper().startswith(("TIME", "CLOCKTIME")) else {1: LINK, 5: NODE}
    if section == "RULES" and len(words) > 2 and words[0].upper() != "PRIORITY":
        subject = words[1].upper()
        if words[0].upper() in ("IF", "AND", "OR") and subject.startswith("SYSTEM"):
            return {}
        return {2: NODE if subject.startswith(_NODE_WORDS) else LINK}
    return fields
