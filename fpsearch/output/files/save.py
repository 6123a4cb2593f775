"""Saves a model or a result in the format that the file's ending names."""

from __future__ import annotations

import contextlib
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats.load import NodeT, load
from fpsearch.formats.load_options import LoadOptions, Location
from fpsearch.formats.writers import WRITERS, Writer
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.gts import GTS
from fpsearch.model.physics import is_simulated
from fpsearch.model.study import Study
from fpsearch.model.study_model import as_model
from fpsearch.output.files.result_writers import OF_MODELS, OF_RESULTS
from fpsearch.results import Shown
from fpsearch.support import files

if TYPE_CHECKING:
    import networkx as nx

_WRITERS = {kind: WRITERS[kind] | OF_MODELS[kind] for kind in WRITERS} | OF_RESULTS

_log = logging.getLogger(__name__)


def save(item: Shown | FunctionModel | FaultTree | GTS | Study, path: Location) -> None:
    """Writes a file in the format that its ending names, replacing any old one in a single step.

    A model or result goes to JSON, CSV or xlsx, and its figure to HTML. A model also goes to YAML, GraphML,
    Open-PSA or AltaRica, a Dual Function Graph to GraphML or DOT, and a report to HTML or JSON. A study is
    saved as its model with its conditions, as `convert` saves it.
    """
    mission_time = None
    if isinstance(item, Study):
        mission_time = item.mission_time
        item = as_model(item)
    writer(type(item), Path(path)).write(item, Path(path), mission_time)
    _warn_of_what_no_file_keeps(item, Path(path))


def convert(
    source: Location | nx.Graph[NodeT],
    path: Location,
    *,
    mission_time: float | None = None,
    **options: Unpack[LoadOptions],
) -> FunctionModel | FaultTree | GTS:
    """Loads a model with the options of `load`, saves it in the format of `path`, and returns it.

    A failure law that the format cannot hold is written as its probability at `mission_time`.
    """
    path = Path(path)
    writer(FunctionModel, path)  # A function model has every ending, so this refuses a bad path early.
    require_no_input(path, source, *options.values())
    model = load(source, **options)
    require_no_input(path, model)
    if isinstance(model, Study):
        mission_time = model.mission_time if mission_time is None else mission_time
        model = as_model(model)
    writer(type(model), path).write(model, path, mission_time)
    _warn_of_what_no_file_keeps(model, path)
    return model


def _warn_of_what_no_file_keeps(item: object, path: Path) -> None:
    """Warns that a saved model has neither its simulator nor the valves of its segments."""
    if not isinstance(item, FunctionModel) or path.suffix.lower() == ".html":
        return
    messages = []
    if item.physics == "hydraulic":
        messages.append(
            "the file does not keep physics hydraulic, so only disconnection counts in it; "
            "for hydraulics, use the EPANET file"
        )
    elif is_simulated(item.physics):
        messages.append(
            f"the file does not keep physics {item.physics}; give --physics again when you use it"
        )
    if notes_of(item).segments:
        messages.append(
            "the file keeps the segments but not their valves, so it cannot tell which to close; "
            "in it, fail or protect a segment by its own name, since a pipe no longer stands for it"
        )
    for message in messages:
        _log.warning("warning: %s", Diagnostic(message, str(path)))


def require_no_input(path: Path, *inputs: object) -> None:
    """Refuses a path that is one of the inputs, or a file that one of them was loaded from.

    A model keeps only a part of most files, so not even `convert` may replace its input.
    """
    candidates = list(inputs)
    for one in inputs:
        if isinstance(one, Study):
            candidates += one.notes.paths
        elif isinstance(one, FunctionModel | FaultTree | GTS):
            candidates += notes_of(one).paths
    for other in candidates:
        with contextlib.suppress(OSError):
            if isinstance(other, str | os.PathLike) and path.samefile(other):
                message = "this is the model, or a part of it; write to another file"
                raise InputError(Diagnostic(message, str(path)))


def writer(kind: type, path: Path) -> Writer:
    """Returns the writer for this class of item and this path, and refuses a path that cannot be written.

    A command calls it before a long run, so that a slip in the path loses no work.
    """
    by_ending = next((writers for known, writers in _WRITERS.items() if issubclass(kind, known)), None)
    if by_ending is None:
        raise TypeError(f"expected a model or a result, not {kind.__name__}")
    if path.suffix.lower() not in by_ending:
        problem = f"the name must end in one of {', '.join(by_ending)}"
        if kind is GTS:
            problem = f"few formats can hold an AltaRica model, so {problem}"
        raise InputError(Diagnostic(f"cannot be written: {problem}", str(path)))
    files.require_writable(path)
    return by_ending[path.suffix.lower()]
