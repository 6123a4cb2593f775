"""Loading models: from a file, a dataset or a networkx graph."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib
import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats import readers, text
from fpsearch.formats.reading import Reading, choice
from fpsearch.model import values
from fpsearch.model.function_model import assemble, notes_of
from fpsearch.model.names import nearest, unknown
from fpsearch.model.notes import Notes, merged, summary
from fpsearch.model.study import Study
from fpsearch.model.validation import Parts
from fpsearch.support.garbage_collector import no_collection

if TYPE_CHECKING:
    import networkx as nx

Location = str | os.PathLike[str]

_MAX_WARNINGS = 8
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}

_log = logging.getLogger(__name__)


def load(
    source: Location | nx.Graph[Any],
    *,
    attributes: Location | Mapping[str, Mapping[str, Any]] | None = None,
    sources: object = None,
    edges: Location | None = None,
    fails_when: str | int | None = None,
    reverse: bool = False,
    tank_sources: bool = True,
    demand: Literal["mean", "base"] | None = None,
    closed_links: Literal["closed", "available"] | None = None,
    sheet: str | None = None,
    also: Location | Iterable[Location] = (),
    main: str | None = None,
    phase: str | None = None,
    observers: Mapping[str, str] | None = None,
    repairs: str | Iterable[str] = (),
    no_repairs: str | Iterable[str] = (),
    roles: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Any:
    """Reads a `FunctionModel`, a `FaultTree`, a `GTS` from AltaRica, or a `Study`.

    Logs what it assumed and what looks wrong; `check` lists both in full. Raises `InputError` with the file
    and line of each problem, and for an option that has no meaning for the file.

    Args:
        source: A file, the name of a bundled dataset, or a networkx graph.
        attributes: Probabilities, rates and costs by name, pattern or type: a file, or a mapping.
        sources: One node or a list of them, by label or id. They make a graph a supply network.
        edges: A table of edges, which makes `source` a table of nodes.
        fails_when: "any", "all" or how many faulty parents break a function that does not say.
        reverse: Edges run from a dependant to its parent.
        tank_sources: Whether the tanks of an EPANET network are sources.
        demand: What an EPANET junction costs: its "mean" demand (the default), or its "base" demand.
        closed_links: Whether closed EPANET links, open MATPOWER branches and what a graph has out of service
            stay "closed" to supply (the default), or are "available".
        sheet: The one sheet of a workbook to read.
        also: Further files of an Open-PSA or AltaRica model.
        main: The top block, class or node of an AltaRica model.
        phase: That of a SimfiaNeo project, in place of its default one.
        observers: Conditions to add to either, by name.
        repairs, no_repairs: Names or patterns of its events that are repairs, or are not, whatever they seem.
        roles: "failure", "repair" or "nominal", by the name or pattern of an event. A later entry wins.
        encoding: The code page of files that are not Unicode.
        decimal: The decimal mark of numbers in tables that can be read two ways, such as 1.500.
    """
    loaded = _load(source, {name: value for name, value in locals().items() if name != "source"})
    notes = loaded.notes if isinstance(loaded, Study) else notes_of(loaded)
    _announce(notes._replace(assumptions=tuple(one for one in notes.assumptions if one.by_reader)))
    return loaded


def _reading(options: Mapping[str, Any]) -> Reading:
    decimal, sources, encoding, also = (options[key] for key in ("decimal", "sources", "encoding", "also"))
    edges, fails_when, sheet = (options[key] for key in ("edges", "fails_when", "sheet"))
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(unknown("decimal mark", decimal, ("point", "comma")))
    if sources is not None and not (sources := _words(sources)):
        raise InputError("the list of sources is empty")
    if encoding is not None:
        text.require_encoding(encoding)
    return Reading(
        sources=_words(sources),
        edges=None if edges is None else Path(edges),
        fails_when=None if fails_when is None else values.fails_when(fails_when, "--fails-when"),
        reverse=options["reverse"],
        no_tank_sources=not options["tank_sources"],
        demand=choice("demand", options["demand"]),
        closed_links=choice("closed_links", options["closed_links"]),
        sheet=None if sheet is None else str(sheet),
        also=(Path(also),) if isinstance(also, str | os.PathLike) else tuple(map(Path, also)),
        main=options["main"],
        phase=options["phase"],
        observers=tuple((options["observers"] or {}).items()),
        repairs=_words(options["repairs"]),
        no_repairs=_words(options["no_repairs"]),
        roles=tuple((options["roles"] or {}).items()),
        encoding=encoding,
        decimal=decimal and _DECIMAL_MARKS[decimal],
    )


def _load(source: Any, options: Mapping[str, Any], is_in_study: bool = False) -> Any:
    reading, attributes = _reading(options), options["attributes"]
    reading.in_hours = is_in_study
    found = _resolve(source) if isinstance(source, str | os.PathLike) else source
    if isinstance(found, Path) and found.suffix.lower() in readers.OF_EVENTS:
        return _of_events(source, found, reading, attributes)
    with no_collection():
        try:
            parts = _read(found, reading)
        except readers.IsStudy as file:
            if is_in_study:
                raise InputError(Diagnostic("this is a study, not a model", str(found))) from None
            return _study(source, file.args[0], reading, options)
        if attributes is not None:
            from fpsearch.formats.attributes import apply, read

            parts = apply(read(attributes, reading, parts), parts, reading)
    assumed = merged(reading.assumptions, parts.functions)
    unstated = merged(parts.notes.assumptions, parts.functions, without=assumed)
    notes = reading.notes(source)._replace(
        assumptions=assumed + unstated, site=parts.notes.site, labels=parts.notes.labels
    )
    return assemble(parts._replace(notes=notes))


def _of_events(source: object, path: Path, reading: Reading, attributes: object) -> Any:
    with reading.about(path), no_collection():
        reader = importlib.import_module(f"fpsearch.formats.{readers.OF_EVENTS[path.suffix.lower()]}")
        model = reader.read(path, reading, attributes)
    return dataclasses.replace(model, notes=reading.notes(source))


def _study(source: object, whole: Any, reading: Reading, options: Mapping[str, Any]) -> Study:
    """The options are for the study's model, and win over those that the study gives."""
    from fpsearch.formats.studies import reader

    def model_of(section: Any) -> Any:
        if section is None:
            with whole.blamed():
                reading.takes("a study without a model")
                if options["attributes"] is not None:
                    raise InputError("--attributes has no meaning for a study without a model")
            return None
        file, own = reader.options_of(section, reading)
        with section.blamed():
            return _load(file, {**options, **{k: v for k, v in own.items() if not options[k]}}, True)

    return reader.read(whole, reading, model_of, source)


def _words(given: object) -> tuple[str, ...]:
    """A node of a networkx graph may be a number, and also a tuple, which then needs a list around it."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given)) if several else () if given is None else (str(given),)  # type: ignore[call-overload]


def _read(source: Path | nx.Graph[Any], reading: Reading) -> Parts:
    if isinstance(source, Path):
        return readers.read(source, reading)
    from fpsearch.formats.graphs import graph, meaning

    reading.takes("a networkx graph", "sources", "reverse", "fails_when", "closed_links")
    return meaning.read(graph.from_networkx(source), reading)


def _announce(notes: Notes) -> None:
    for warning in notes.warnings[:_MAX_WARNINGS]:
        _log.warning("warning: %s", warning)
    if more := notes.warnings[_MAX_WARNINGS:]:
        _log.warning("warning: and %d more; `fpsearch check` lists them", len(more))
    if notes.assumptions:
        advice = " --attributes gives real ones." * any(
            a.key in ("probability", "cost") for a in notes.assumptions
        )
        _log.warning("Assumed: %s.%s", "; ".join(summary(notes.assumptions)), advice)


def dataset_files() -> dict[str, Path]:
    """The bundled datasets by name. A wheel holds them in the package, a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "_datasets" if (package / "_datasets").is_dir() else package.parent / "datasets"
    return {
        path.stem: path
        for path in sorted(folder.iterdir(), key=lambda path: path.stem)
        if path.suffix in (".yaml", ".alt")
    }


def _resolve(source: Location) -> Path:
    path, datasets = Path(source), dataset_files()
    if source in datasets:  # a model file always has an ending, so this hides none
        return datasets[str(source)]
    if os.path.lexists(path):
        return path
    known = list(datasets)
    with contextlib.suppress(OSError, ValueError):
        known += [sibling.name for sibling in path.parent.iterdir()]
    guess = nearest(path.name, known)
    hint = "`fpsearch datasets` lists the datasets" if guess is None else f"did you mean {guess!r}?"
    raise InputError(Diagnostic(f"no such file or dataset; {hint}", str(path)))
