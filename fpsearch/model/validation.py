"""Turns a document of mappings, lists and scalars into the parts of a model, or says all that is wrong."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Set
from typing import Any, NamedTuple, TypeVar

from fpsearch.errors import Diagnostic, InputError, Keys
from fpsearch.model import values
from fpsearch.model.function import DEFAULTS, Function
from fpsearch.model.names import unknown
from fpsearch.model.notes import Assumption, Notes
from fpsearch.model.physics import PhysicsFunction, flow_problems, implied_physics, stored_physics
from fpsearch.model.supply import supply_forest
from fpsearch.model.water_network import WaterNetwork

FORMAT = 1

_MODEL_KEYS = ("format", "name", "description", "p0", "physics", "unit", "types", "functions")
SCALARS: dict[str, Callable[[object, str], object]] = {
    "probability": values.probability,
    "rate": values.non_negative,
    "cost": values.cost,
    "fails_when": values.fails_when,
    "protection_cost": values.cost,
    "capacity": values.capacity,
    "demand": values.cost,
    "infeed": values.cost,
    "tied_infeed": values.cost,
    "reverse_capacity": values.capacity,
    "reactance": values.number,
}
_UNSTATED = {"probability": "probability 0", "cost": "cost 0", "fails_when": "fails_when any"}
_MAX_COMPARISONS = 20_000_000
"""No names are suggested after this many comparisons, so that a large bad file is refused quickly."""

T = TypeVar("T")


class RepeatedKey(str):
    """A repeat of a key in one mapping. It is unequal to the first, so that a reader can keep both."""

    occurrence: int

    @classmethod
    def among(cls, key: str, taken: Collection[object]) -> RepeatedKey:
        """Returns a repeat of the key that differs from all the keys taken so far."""
        repeated = cls(key)
        repeated.occurrence = len(taken)
        return repeated

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RepeatedKey) and (str(self), self.occurrence) == (
            str(other),
            other.occurrence,
        )

    def __hash__(self) -> int:
        return hash((str(self), self.occurrence))


class Parts(NamedTuple):
    """The validated contents of a function model."""

    name: str | None
    description: str | None
    p0: float | None
    types: dict[str, dict[str, Any]]
    functions: dict[str, Function]
    notes: Notes
    physics: str = "connectivity"
    unit: str | None = None
    water: WaterNetwork | None = None
    physics_function: PhysicsFunction | None = None


def validate(document: object) -> Parts:
    """Returns the contents of a function model's document, once they are validated.

    Raises `InputError` with every problem, each located by its path of keys in the document.
    """
    if not isinstance(document, Mapping):
        found = values.describe(document)
        raise InputError(f"not a function model: expected a mapping with the key 'functions', not {found}")
    validator = _Validator()
    parts = validator.model(document)
    if validator.diagnostics:
        raise InputError(*validator.diagnostics)
    return parts


def overlay(defaults: Function, fields: Mapping[str, Any]) -> Function:
    """Returns a function with these fields over its defaults. A probability and a rate replace each other."""
    if "probability" in fields or "rate" in fields:
        fields = {"probability": 0.0, "rate": None, **fields}
    return Function._make(map(fields.get, Function._fields, defaults))


def defaults_of(types: Mapping[str, Mapping[str, Any]]) -> dict[str | None, Function]:
    """Returns the defaults that each type gives a function. Types in or under a cycle are left out."""
    subtypes: dict[str | None, list[str]] = {}
    for name, fields in types.items():
        subtypes.setdefault(fields.get("type"), []).append(name)
    defaults: dict[str | None, Function] = {None: DEFAULTS}
    pending: list[str | None] = [None]
    for base in pending:
        for name in subtypes.get(base, ()):
            defaults[name] = overlay(defaults[base], types[name])
            pending.append(name)
    return defaults


def _inherited_keys(
    types: Mapping[str, Mapping[str, Any]], defaults: Mapping[str | None, Function]
) -> dict[str | None, set[str]]:
    """Returns the keys that each type states, itself or through its base types."""
    keys: dict[str | None, set[str]] = {}
    for name in defaults:  # a type comes after its base
        keys[name] = set() if name is None else {*types[name], *keys[types[name].get("type")]}
    return keys


def _unused_fails_when(names: list[str], functions: Mapping[str, Function]) -> tuple[Diagnostic, ...]:
    """Returns a warning about functions that have `fails_when` but no parents.

    The rule was probably meant for their suppliers or breakers, and ignoring it silently would understate the
    damage.
    """
    names = [name for name in names if functions[name].supplied_by or functions[name].breakers]
    if not names:
        return ()
    others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
    return (
        Diagnostic(f"fails_when counts only parents, so it does nothing in function {names[0]!r}{others}"),
    )


class _Validator:
    """Collects a document's problems.

    Each method returns what is usable, so that no problem hides another.
    """

    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        self._function_names: Set[str] = set()
        self._type_names: Set[str] = set()
        self._comparisons = 0
        self._scalars: dict[tuple[str, object], object] = {}  # large files repeat a few values

    def model(self, document: Mapping[Any, Any]) -> Parts:
        """Returns the parts of a whole document, with a note of each default that had to be assumed."""
        self._format(document.get("format", FORMAT))
        for key in document:
            if key not in _MODEL_KEYS:
                self._bad_key(key, _MODEL_KEYS, ())
        name, description = (self._optional(values.text, document, key) for key in ("name", "description"))
        p0 = self._optional(values.limit_probability, document, "p0")
        physics = self._optional(stored_physics, document, "physics")
        unit = self._optional(values.text, document, "unit")
        raw_types, raw_functions = self._section(document, "types"), self._section(document, "functions")
        if not document.get("functions"):
            self._report(("functions",), "the model has no functions; list them under the key 'functions'")
        self._type_names, self._function_names = raw_types.keys(), raw_functions.keys()

        types = {name: self._fields(raw, ("types", name)) for name, raw in raw_types.items()}
        defaults = defaults_of(types)
        for cyclic in (name for name in types if name not in defaults):
            self._report(("types", cyclic, "type"), "its chain of types runs in a circle")
        functions, idle = {}, []
        inherited = _inherited_keys(types, defaults)
        unstated: dict[str, list[str]] = {key: [] for key in _UNSTATED}
        for function, raw in raw_functions.items():
            fields = self._fields(raw, ("functions", function))
            kind = fields.get("type")
            made = functions[function] = overlay(defaults.get(kind, DEFAULTS), fields)
            if "fails_when" in fields and not made.parents and not isinstance(raw, Function):
                idle.append(function)
            given = inherited.get(kind, ())
            if not ("probability" in fields or "probability" in given or made.rate is not None):
                unstated["probability"].append(function)
            if not ("cost" in fields or "cost" in given):
                unstated["cost"].append(function)
            if not ("fails_when" in fields or "fails_when" in given) and len(made.parents) > 1:
                unstated["fails_when"].append(function)
        self._supply(functions)
        if not self.diagnostics:  # A misspelt supplier would look like a demand that nothing supplies.
            self.diagnostics += flow_problems(functions)
        assumptions = [Assumption(_UNSTATED[key], key, tuple(ns)) for key, ns in unstated.items() if ns]
        return Parts(
            name,
            description,
            p0,
            types,
            functions,
            Notes(tuple(assumptions), _unused_fails_when(idle, functions)),
            physics or implied_physics(functions),
            unit,
        )

    def _format(self, value: object) -> None:
        """Refuses a newer format at once, since its keys may mean anything."""
        version = self._convert(lambda v, what: values.whole(v, what, least=1), value, ("format",), "format")
        if version is not None and version > FORMAT:
            message = f"the file has format {version}, and this fpsearch reads format {FORMAT}; upgrade it"
            raise InputError(Diagnostic(message, keys=("format",)))

    def _optional(
        self, convert: Callable[[object, str], T], document: Mapping[Any, Any], key: str
    ) -> T | None:
        return None if document.get(key) is None else self._convert(convert, document[key], (key,), key)

    def _section(self, document: Mapping[Any, Any], key: str) -> dict[str, Any]:
        """Returns the entries under `types` or `functions` by name."""
        section = document.get(key)
        if not isinstance(section, Mapping):
            if section:
                self._report((key,), f"{key} must map names to their keys, not be {values.describe(section)}")
            return {}
        entries = {}
        for name, raw in section.items():
            if type(name) is str and name and name.isascii():
                entries[name] = raw
            elif isinstance(name, RepeatedKey):
                self._report((key, name), "duplicate name; it is already defined above")
                entries[name] = raw
            elif name == "":
                self._report((key, name), "a name cannot be empty")
            elif self._convert(values.text, name, (key, name), "a name") is not None:
                entries[str(name)] = raw
        return entries

    def _fields(self, raw: object, keys: Keys) -> dict[str, Any]:
        """Returns the valid keys of one function or type, with their values converted."""
        if type(raw) is not dict:
            if isinstance(raw, Function):
                unset = "rate" if raw.rate is None else "probability"
                given = raw._asdict().items()
                raw = {k: value for k, value in given if k != unset and (value is not None or k == "type")}
            elif not isinstance(raw, Mapping):
                if raw is not None:
                    self._report(
                        keys, f"expected keys such as probability and cost, not {values.describe(raw)}"
                    )
                return {}
        fields: dict[str, Any] = {}
        for key, value in raw.items():
            if key == "type":
                if value is None or (isinstance(value, str) and value in self._type_names):
                    fields[key] = value and str(value)
                else:
                    self._unknown("type", value, self._type_names, (*keys, key))
            elif key in SCALARS:
                if (converted := self._scalar(key, value, keys)) is not None:
                    fields[key] = converted
            elif key in ("parents", "supplied_by"):
                fields[key] = self._names(value, (*keys, key), key)
            elif key == "breakers":
                fields[key] = self._breakers(value, (*keys, key))
            elif value is None and type(key) is str and (key[:1].isdigit() or key in self._function_names):
                hint = "write numbers like 1200.5, and lists like [A, B]"
                self._report((*keys, key), f"a comma makes {key!r} a key of its own; {hint}")
            else:
                self._bad_key(key, Function._fields, keys)
        if "rate" in fields and "probability" in fields:
            self._report((*keys, "rate"), "give a probability or a rate, not both")
        return fields

    def _scalar(self, key: str, value: object, keys: Keys) -> object:
        if type(value) not in (str, float):
            return self._convert(SCALARS[key], value, (*keys, key), key)
        if (converted := self._scalars.get((key, value))) is None:
            converted = self._scalars[key, value] = self._convert(SCALARS[key], value, (*keys, key), key)
        return converted

    def _breakers(self, raw: object, keys: Keys) -> tuple[tuple[str, ...], ...]:
        if raw is None:
            return ()
        if type(raw) is list and all(map(self._is_plain_list, raw)):
            return tuple(map(tuple, raw))
        shape = "breakers must be a list of lists: [[A, B]] needs both to fail, [[A], [B]] either"
        if not isinstance(raw, list | tuple):
            self._report(keys, shape)
            return ()
        if not all(members is None or isinstance(members, list | tuple | Set) for members in raw):
            self._report(keys, shape)
        breakers = []
        for position, members in enumerate(raw):
            if not members:
                self._report((*keys, position), "empty breaker; a breaker needs at least one member")
            breakers.append(self._names(members, (*keys, position), "a breaker"))
        return tuple(breakers)

    def _is_plain_list(self, raw: object) -> bool:
        """Tells quickly whether this is a list of known and distinct names, as nearly all are."""
        if type(raw) is not list:
            return False
        for name in raw:
            if type(name) is not str or name not in self._function_names:
                return False
        return len(raw) == 1 or 0 < len(raw) == len(set(raw))

    def _names(self, raw: object, keys: Keys, what: str) -> tuple[str, ...]:
        """Returns the known and distinct function names in a list."""
        if not isinstance(raw, list | tuple):
            if isinstance(raw, Mapping):
                self._report(keys, f"{what} must be a list of names, not a mapping")
                return ()
            if raw is None:
                return ()
            raw = sorted(raw, key=str) if isinstance(raw, Set) else [raw]
        names: dict[str, None] = {}
        for position, name in enumerate(raw):
            if not isinstance(name, str):
                self._report((*keys, position), f"{what} must hold names, not {values.describe(name)}")
            elif name not in self._function_names:
                self._unknown("function", name, self._function_names, (*keys, position), f"in {what}, ")
            elif name in names:
                self._report((*keys, position), f"duplicate {name!r} in {what}")
            else:
                names[str(name)] = None
        return tuple(names)

    def _supply(self, functions: Mapping[str, Function]) -> None:
        """Reports each function whose suppliers do not lead to a source."""
        # A function with a misspelt supplier counts as a source: only the misspelling is reported.
        excused = {d.keys[1] for d in self.diagnostics if d.keys[2:3] == ("supplied_by",)}
        suppliers = {
            name: f.supplied_by for name, f in functions.items() if f.supplied_by and name not in excused
        }
        fed = supply_forest(suppliers)
        for name in suppliers:
            if name not in fed:
                self._report(
                    ("functions", name, "supplied_by"),
                    "no chain of suppliers connects it to a source (a supplier without supplied_by)",
                )

    def _convert(self, convert: Callable[[object, str], T], value: object, keys: Keys, what: str) -> T | None:
        try:
            return convert(value, what)
        except InputError as error:
            self._report(keys, str(error))
            return None

    def _bad_key(self, key: Any, known: Collection[str], keys: Keys) -> None:
        if isinstance(key, RepeatedKey):
            self._report((*keys, key), f"duplicate key {key!r}")
        else:
            self._unknown("key", key, known, (*keys, key))

    def _unknown(self, kind: str, word: object, known: Collection[str], keys: Keys, lead: str = "") -> None:
        self._comparisons += len(known)
        if not isinstance(word, str):
            self._report(keys, f"a {kind} must be text, not {values.describe(word)}")
        else:
            self._report(
                keys, lead + unknown(kind, word, known if self._comparisons < _MAX_COMPARISONS else ())
            )

    def _report(self, keys: Keys, message: str) -> None:
        if len(keys) > 1:
            message = f"{str(keys[0]).removesuffix('s')} {keys[1]!r}: {message}"
        self.diagnostics.append(Diagnostic(message, keys=keys))
