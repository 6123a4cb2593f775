"""Splits the lines of an EPANET input file into fields, as EPANET does.

WNTR's parser is not used: it refuses quoted ids, and many options and controls that EPANET runs.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.places import refusal
from fpsearch.model import values
from fpsearch.model.names import unknown

_LEAST_FIELDS = {
    "JUNCTIONS": 2,
    "RESERVOIRS": 2,
    "TANKS": 6,
    "PIPES": 6,
    "PUMPS": 4,
    "VALVES": 6,
    "DEMANDS": 2,
    "STATUS": 2,
}
_SECTIONS = (
    *_LEAST_FIELDS,
    *("TITLE", "EMITTERS", "LEAKAGE", "CURVES", "PATTERNS", "ENERGY", "CONTROLS", "RULES", "QUALITY"),
    *("REACTIONS", "SOURCES", "MIXING", "OPTIONS", "TIMES", "REPORT", "COORDINATES", "VERTICES", "LABELS"),
    *("BACKDROP", "TAGS", "ROUGHNESS", "END"),
)
_END = re.compile(rb"[\r\n][ \t]*\[END\]", re.IGNORECASE)
_FIELD = re.compile(r'"([^"]*)"?|([^ \t\f\v]+)')


class EpanetLine(NamedTuple):
    """One line of data, without its comment."""

    number: int
    section: str
    words: list[str]

    def keyword(self, position: int) -> str:
        """Returns a field in capitals, or no text if the line is too short to have it."""
        return self.words[position].upper() if position < len(self.words) else ""

    def value(self, position: int, what: str) -> float:
        """Returns a field as a number. `what` names the field in the error, if it is missing or no number."""
        if position >= len(self.words):
            raise self.refusal(f"{what} is missing")
        try:
            return values.number(self.words[position], what)
        except InputError as error:
            raise self.refusal(str(error)) from None

    def refusal(self, message: str) -> InputError:
        return refusal(message, self.number)


def read_lines(path: Path, context: LoadContext) -> list[EpanetLine]:
    """Returns the lines up to [END]. What follows that heading may be padding, and need not be text."""
    text = context.text(path, up_to=_END)
    lines: list[EpanetLine] = []
    section = None
    for number, whole in enumerate(text.split("\n"), 1):
        data = whole.partition(";")[0].strip()
        if not data:
            continue
        words = [quoted or plain for quoted, plain in _FIELD.findall(data)]
        if data.startswith("[") and (heading := _heading(words[0], section, number)):
            if heading == "END":
                return lines
            section = heading
        elif section is None:
            raise refusal("not an EPANET file: it must begin with a section, such as [TITLE]", number)
        elif section == "TANKS" and len(words) in (2, 3):
            # EPANET takes a tank without levels for a reservoir.
            lines.append(EpanetLine(number, "RESERVOIRS", words))
        elif len(words) < _LEAST_FIELDS.get(section, 0):
            raise refusal(f"a line in [{section}] needs at least {_LEAST_FIELDS[section]} fields", number)
        else:
            lines.append(EpanetLine(number, section, words))
    context.warn("the file ends without [END], so it may be cut short", text.rstrip().count("\n") + 1)
    return lines


def _heading(word: str, current: str | None, number: int) -> str | None:
    """Returns the section that a word in brackets opens, or None if the word is only part of the title."""
    heading = re.fullmatch(r"\[(\w+)\]", word)
    if heading:
        for section in _SECTIONS:
            if section.rstrip("S") == heading[1].upper().rstrip("S"):
                return section
    if current == "TITLE":
        return None
    if heading:
        problem = unknown("section", heading[1].upper(), _SECTIONS)
        raise refusal(f"not valid in an EPANET file: {problem}", number)
    raise refusal(f"{word[:40]!r} is no section heading; write it like [PIPES]", number)


def within(lines: list[EpanetLine], *sections: str) -> list[EpanetLine]:
    """Returns the lines of these sections, in the order of the file."""
    return [line for line in lines if line.section in sections]


def enabled_rules(lines: list[EpanetLine]) -> list[list[EpanetLine]]:
    """Returns the lines of each rule that is not disabled."""
    rules: list[list[EpanetLine]] = []
    for line in within(lines, "RULES"):
        if line.keyword(0) == "RULE" or not rules:
            rules.append([])
        rules[-1].append(line)
    return [rule for rule in rules if all(line.keyword(0) != "DISABLED" for line in rule)]


def option(lines: list[EpanetLine], start: str) -> EpanetLine | None:
    """Returns the last line that sets an option. EPANET knows an option by the start of its name."""
    found = [
        line for line in within(lines, "OPTIONS") if line.keyword(0).startswith(start) and line.words[1:]
    ]
    return found[-1] if found else None


class Patterns:
    """The time patterns of a file. A pattern may run over several lines."""

    def __init__(self, lines: list[EpanetLine]) -> None:
        self._lines: dict[str, list[EpanetLine]] = {}
        self._factors: dict[str, list[float]] = {}
        for line in within(lines, "PATTERNS"):
            self._lines.setdefault(line.words[0], []).append(line)

    def __contains__(self, identifier: str) -> bool:
        return identifier in self._lines

    def factors(self, identifier: str) -> list[float]:
        """Returns the factors of a pattern. As in EPANET, a pattern without any is constant at 1."""
        if identifier not in self._factors:
            self._factors[identifier] = [
                line.value(position, f"a factor of pattern {identifier!r}")
                for line in self._lines[identifier]
                for position in range(1, len(line.words))
            ]
        return self._factors[identifier] or [1.0]
