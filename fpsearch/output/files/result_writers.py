"""Lists the writer for each kind of result and each file ending. A writer is imported when it is used."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from fpsearch.decisions.report import Report
from fpsearch.errors import InputError
from fpsearch.formats import json_text
from fpsearch.formats.tables import cells, csv_text
from fpsearch.formats.writers import Writer
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS
from fpsearch.model.tree_to_functions import as_functions
from fpsearch.output.files import cut_set_list, dfg_writers, unsolved_rows
from fpsearch.output.files.unsolved_rows import SavedTable, unsolved_of
from fpsearch.reliability.cutsets import CutSets, cutsets
from fpsearch.results import Chained, Plotted, Shown, Stepped
from fpsearch.worst_case.dual_graph import DualFunctionGraph

_ROWS_PER_BATCH = 10_000


def _json(result: Any) -> str:
    return json_text.dump(result.to_dict())


def _csv(result: Any) -> str:
    return csv_text.dump(*_rows(unsolved_rows.appended(_table(result), unsolved_of(result))))


def _cut_sets_csv(result: CutSets) -> Iterator[str]:
    """Yields the CSV in batches, since all the cut sets may not fit in memory."""
    if not result.listed:
        yield _csv(result)
        return
    if not all(map(str.isascii, result.events)):
        yield "\ufeff"
    yield csv_text.dump(result.HEADERS, [])
    rows = (list(map(cells.write, row)) for row in result.rows())
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        yield csv_text.dump((), batch).lstrip("\ufeff\r\n")


def _xlsx(result: Any) -> bytes:
    from fpsearch.formats.tables import xlsx_writer

    tables = result.tables() if hasattr(result, "tables") else {"Sheet1": result}
    tables = {**tables, **unsolved_rows.sheet(unsolved_of(result))}
    return xlsx_writer.dump({name: _rows(table) for name, table in tables.items()})


def _rows(table: Any) -> tuple[Sequence[str], Sequence[Sequence[object]]]:
    """Returns the headers and the cells of a result, or of a pair of headers and rows."""
    headers, rows = table if isinstance(table, tuple) else _table(table)
    return headers, [list(map(cells.write, row)) for row in rows]


def _table(result: Any) -> SavedTable:
    frame = result.to_frame()
    split = frame.reset_index(drop=frame.index.name is None).to_dict("split")
    return SavedTable(split["columns"], split["data"])


def _cut_sets_of_model(model: FunctionModel | FaultTree | GTS) -> Iterator[str]:
    """Lists all minimal cut sets of the model's only target."""
    try:
        result = cutsets(model)
    except InputError as error:
        if "--" not in str(error):
            raise
        # The error advises a flag of `cutsets`, which `convert` does not have.
        command = "`fpsearch cutsets MODEL --target NAME -o FILE.seq`"
        raise InputError(f"write this list with {command}, and there {error}") from None
    return cut_set_list.dump(result)


def _prism(result: Any) -> Iterator[str]:
    from fpsearch.output.files import prism

    return prism.dump(result)


def _steps(result: Any) -> str:
    """Returns the script of events that repeats a run, from a stepper or a result that can be replayed."""
    from fpsearch.dynamics.script import dump

    stepper = result if hasattr(result, "frames") else result.replay()
    return dump(stepper)


def _figure(item: Plotted) -> str:
    from fpsearch.output.html.pages import figure_page

    return figure_page(item)


def _report(report: Report) -> str:
    from fpsearch.output.report.page import render

    return render(report, _json(report.ranking.model))


OF_MODELS: dict[type, dict[str, Writer]] = {
    FunctionModel: {".html": Writer(_figure), ".seq": Writer(_cut_sets_of_model, holds_physics=False)},
    FaultTree: {".html": Writer(_figure, as_functions), ".seq": Writer(_cut_sets_of_model)},
    GTS: {".seq": Writer(_cut_sets_of_model)},
}
"""Saving a model under one of these endings writes a result: its figure, or its cut sets."""

_TABLES = {".json": Writer(_json), ".csv": Writer(_csv), ".xlsx": Writer(_xlsx)}
_TABLES_AND_FIGURE = {**_TABLES, ".html": Writer(_figure)}

OF_RESULTS: dict[type, dict[str, Writer]] = {
    Stepped: {**_TABLES, ".steps": Writer(_steps)},
    Chained: {**_TABLES_AND_FIGURE, ".prism": Writer(_prism), ".sm": Writer(_prism)},
    DualFunctionGraph: {
        **_TABLES_AND_FIGURE,
        ".graphml": Writer(dfg_writers.graphml),
        ".dot": Writer(dfg_writers.dot),
        ".gv": Writer(dfg_writers.dot),
    },
    Report: {".html": Writer(_report), ".json": Writer(_json), ".xlsx": Writer(_xlsx)},
    CutSets: {**_TABLES, ".csv": Writer(_cut_sets_csv), ".seq": Writer(cut_set_list.dump)},
    Plotted: _TABLES_AND_FIGURE,
    Shown: _TABLES,
}
"""A result gets the writers of the first class here that it is an instance of."""
