"""Loads a model from a file, a bundled dataset, a networkx graph or a pandapower network."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
import logging
import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack, cast

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats import load_options, readers
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.load_options import LoadOptions, Location
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, assemble, notes_of
from fpsearch.model.gts import GTS
from fpsearch.model.names import nearest
from fpsearch.model.notes import Notes, merged, summary
from fpsearch.model.physics_choice import under_physics
from fpsearch.model.study import Study
from fpsearch.model.validation import Parts
from fpsearch.support.garbage_collector import no_collection

if TYPE_CHECKING:
    import networkx as nx

    from fpsearch.formats.section import Section

NodeT = TypeVar("NodeT", bound=Hashable)
"""The nodes of a networkx graph may be of any hashable type."""
PandapowerNet = Mapping[str, object]
"""A pandapower network maps names to tables. Its own class is not named, since it is no dependency."""

_MAX_WARNINGS = 8
_log = logging.getLogger(__name__)


def load(
    source: Location | nx.Graph[NodeT] | PandapowerNet, **options: Unpack[LoadOptions]
) -> FunctionModel | FaultTree | GTS | Study:
    """Reads a `FunctionModel`, a `FaultTree`, a `GTS` from AltaRica, or a `Study`.

    Logs what it assumed and what looks wrong; `check` lists both in full. Raises `InputError` with the file
    and line of each problem, and for an option that has no meaning for the file.

    Args:
        source: A file, the name of a bundled dataset, a networkx graph, or a pandapower network.
        attributes: Probabilities, rates and costs by name, pattern or type: a file, or a mapping.
        sources: One node or a list of them, by label or id. With sources, a graph is a supply network.
        edges: A table of edges, which makes `source` a table of nodes.
        fails_when: "any", "all" or how many faulty parents break a function that does not say.
        reverse: Whether edges run from a dependant to its parent.
        tank_sources: Whether the tanks of an EPANET network are sources.
        demand: What an EPANET junction costs: its "mean" demand (the default), or its "base" demand.
        closed_links: Whether closed EPANET links, open branches and switches, and what a graph has out of
            service stay "closed" to supply (the default), or are "available".
        physics: How analyses find an impact: "connectivity", "capacity", "dc", "hydraulic", or a function
            from the set of faulty names to an impact or to losses by name. Each analysis may be told another.
        duration: The hours that "hydraulic" simulates, by default 24. With 0 it solves the first instant.
        pressure: The pressure that full demand needs under "hydraulic", in the file's unit.
        empty_tanks: Whether empty tanks are "dry" under "hydraulic" (the default), or may "supply" water as
            they do by a fault of EPANET 2.2. That serves only to compare with its figures.
        valves: The isolation valves of an EPANET network: a table or a data frame with the columns `link`
            and `node`. The segments between them then fail in place of their pipes.
        break_rate: How often EPANET pipes break in a year, such as "0.2/km" or "25/100mi". A number is per
            km. The mission time is then in years.
        rating: Which rating of a grid's branches is their capacity: "a" (the default), "b" or "c".
        sheet: The one sheet of a workbook to read.
        also: Further files of an Open-PSA or AltaRica model.
        main: The top block, class or node of an AltaRica model.
        phase: The phase of a SimfiaNeo project to read, in place of its default phase.
        observers: Conditions to add to an AltaRica or SimfiaNeo model, by name.
        repairs, no_repairs: Names or patterns of the events that must count as repairs, or must not.
        roles: "failure", "repair" or "nominal", by the name or pattern of an event. A later entry wins.
        encoding: The code page of files that are not Unicode.
        decimal: The decimal mark of numbers in tables that can be read two ways, such as 1.500.
    """
    loaded = under_physics(_load(source, load_options.with_defaults(options)), options.get("physics"))
    notes = loaded.notes if isinstance(loaded, Study) else notes_of(loaded)
    _announce(notes._replace(assumptions=tuple(one for one in notes.assumptions if one.by_reader)))
    return loaded


def _spelt_out_signature() -> inspect.Signature:
    """Returns the signature of `load` with a keyword for each option, for `help()` and notebooks."""
    signature = inspect.signature(load)
    parameters = [signature.parameters["source"]]
    for name, default in load_options.with_defaults({}).items():
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
    return signature.replace(parameters=parameters)


load.__signature__ = _spelt_out_signature()  # type: ignore[attr-defined]


def _load(
    source: Location | nx.Graph[NodeT] | PandapowerNet, options: LoadOptions, is_in_study: bool = False
) -> FunctionModel | FaultTree | GTS | Study:
    """Does the work of `load`, without logging. `is_in_study` says that a study names this source."""
    context, attributes = load_options.checked(options), options["attributes"]
    context.in_hours = is_in_study
    found = _resolve(source) if isinstance(source, str | os.PathLike) else source
    if isinstance(found, Path) and (read_model := readers.event_model_reader(found)):
        with context.about(found), no_collection():
            model = read_model(found, context, attributes)
        return dataclasses.replace(model, notes=context.notes(source))
    with no_collection():
        try:
            parts = _read(found, context)
        except readers.IsStudy as study:
            if is_in_study:
                raise InputError(Diagnostic("this is a study, not a model", str(found))) from None
            return _study(source, study.document, context, options)
        if attributes is not None or parts.notes.segments is not None:
            parts = _completed(parts, attributes, context)
    if (context.physics or parts.physics) != "connectivity":
        context.assumptions = [one for one in context.assumptions if not one.only_connectivity]
    assumed = merged(context.assumptions, parts.functions)
    unstated = merged(parts.notes.assumptions, parts.functions, without=assumed)
    notes = context.notes(source)._replace(
        assumptions=assumed + unstated,
        site=parts.notes.site,
        labels=parts.notes.labels,
        segments=parts.notes.segments,
    )
    return assemble(parts._replace(notes=notes))


def _completed(parts: Parts, attributes: object, context: LoadContext) -> Parts:
    """Applies the attributes if there are any, and adds the segments, whose values depend on them."""
    from fpsearch.formats.attributes import Attributes, apply, read
    from fpsearch.formats.networks import segment_functions

    given = Attributes([]) if attributes is None else read(attributes, context, parts)
    if parts.notes.segments is None:
        return apply(given, parts, context)
    return segment_functions.add(parts, given, context)


def _study(source: object, document: Section, context: LoadContext, options: LoadOptions) -> Study:
    """Reads a study. The options apply to its model, and override the options that the study file gives."""
    from fpsearch.formats.studies import reader

    def model_of(section: Section | None) -> FunctionModel | FaultTree | GTS | None:
        """Loads the model that the study's key `model` names, or returns None if it has no such key."""
        if section is None:
            with document.locating_errors():
                context.accept_only("a study without a model")
                if options["attributes"] is not None:
                    raise InputError("--attributes has no meaning for a study without a model")
            return None
        file, from_study = reader.options_of(section, context)
        combined = dict(options)
        for name, value in from_study.items():
            is_given = combined[name] is not None if name in ("valves", "break_rate") else combined[name]
            if not is_given:
                combined[name] = value
        with section.locating_errors():
            model = _load(file, cast(LoadOptions, combined), is_in_study=True)
        assert not isinstance(model, Study)
        return model

    return reader.read(document, context, model_of, source)


def _read(source: Path | nx.Graph[NodeT] | PandapowerNet, context: LoadContext) -> Parts:
    """Returns the parts of a function model from a file, a networkx graph or a pandapower network."""
    if isinstance(source, Path):
        return readers.read(source, context)
    if any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__):
        from fpsearch.formats.grids import pandapower_net

        return pandapower_net.read(cast(PandapowerNet, source), context)
    from fpsearch.formats.graphs import graph, to_model

    context.accept_only("a networkx graph", "sources", "reverse", "fails_when", "closed_links")
    return to_model.read(graph.from_networkx(source), context)


def _announce(notes: Notes) -> None:
    """Logs the first warnings, and a summary of the assumptions."""
    for warning in notes.warnings[:_MAX_WARNINGS]:
        _log.warning("warning: %s", warning)
    if more := notes.warnings[_MAX_WARNINGS:]:
        _log.warning("warning: and %d more; `fpsearch check` lists them", len(more))
    if notes.assumptions:
        advice = ""
        if any(assumption.key in ("probability", "cost") for assumption in notes.assumptions):
            advice = " --attributes gives real ones."
        _log.warning("Assumed: %s.%s", "; ".join(summary(notes.assumptions)), advice)


def dataset_files() -> dict[str, Path]:
    """Returns the file of each bundled dataset. A wheel has them in the package, a clone beside it."""
    package = Path(__file__).parent.parent
    folder = package / "_datasets" if (package / "_datasets").is_dir() else package.parent / "datasets"
    return {
        path.stem: path
        for path in sorted(folder.iterdir(), key=lambda path: path.stem)
        if path.suffix in (".yaml", ".alt")
    }


def _resolve(source: Location) -> Path:
    """Returns the file of a dataset or a path. For a missing one, the error suggests a similar name."""
    path, datasets = Path(source), dataset_files()
    if source in datasets:  # A model file always has an ending, so a dataset never hides one.
        return datasets[str(source)]
    if os.path.lexists(path):
        return path
    known = list(datasets)
    with contextlib.suppress(OSError, ValueError):
        known += [sibling.name for sibling in path.parent.iterdir()]
    guess = nearest(path.name, known)
    hint = "`fpsearch datasets` lists the datasets" if guess is None else f"did you mean {guess!r}?"
    raise InputError(Diagnostic(f"no such file or dataset; {hint}", str(path)))
