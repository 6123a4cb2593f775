"""Saving models and results, by a file's ending."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from fpsearch.decisions.dossier import Report
from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats import files, json_text
from fpsearch.formats.graphs import dual
from fpsearch.formats.loading import Location, load
from fpsearch.formats.reading import Reading
from fpsearch.formats.tables import cells, csv_text
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.gts import GTS
from fpsearch.model.tree_functions import Model, as_functions
from fpsearch.reliability.cut_sets import CutSets
from fpsearch.shown import Chained, Plotted, Shown, Stepped
from fpsearch.worst_case.dual_graph import DualFunctionGraph

Writer = Callable[[Any], str | bytes | Iterator[str]]

_BATCH = 10_000


def _json(item: Any) -> str:
    return json_text.dump(item.to_dict())


def _yaml(item: Any) -> str:
    from fpsearch.formats import yaml_text

    return yaml_text.dump(item.to_dict())


def _csv(item: Any) -> str:
    return csv_text.dump(*_rows(item))


def _streamed(result: CutSets) -> Iterator[str]:
    if not result.listed:
        yield _csv(result)
        return
    yield "\ufeff" * (not all(map(str.isascii, result.events))) + csv_text.dump(result.HEADERS, [])
    rows = (list(map(cells.write, row)) for row in result.rows())
    while batch := list(islice(rows, _BATCH)):
        yield csv_text.dump((), batch).lstrip("\ufeff\r\n")


def _xlsx(item: Any) -> bytes:
    from fpsearch.formats.tables import xlsx

    return xlsx.dump(*_rows(item))


def _open_psa(model: Model) -> bytes:
    from fpsearch.formats.openpsa.writer import dump

    if isinstance(model, GTS):
        from fpsearch.gts.trees import as_tree

        model = as_tree(model)
    return dump(model)


def _altarica(model: Model) -> str:
    from fpsearch.altarica.writer import dump
    from fpsearch.dynamics.stepper import as_system

    return dump(as_system(model))


def _prism(result: Any) -> Iterator[str]:
    from fpsearch.formats import prism

    return prism.dump(result)


def _steps(stepper: Any) -> str:
    from fpsearch.dynamics.script import dump

    return dump(stepper if hasattr(stepper, "frames") else stepper.replay())


def _graphml(model: FunctionModel) -> bytes:
    from fpsearch.formats.graphs import graphml

    return graphml.dump_model(model)


def _figure(item: Plotted) -> str:
    from fpsearch.plotting.pages import figure_page

    return figure_page(item)


def _report(report: Report) -> str:
    from fpsearch.plotting.report_page import render

    return render(report, _json(report.ranking.model))


def _rows(item: Any) -> tuple[Sequence[str], Sequence[Sequence[object]]]:
    if isinstance(item, FunctionModel):
        from fpsearch.formats.tables import functions

        return functions.rows_of(item)
    frame = item.to_frame()
    table = frame.reset_index(drop=frame.index.name is None).to_dict("split")
    return table["columns"], [list(map(cells.write, row)) for row in table["data"]]


_TABLES: dict[str, Writer] = {".json": _json, ".csv": _csv, ".xlsx": _xlsx}
_PLOTTED: dict[str, Writer] = {**_TABLES, ".html": _figure}
_WRITERS: dict[type, dict[str, Writer]] = {  # the first class that fits counts
    FunctionModel: {
        ".yaml": _yaml,
        ".yml": _yaml,
        **_PLOTTED,
        ".graphml": _graphml,
        ".xml": _open_psa,
        ".alt": _altarica,
    },
    GTS: {".alt": _altarica, ".xml": _open_psa},
    Stepped: {**_TABLES, ".steps": _steps},
    Chained: {**_PLOTTED, ".prism": _prism, ".sm": _prism},
    DualFunctionGraph: {**_PLOTTED, ".graphml": dual.graphml, ".dot": dual.dot, ".gv": dual.dot},
    Report: {".html": _report, ".json": _json},
    CutSets: {**_TABLES, ".csv": _streamed},
    Plotted: _PLOTTED,
    Shown: _TABLES,
}


def save(item: Shown | Model, path: Location) -> None:
    """Writes a file in the format that its ending names, replacing any old one in a single step.

    A model or result goes to JSON, CSV or xlsx, and its figure to HTML. A model also goes to YAML, GraphML,
    Open-PSA or AltaRica, a Dual Function Graph to GraphML or DOT, and a report to HTML or JSON.
    """
    write = writer(FunctionModel if isinstance(item, FaultTree) else type(item), Path(path))
    with Reading().about(Path(path)):
        if isinstance(item, FaultTree) and write is not _open_psa:
            item = as_functions(item)
        files.write(Path(path), write(item))


def convert(source: Any, path: Location, *, mission_time: float | None = None, **options: Any) -> Any:
    """Loads a model with the options of `load`, saves it in the format of `path`, and returns it.

    `mission_time` is for laws that the format cannot hold. It gets their probabilities at that time.
    """
    writer(FunctionModel, Path(path))
    require_no_input(Path(path), source, *options.values())
    model = load(source, **options)
    require_no_input(Path(path), model)
    if isinstance(model, FaultTree) and Path(path).suffix.lower() != ".xml":
        save(as_functions(model, mission_time), path)
    else:
        save(model, path)
    return model


def require_no_input(path: Path, *inputs: object) -> None:
    """A model keeps only a part of most files, so not even `convert` may replace its input."""
    models = [one for one in inputs if isinstance(one, Model)]
    for other in (*inputs, *(read for model in models for read in notes_of(model).paths)):
        with contextlib.suppress(OSError):
            if isinstance(other, str | os.PathLike) and path.samefile(other):
                message = "this is the model, or a part of it; write to another file"
                raise InputError(Diagnostic(message, str(path)))


def writer(kind: type, path: Path) -> Writer:
    """Refuses a path that cannot take an item of this kind; long work asks before it starts."""
    writers = next((writers for known, writers in _WRITERS.items() if issubclass(kind, known)), None)
    if writers is None:
        raise TypeError(f"expected a model or a result, not {kind.__name__}")
    if path.suffix.lower() not in writers:
        raise InputError(
            Diagnostic(f"cannot be written: the name must end in one of {', '.join(writers)}", str(path))
        )
    files.require_writable(path)
    return writers[path.suffix.lower()]
