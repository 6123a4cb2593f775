"""Saving models and results, by a file's ending."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from fpsearch.decisions.report import Report
from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats import json_text
from fpsearch.formats.load import Location, load
from fpsearch.formats.reading import Reading
from fpsearch.formats.tables import cells, csv_text, rates
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.gts import GTS
from fpsearch.model.study import Study
from fpsearch.model.study_model import as_model
from fpsearch.model.tree_to_functions import Model, as_functions
from fpsearch.output.files import dual_graph
from fpsearch.reliability.cutsets import CutSets, cutsets
from fpsearch.results import Chained, Plotted, Shown, Stepped
from fpsearch.support import files
from fpsearch.worst_case.dual_graph import DualFunctionGraph

Writer = Callable[[Any], str | bytes | Iterator[str]]

_BATCH = 10_000

_log = logging.getLogger(__name__)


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

    tables = item.tables() if hasattr(item, "tables") else {"Sheet1": item}
    return xlsx.dump({name: _rows(table) for name, table in tables.items()})


def _cut_set_list(item: CutSets | Model) -> Iterator[str]:
    from fpsearch.formats import cecilia

    return cecilia.dump(item if isinstance(item, CutSets) else cutsets(item))


def _open_psa(model: Model) -> bytes:
    from fpsearch.formats.openpsa.writer import dump

    if isinstance(model, GTS):
        from fpsearch.gts.to_fault_tree import as_tree

        model = as_tree(model)
    return dump(model)


def _altarica(model: Model) -> str:
    from fpsearch.altarica.to_gts import as_system
    from fpsearch.altarica.writer import dump

    return dump(as_system(model))


def _prism(result: Any) -> Iterator[str]:
    from fpsearch.output.files import prism

    return prism.dump(result)


def _steps(stepper: Any) -> str:
    from fpsearch.dynamics.script import dump

    return dump(stepper if hasattr(stepper, "frames") else stepper.replay())


def _graphml(model: FunctionModel) -> bytes:
    from fpsearch.formats.graphs import graphml

    return graphml.dump_model(model)


def _figure(item: Plotted) -> str:
    from fpsearch.output.html.pages import figure_page

    return figure_page(item)


def _report(report: Report) -> str:
    from fpsearch.output.report.page import render

    return render(report, _json(report.ranking.model))


def _rows(item: Any) -> tuple[Sequence[str], Sequence[Sequence[object]]]:
    if isinstance(item, FunctionModel):
        from fpsearch.formats.tables import functions

        return functions.rows_of(item)
    if isinstance(item, tuple):
        return item[0], [list(map(cells.write, row)) for row in item[1]]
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
        ".seq": _cut_set_list,
    },
    GTS: {".alt": _altarica, ".xml": _open_psa, ".seq": _cut_set_list},
    Stepped: {**_TABLES, ".steps": _steps},
    Chained: {**_PLOTTED, ".prism": _prism, ".sm": _prism},
    DualFunctionGraph: {
        **_PLOTTED,
        ".graphml": dual_graph.graphml,
        ".dot": dual_graph.dot,
        ".gv": dual_graph.dot,
    },
    Report: {".html": _report, ".json": _json, ".xlsx": _xlsx},
    CutSets: {**_TABLES, ".csv": _streamed, ".seq": _cut_set_list},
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
        is_flattened = write not in (_open_psa, _cut_set_list, _altarica)
        written = as_functions(item) if isinstance(item, FaultTree) and is_flattened else item
        files.write(Path(path), write(written))
    _warn_of_lost_units(item, Path(path))


def _warn_of_lost_units(item: object, path: Path) -> None:
    """Warns if the file cannot say that the rates or times of a model are not in hours."""
    ending = path.suffix.lower()
    if ending in (".html", ".seq") or not (unit := _lost_unit(item, ending)):
        return
    message = (
        f"this format cannot hold the unit {unit}, so it is lost, and a study would take the numbers as "
        "hourly; convert a study of the model to get them in hours"
    )
    _log.warning("warning: %s", Diagnostic(message, str(path)))


def _lost_unit(item: object, ending: str) -> str | None:
    """Returns the units other than hours that a model has, and that a file with this ending cannot hold."""
    if isinstance(item, FaultTree) and ending != ".xml":
        declared = {*item.units.parameters.values(), item.units.mission_time or "hours"}
        return " or ".join(map(repr, sorted(declared - {"hours", "hours-1"})))
    if not isinstance(item, FunctionModel) or ending in (".csv", ".xlsx"):
        return None
    from fpsearch.formats.openpsa.writer import has_yearly_rates

    unit = notes_of(item).rate_unit
    if unit is None or rates.hours_in(unit) == 1 or (ending == ".xml" and has_yearly_rates(item)):
        return None
    return repr(unit)


def convert(source: Any, path: Location, *, mission_time: float | None = None, **options: Any) -> Any:
    """Loads a model with the options of `load`, saves it in the format of `path`, and returns it.

    `mission_time` is for laws that the format cannot hold. It gets their probabilities at that time.
    """
    writer(FunctionModel, Path(path))
    require_no_input(Path(path), source, *options.values())
    model = load(source, **options)
    require_no_input(Path(path), model)
    if isinstance(model, Study):
        mission_time = model.mission_time if mission_time is None else mission_time
        model = as_model(model)
    if isinstance(model, FaultTree) and Path(path).suffix.lower() == ".alt":
        from fpsearch.altarica.to_gts import as_system

        save(as_system(model, mission_time), path)
        _warn_of_lost_units(model, Path(path))
    elif isinstance(model, FaultTree) and Path(path).suffix.lower() not in (".xml", ".seq"):
        save(as_functions(model, mission_time), path)
        _warn_of_lost_units(model, Path(path))
    else:
        save(model, path)
    return model


def require_no_input(path: Path, *inputs: object) -> None:
    """A model keeps only a part of most files, so not even `convert` may replace its input."""
    models = [one for one in inputs if isinstance(one, Model | Study)]
    notes = [one.notes if isinstance(one, Study) else notes_of(one) for one in models]
    for other in (*inputs, *(read for own in notes for read in own.paths)):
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
        why = "a function model cannot hold AltaRica's states, so " * (kind is GTS)
        message = f"cannot be written: {why}the name must end in one of {', '.join(writers)}"
        raise InputError(Diagnostic(message, str(path)))
    files.require_writable(path)
    return writers[path.suffix.lower()]
