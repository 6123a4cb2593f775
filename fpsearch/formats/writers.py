"""Lists the writer for each kind of model and each file ending. A writer is imported when it is used."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fpsearch.errors import Diagnostic
from fpsearch.formats import json_text
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.tables import csv_text, rates
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function import DEFAULTS
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.gts import GTS
from fpsearch.model.physics import FLOW_KEYS
from fpsearch.model.tree_to_functions import as_functions
from fpsearch.support import files

_log = logging.getLogger(__name__)


class Writer(NamedTuple):
    """The steps that write one kind of item in one format."""

    dump: Callable[[Any], str | bytes | Iterator[str]]
    """Returns the content of the file."""
    convert: Callable[[Any, float | None], object] | None = None
    """Turns a model, at a mission time, into the kind of model that `dump` takes."""
    lost_units: tuple[Callable[[Any], str | None], ...] = ()
    """Each function returns a unit that the model has and the format cannot hold, or None."""
    holds_physics: bool = True
    """Whether the format has a place for capacities, demands and reactances."""

    def write(self, item: object, path: Path, mission_time: float | None = None) -> None:
        """Writes the item to the file atomically, and warns of what the format cannot hold."""
        converted = item if self.convert is None else self.convert(item, mission_time)
        with LoadContext().about(path):
            files.write(path, self.dump(converted))
        for lost_unit in self.lost_units:
            if unit := lost_unit(item):
                message = (
                    f"this format cannot hold the unit {unit}, so it is lost, and a study would take the "
                    "numbers as hourly; convert a study of the model to get them in hours"
                )
                _log.warning("warning: %s", Diagnostic(message, str(path)))
        if not self.holds_physics and isinstance(item, FunctionModel) and (lost := _flow_keys_in(item)):
            message = (
                f"this format holds only what is cut off, so it leaves out {', '.join(lost)}; "
                "YAML, JSON, CSV, xlsx and GraphML keep them"
            )
            _log.warning("warning: %s", Diagnostic(message, str(path)))


def _flow_keys_in(model: FunctionModel) -> list[str]:
    """Returns the flow keys that any function of the model uses."""
    functions = model.functions.values()
    return [key for key in FLOW_KEYS if any(getattr(f, key) != getattr(DEFAULTS, key) for f in functions)]


def _yaml(model: FunctionModel) -> str:
    from fpsearch.formats import yaml_text

    return yaml_text.dump(model.to_dict())


def _json(model: FunctionModel) -> str:
    return json_text.dump(model.to_dict())


def _csv(model: FunctionModel) -> str:
    from fpsearch.formats.tables import function_rows

    return csv_text.dump(*function_rows.rows_of(model))


def _xlsx(model: FunctionModel) -> bytes:
    from fpsearch.formats.tables import function_rows, xlsx_writer

    return xlsx_writer.dump({"Sheet1": function_rows.rows_of(model)})


def _graphml(model: FunctionModel) -> bytes:
    from fpsearch.formats.graphs.graphml_writer import dump_model

    return dump_model(model)


def _open_psa(model: FunctionModel | FaultTree) -> bytes:
    from fpsearch.formats.openpsa.writer import dump

    return dump(model)


def _gts_as_open_psa(model: GTS) -> bytes:
    from fpsearch.gts.to_fault_tree import as_tree

    return _open_psa(as_tree(model))


def _altarica(model: FunctionModel | GTS) -> str:
    from fpsearch.altarica.writer import dump

    return dump(_as_gts(model, None))


def _as_gts(model: FunctionModel | FaultTree | GTS, mission_time: float | None) -> GTS:
    from fpsearch.altarica.to_gts import as_system

    return as_system(model, mission_time)


def _rate_unit(model: FunctionModel | FaultTree) -> str | None:
    """Returns the unit that a table's header gave to the rates, unless they are per hour."""
    unit = notes_of(model).rate_unit
    if unit is None or rates.hours_in(unit) == 1:
        return None
    return repr(unit)


def _rate_unit_unless_yearly(model: FunctionModel) -> str | None:
    from fpsearch.formats.openpsa.from_functions import has_yearly_rates

    return None if has_yearly_rates(model) else _rate_unit(model)


def _declared_units(tree: FaultTree) -> str | None:
    """Returns the units other than hours that an Open-PSA file declared."""
    declared = {*tree.units.parameters.values(), tree.units.mission_time or "hours"}
    others = sorted(declared - {"hours", "hours-1"})
    return " or ".join(map(repr, others)) or None


WRITERS: dict[type, dict[str, Writer]] = {
    FunctionModel: {
        ".yaml": Writer(_yaml, lost_units=(_rate_unit,)),
        ".yml": Writer(_yaml, lost_units=(_rate_unit,)),
        ".json": Writer(_json, lost_units=(_rate_unit,)),
        ".csv": Writer(_csv),
        ".xlsx": Writer(_xlsx),
        ".graphml": Writer(_graphml, lost_units=(_rate_unit,)),
        ".xml": Writer(_open_psa, lost_units=(_rate_unit_unless_yearly,), holds_physics=False),
        ".alt": Writer(_altarica, lost_units=(_rate_unit,), holds_physics=False),
    },
    FaultTree: {
        ".yaml": Writer(_yaml, as_functions, (_rate_unit, _declared_units)),
        ".yml": Writer(_yaml, as_functions, (_rate_unit, _declared_units)),
        ".json": Writer(_json, as_functions, (_rate_unit, _declared_units)),
        ".csv": Writer(_csv, as_functions, (_declared_units,)),
        ".xlsx": Writer(_xlsx, as_functions, (_declared_units,)),
        ".graphml": Writer(_graphml, as_functions, (_rate_unit, _declared_units)),
        ".xml": Writer(_open_psa),
        ".alt": Writer(_altarica, _as_gts, (_declared_units,)),
    },
    GTS: {
        ".alt": Writer(_altarica),
        ".xml": Writer(_gts_as_open_psa),
    },
}
