"""Saving models and results, by a file's ending."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats import csv_text, graph_text, json_text
from fpsearch.formats.loading import Location, load
from fpsearch.formats.text import require_writable, write_text
from fpsearch.model.function_model import FunctionModel
from fpsearch.propagation.cascade import Cascade
from fpsearch.worst_case.comparison import Comparison
from fpsearch.worst_case.dual_graph import DualFunctionGraph
from fpsearch.worst_case.ranking import Ranking

Writer = Callable[[Any], str]


def _json(item: Any) -> str:
    return json_text.dump(item.to_dict())


def _yaml(item: Any) -> str:
    from fpsearch.formats import yaml_text

    return yaml_text.dump(item.to_dict())


def _csv(item: Any) -> str:
    return csv_text.dump(item.to_frame())


_RESULT: dict[str, Writer] = {".json": _json, ".csv": _csv}
_WRITERS: dict[type, dict[str, Writer]] = {
    FunctionModel: {".yaml": _yaml, ".yml": _yaml, ".json": _json},
    Ranking: _RESULT,
    Cascade: _RESULT,
    Comparison: _RESULT,
    DualFunctionGraph: {
        **_RESULT,
        ".graphml": graph_text.graphml,
        ".dot": graph_text.dot,
        ".gv": graph_text.dot,
    },
}


def save(item: FunctionModel | Ranking | Cascade | Comparison | DualFunctionGraph, path: Location) -> None:
    """Writes a file in the format that its ending names, replacing any old one in a single step.

    A model goes to YAML or JSON, a result to JSON or CSV, and a Dual Function Graph also to GraphML or DOT.
    """
    write_text(Path(path), writer(type(item), Path(path))(item))


def convert(source: Location, path: Location) -> FunctionModel:
    """Loads a model, saves it in the format of `path`, and returns it."""
    model = load(source)
    save(model, path)
    return model


def writer(kind: type, path: Path) -> Writer:
    """Refuses a path that cannot take an item of this kind; long work asks before it starts."""
    writers = next((writers for known, writers in _WRITERS.items() if issubclass(kind, known)), None)
    if writers is None:
        raise TypeError(f"expected a model or a result, not {kind.__name__}")
    if path.suffix.lower() not in writers:
        raise InputError(
            Diagnostic(f"cannot be written: the name must end in one of {', '.join(writers)}", str(path))
        )
    require_writable(path)
    return writers[path.suffix.lower()]
