"""Holds the state of one call of `load`, which every reader is given."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.formats import decoding
from fpsearch.formats.break_rate import BreakRate
from fpsearch.formats.places import Place, located
from fpsearch.model.function import FailsWhen
from fpsearch.model.notes import Assumption, Notes, stated
from fpsearch.model.physics import ONLY_DISCONNECTION
from fpsearch.model.validation import Parts, validate
from fpsearch.support import files

if TYPE_CHECKING:
    import pandas as pd

PROBABILITY = 0.01
"""A file that gives only structure has this probability assumed for everything that may fail."""
FROM_BREAK_RATE = "from --break-rate"
NO_PIPE = "it holds no pipe that carries supply"
"""This is why a segment between isolation valves may be no function."""

_FLAGS = {
    "sources": "--source",
    "edges": "--edges",
    "fails_when": "--fails-when",
    "reverse": "--reverse",
    "no_tank_sources": "--no-tank-sources",
    "demand": "--demand",
    "closed_links": "--closed-links",
    "rating": "--rating",
    "duration": "--duration",
    "pressure": "--pressure",
    "empty_tanks": "--empty-tanks",
    "valves": "--valves",
    "break_rate": "--break-rate",
    "sheet": "--sheet",
    "also": "--also",
    "main": "--main",
    "phase": "--phase",
    "observers": "--observer",
    "repairs": "--repair",
    "no_repairs": "--no-repair",
    "roles": "--role",
}

_RATE_UNITS = {"per h": "per hour", "per d": "per day", "per a": "per year", "per yr": "per year"}
_CHOICES = {
    "empty_tanks": ("dry", "supply"),
    "demand": ("mean", "base"),
    "closed_links": ("closed", "available"),
    "rating": ("a", "b", "c"),
}


def choice(option: str, word: object) -> str | None:
    """Returns the value of an option that takes one of a few words, and refuses any other word."""
    if word is None:
        return None
    if str(word).lower() not in _CHOICES[option]:
        raise InputError(f"{_FLAGS[option]} must be {' or '.join(_CHOICES[option])}, not {word!r}")
    return str(word).lower()


@dataclasses.dataclass
class LoadContext:
    """The checked options of one call of `load`, and the assumptions and warnings that readers record."""

    sources: tuple[str, ...] = ()
    edges: Path | None = None
    fails_when: FailsWhen | None = None
    reverse: bool = False
    no_tank_sources: bool = False
    demand: str | None = None
    closed_links: str | None = None
    physics: str | None = None
    """The name of the physics that the user chose."""
    rating: str | None = None
    duration: float | None = None
    pressure: float | None = None
    empty_tanks: str | None = None
    valves: Path | pd.DataFrame | None = None
    break_rate: BreakRate | None = None
    sheet: str | None = None
    also: tuple[Path, ...] = ()
    main: str | None = None
    phase: str | None = None
    observers: tuple[tuple[str, str], ...] = ()
    repairs: tuple[str, ...] = ()
    no_repairs: tuple[str, ...] = ()
    roles: tuple[tuple[str, str], ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    in_hours: bool = False
    """Whether the model counts in hours, as a study does. If so, a table's rates are converted."""

    assumptions: list[Assumption] = dataclasses.field(default_factory=list)
    warnings: list[Diagnostic] = dataclasses.field(default_factory=list)
    left_out: set[str] = dataclasses.field(default_factory=set)
    """The names that the file has and the model lacks, since they are out of service or have no source."""
    closed: dict[str, str] = dataclasses.field(default_factory=dict)
    """The left-out links that `--closed-links available` would bring back, each with a noun for its state."""
    empty_segments: set[str] = dataclasses.field(default_factory=set)
    """The segments that have a number and are no functions, since they hold no pipe of the model."""
    flow_problems: list[Diagnostic] = dataclasses.field(default_factory=list)
    """The problems for which capacities, demands or reactances were left out of the model."""

    digests: dict[tuple[str, str], None] = dataclasses.field(default_factory=dict)
    """The name and the SHA-256 digest of each file that was read, as an ordered set."""
    paths: list[Path] = dataclasses.field(default_factory=list)
    units: dict[str, tuple[str, str]] = dataclasses.field(default_factory=dict)
    """The units of "rate" and "cost" as they were first stated, each with words that say where."""

    def notes(self, source: object) -> Notes:
        """Returns all that was recorded, as the notes of the model that was loaded from `source`."""
        name = str(source) if isinstance(source, str | os.PathLike) else None
        reasons = dict.fromkeys(self.left_out, "it is out of service, or carries no supply")
        for link, noun in self.closed.items():
            article = "an" if noun[0] in "aeiou" else "a"
            reasons[link] = f"it is {article} {noun} in the file; --closed-links available brings it in"
        reasons |= dict.fromkeys(self.empty_segments, NO_PIPE)
        rate_unit = self.units["rate"][0] if "rate" in self.units else None
        return Notes(
            tuple(self.assumptions), tuple(self.warnings), name, tuple(self.digests), paths=tuple(self.paths)
        )._replace(rate_unit=rate_unit, left_out=reasons)

    def leave_out_closed(self, links: Collection[str], noun: str) -> None:
        """Records that these links are left out because the file has them closed."""
        self.left_out.update(links)
        self.closed.update(dict.fromkeys(links, noun))

    def accept_only(self, kind: str, *options: str) -> None:
        """Refuses every option but the listed ones, since it would do nothing for this `kind` of file."""
        for option, flag in _FLAGS.items():
            value = getattr(self, option)
            is_given = bool(value) if isinstance(value, bool | str | tuple) else value is not None
            if is_given and option not in options:
                raise InputError(f"{flag} has no meaning for {kind}")

    def data(self, path: Path) -> bytes:
        """Returns the bytes of a file, and records its path and digest."""
        content = files.read_bytes(path)
        self.paths.append(path.absolute())
        self.digests[path.name, hashlib.sha256(content).hexdigest()] = None
        return content

    def text(self, path: Path, up_to: re.Pattern[bytes] | None = None) -> str:
        """Returns the text of a file. The bytes after the first match of `up_to` are not decoded."""
        data = self.data(path)
        if up_to is not None and (end := up_to.search(data)):
            data = data[: end.end()]
        content, guessed = decoding.decode(data, self.encoding)
        if guessed:
            self.assume(f"{path.name} is in Windows-1252 (if names look wrong, give --encoding)")
        return content

    def assume(
        self, what: str, key: str | None = None, names: Iterable[str] = (), noun: str = "function"
    ) -> None:
        """Records an assumption about the named functions. `key` is the field whose value was assumed."""
        assumption = Assumption(what, key, tuple(names), noun, by_reader=True)
        if key is not None or assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def assume_under_connectivity(self, what: str = ONLY_DISCONNECTION, names: Iterable[str] = ()) -> None:
        """Records an assumption that any other physics replaces by a calculation."""
        assumption = Assumption(what, None, tuple(names), by_reader=True, only_connectivity=True)
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def assume_for(self, parts: Parts, noun: str, types: Collection[str], key: str, what: str) -> None:
        """Records an assumption about all functions of these types."""
        self.assume(what, key, (name for name, f in parts.functions.items() if f.type in types), noun)

    def fill(
        self, functions: Mapping[str, dict[str, Any]], key: str, value: float, noun: str = "function"
    ) -> None:
        """Sets the field `key` of all functions to `value`, unless any of them states that field.

        The value is recorded as an assumption.
        """
        if not any(stated(fields, key) for fields in functions.values()):
            for fields in functions.values():
                fields[key] = value
            self.assume(f"{key} {value}", key, functions, noun)

    def set_rules(self, functions: Mapping[str, dict[str, Any]]) -> None:
        """Gives `--fails-when` to the functions with several parents and no rule of their own.

        Without that option, it records that they fail when any parent does.
        """
        without_rule = {
            n: f for n, f in functions.items() if len(f.get("parents", ())) > 1 and "fails_when" not in f
        }
        if (rule := self.fails_when) is None:
            self.assume("fails_when any", "fails_when", without_rule)
        else:
            for fields in without_rule.values():
                fields["fails_when"] = min(rule, len(fields["parents"])) if isinstance(rule, int) else rule

    def note_unit(self, key: str, unit: str, place: Place, origin: str = "in another table") -> None:
        """Records the unit of a column. Units are not converted here, so all tables must agree on it."""
        if key == "rate":
            unit = "per " + re.sub(r"\A(1? ?/|per) ?", "", unit.lower())
            unit = _RATE_UNITS.get(unit, unit)
            self.assume(f"--mission-time is in the unit of the rates, which are {unit}")
        first, first_origin = self.units.setdefault(key, (unit, origin))
        if first.casefold() != unit.casefold():
            message = f"the {key} has the unit {unit!r} here, and {first!r} {first_origin}; use one for both"
            raise InputError(place.says(message))

    def assume_unit_of_new_rates(self) -> None:
        """Records how the rates of attributes are read, if they stand beside those of `--break-rate`."""
        if self.units.get("rate") == ("per year", FROM_BREAK_RATE):
            self.assume("the rates of the attributes are per year, like those of --break-rate")
        elif self.break_rate is not None and self.in_hours:
            self.assume("the rates of the attributes are per hour, unless their header gives a unit")

    def warn(self, message: str, line: int | None = None) -> None:
        self.warnings.append(Diagnostic(message, line=line))

    @contextlib.contextmanager
    def about(self, path: Path) -> Iterator[None]:
        """Attaches this file to each error and warning in the block that names no file yet."""

        def with_file(diagnostics: Any) -> list[Diagnostic]:
            return [dataclasses.replace(d, file=d.file or str(path)) for d in diagnostics]

        first, first_problem = len(self.warnings), len(self.flow_problems)
        try:
            yield
        except InputError as error:
            raise InputError(*with_file(error.diagnostics)) from None
        self.warnings[first:] = with_file(self.warnings[first:])
        self.flow_problems[first_problem:] = with_file(self.flow_problems[first_problem:])

    def validate(self, document: object, place_of: Callable[[Keys], Place]) -> Parts:
        """Validates the document of a function model, and returns its parts. Errors get their places."""
        with located(place_of):
            parts = validate(document)
        self.warnings += parts.notes.warnings
        return parts
