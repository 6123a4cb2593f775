"""Several networks and the dependencies between them, as one YAML file lists them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from fpsearch.errors import InputError, Keys
from fpsearch.formats import attributes
from fpsearch.formats.graphs import graph, tables
from fpsearch.formats.reading import Place, Reading, located
from fpsearch.formats.tables.layout import Layout
from fpsearch.formats.tables.table import Table, read_table
from fpsearch.model import values
from fpsearch.model.function import Function
from fpsearch.model.names import unknown
from fpsearch.model.validation import Parts

_KEYS = ("format", "name", "description", "p0", "defaults", "networks", "dependencies")
_NETWORK_KEYS = (
    "nodes",
    "edges",
    "file",
    "sources",
    "attributes",
    "node_columns",
    "edge_columns",
    "tank_sources",
)
_DEPENDENCY_KEYS = ("file", "sheet", "columns", "fails_when")
_DEPENDENCIES = Layout.of(
    {
        "from": tables.EDGES.headers["from"][1:],
        "to": tables.EDGES.headers["to"][1:],
        "from_network": ("source network", "parent network"),
        "to_network": ("target network", "dependant network", "dependent network"),
    },
    ("from",),
    ("to",),
)


class Utilities:
    """The function `x` of the network `water` is named `water:x`, and so are its types."""

    def __init__(
        self,
        path: Path,
        document: Mapping[str, Any],
        place_of: Callable[[Keys], Place],
        reading: Reading,
        read_file: Callable[[Path, Reading], Parts],
    ) -> None:
        self._folder, self._document, self._place_of = path.parent, document, place_of
        self._reading, self._read_file = reading, read_file
        self._functions: dict[str, Function] = {}
        self._types: dict[str, dict[str, Any]] = {}
        self._by_id: dict[str, str] = {}
        self._unstated: list[Any] = []

    def read(self) -> Parts:
        self._reading.takes("a file of several networks")
        self._mapping(self._document, (), _KEYS)
        defaults = self._mapping(self._document.get("defaults", {}), ("defaults",), _NETWORK_KEYS)
        networks = self._mapping(self._document["networks"], ("networks",))
        for name, given in networks.items():
            own = self._mapping(given, ("networks", name), _NETWORK_KEYS)
            keys: dict[str, Keys] = {key: ("defaults", key) for key in defaults}
            self._add(name, {**defaults, **own}, keys | {key: ("networks", name, key) for key in own})
        if "dependencies" in self._document:
            self._join(
                self._mapping(self._document["dependencies"], ("dependencies",), _DEPENDENCY_KEYS), networks
            )
        header = {key: value for key, value in self._document.items() if key in _KEYS[:4]}
        parts = self._reading.validate(
            {**header, "types": self._types, "functions": self._functions}, self._place_of
        )
        return parts._replace(notes=parts.notes._replace(assumptions=tuple(self._unstated)))

    def _add(self, name: str, given: Mapping[str, Any], keys: Mapping[str, Keys]) -> None:
        if ":" in name or given.keys() & {"nodes", "edges", "file"} not in ({"nodes", "edges"}, {"file"}):
            problem = "its name cannot hold a colon" if ":" in name else "give `nodes` and `edges`, or `file`"
            raise self._refusal(("networks", name), f"network {name!r}: {problem}")
        reading = Reading(encoding=self._reading.encoding, decimal=self._reading.decimal)
        if (tanks := str(given.get("tank_sources", "true")).lower()) not in ("true", "false"):
            raise self._refusal(keys["tank_sources"], "tank_sources must be true or false")
        reading.no_tank_sources = tanks == "false"
        if "file" in given:
            reading.sources = self._words(given.get("sources", []), keys.get("sources", ()))
            parts = self._read_file(self._path(given["file"], keys["file"]), reading)
        else:
            parts = self._from_tables(name, given, keys, reading)
        if isinstance(given.get("attributes"), str):
            entries = attributes.read(self._path(given["attributes"], keys["attributes"]), reading, parts)
            parts = attributes.apply(entries, parts, reading)
        elif "attributes" in given:
            entries = attributes.entries_of(
                given["attributes"], lambda k: self._place_of(keys["attributes"] + k), parts
            )
            parts = attributes.apply(entries, parts, reading)
        self._adopt(f"{name}:", parts, reading)

    def _from_tables(
        self, name: str, given: Mapping[str, Any], keys: Mapping[str, Keys], reading: Reading
    ) -> Parts:
        if "sources" not in given:
            raise self._refusal(("networks", name), f"network {name!r} needs `sources`")
        found = []
        for key, columns, layout in (
            ("nodes", "node_columns", tables.NODES),
            ("edges", "edge_columns", tables.EDGES),
        ):
            layout = self._renamed(layout, given.get(columns, {}), keys.get(columns, ()))
            found.append(self._table(given[key], keys[key], layout, reading))
        network = tables.parse(*found)
        if isinstance(given["sources"], Mapping):
            chosen = self._chosen(given["sources"], keys["sources"], found[0])
            reading.sources = tuple(
                f"id:{node.id}" for node, ok in zip(network.nodes, chosen, strict=True) if ok
            )
        else:
            reading.sources = self._words(given["sources"], keys["sources"])
        if not reading.sources:
            raise self._refusal(keys["sources"], f"no node of network {name!r} is a source")
        names = graph.distinct_names({node.id: node.label for node in network.nodes})
        self._by_id |= {f"{name}:{key}": f"{name}:{label}" for key, label in names.items()}
        with located(lambda _: self._place_of(keys["sources"])):
            return graph.read(network, reading)

    def _chosen(self, rule: Mapping[str, Any], keys: Keys, nodes: Table) -> list[bool]:
        """Which rows `{column: C, is: [...]}` or `{column: C, above: N}` picks."""
        if set(self._mapping(rule, keys, ("column", "is", "above"))) not in (
            {"column", "is"},
            {"column", "above"},
        ):
            raise self._refusal(keys, "pick sources by {column: ..., is: ...} or {column: ..., above: ...}")
        with located(lambda _: self._place_of(keys)):
            column = nodes.use(values.text(rule["column"], "column"))
            if "is" in rule:
                cells, wanted = nodes.names(column), self._words(rule["is"], (*keys, "is"))
                for word in set(wanted).difference(cells):
                    raise InputError(
                        f"in the column {rule['column']!r}, {unknown('value', word, set(cells))}"
                    )
                return [cell in wanted for cell in cells]
            least = values.number(rule["above"], "above")
        chosen = []
        for row, cell in enumerate(nodes.numbers(column)):
            with located(lambda _, row=row: nodes.place(row)):  # type: ignore[misc]
                chosen.append(cell != "" and values.number(cell, rule["column"]) > least)
        return chosen

    def _adopt(self, prefix: str, parts: Parts, reading: Reading) -> None:
        def named(value: Any) -> Any:
            return prefix + value if isinstance(value, str) else value and tuple(map(named, value))

        def fields(given: Mapping[str, Any]) -> dict[str, Any]:
            return {
                k: named(v) for k, v in given.items() if k in ("type", "parents", "breakers", "supplied_by")
            }

        self._types |= {prefix + name: given | fields(given) for name, given in parts.types.items()}
        self._functions |= {prefix + n: f._replace(**fields(f._asdict())) for n, f in parts.functions.items()}
        self._reading.warnings += reading.warnings
        self._reading.left_out.update(map(named, reading.left_out))
        self._reading.assumptions += [a._replace(functions=named(a.functions)) for a in reading.assumptions]
        self._unstated += [a._replace(functions=named(a.functions)) for a in parts.notes.assumptions]

    def _join(self, given: Mapping[str, Any], networks: Collection[str]) -> None:
        keys = ("dependencies",)
        layout = self._renamed(_DEPENDENCIES, given.get("columns", {}), (*keys, "columns"))
        found = self._table(
            {key: given[key] for key in ("file", "sheet") if key in given}, keys, layout, self._reading
        )
        parents: dict[str, dict[str, None]] = {}
        tails, heads = (self._ends(found, side, networks) for side in ("from", "to"))
        for row, (tail, head) in enumerate(zip(tails, heads, strict=True)):
            if head in self._reading.left_out:
                continue
            if tail in self._reading.left_out:
                raise InputError(
                    found.place(row).says(
                        f"{head!r} depends on {tail!r}, which is out of service or has no path to a source"
                    )
                )
            if self._functions[head].parents:
                raise InputError(
                    found.place(row).says(f"{head!r} has parents within its own network already")
                )
            parents.setdefault(head, {})[tail] = None
        reading = dataclasses.replace(self._reading)
        if "fails_when" in given:
            with located(lambda _: self._place_of((*keys, "fails_when"))):
                reading.fails_when = values.fails_when(given["fails_when"], "fails_when")
        changes: dict[str, dict[str, Any]] = {
            head: {"parents": tuple(tails)} for head, tails in parents.items()
        }
        reading.set_rules(changes)
        self._functions |= {
            head: self._functions[head]._replace(**change) for head, change in changes.items()
        }

    def _ends(self, found: Table, side: str, networks: Collection[str]) -> list[str]:
        """Without a column for its network, a name begins with it."""
        folded, ends = {name.casefold(): name for name in networks}, []
        for row, (network, node) in enumerate(
            zip(found.names(f"{side}_network"), found.names(side, needed=True), strict=True)
        ):
            if not network:
                network, _, node = node.partition(":")
            if network not in networks and network.casefold() not in folded:
                hint = "" if node else f"; write network:node, or add the column '{side}_network'"
                raise InputError(found.place(row).says(unknown("network", network, networks) + hint))
            name = f"{network if network in networks else folded[network.casefold()]}:{node}"
            name = self._by_id.get(name, name)
            if name not in self._functions and name not in self._reading.left_out:
                raise InputError(found.place(row).says(unknown("function", name, self._functions)))
            ends.append(name)
        return ends

    def _table(self, given: object, keys: Keys, layout: Layout, reading: Reading) -> Table:
        """A file's name, or `{file: ..., sheet: ...}`."""
        where = (
            self._mapping(given, keys, ("file", "sheet")) if isinstance(given, Mapping) else {"file": given}
        )
        sheet = None if "sheet" not in where else str(where["sheet"])
        return read_table(self._path(where.get("file"), keys), reading, layout, sheet)

    def _renamed(self, layout: Layout, columns: object, keys: Keys) -> Layout:
        return layout.renamed(
            {key: str(header) for key, header in self._mapping(columns, keys, layout.headers).items()}
        )

    def _path(self, name: object, keys: Keys) -> Path:
        if not isinstance(name, str) or not name or "\0" in name:
            raise self._refusal(keys, f"expected the name of a file, not {values.describe(name)}")
        return self._folder / name.replace("\\", "/")

    def _words(self, given: object, keys: Keys) -> tuple[str, ...]:
        words: list[Any] = given if isinstance(given, list) else [given]
        if not all(isinstance(word, str) for word in words):
            raise self._refusal(keys, f"{keys[-1]} must be a name or a list of names")
        return tuple(words)

    def _mapping(self, given: object, keys: Keys, known: Collection[str] | None = None) -> Mapping[str, Any]:
        if not isinstance(given, Mapping):
            raise self._refusal(keys, f"{keys[-1]} must be a mapping, not {values.describe(given)}")
        for key in given:
            if type(key) is not str:
                raise self._refusal((*keys, key), f"duplicate key {key!r}")
            if known is not None and key not in known:
                raise self._refusal((*keys, key), unknown("key", key, known))
        return given

    def _refusal(self, keys: Keys, message: str) -> InputError:
        return InputError(self._place_of(keys).says(message))
