"""The base class and the helpers that the results of a study share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.results import Remark, Result, truncation
from fpsearch.safety.hazard import Hazard

if TYPE_CHECKING:
    import pandas as pd

ResultTable = tuple[Sequence[str], Sequence[Sequence[object]]]
"""A table is its headers and its rows."""


@dataclass(frozen=True)
class StudyResult(Result):
    """The result of one analysis of a study, which can be saved as tables."""

    title: str = field(repr=False)
    remarks: tuple[Remark, ...] = field(repr=False)
    """These say how the study was taken, and what was left out."""

    def tables(self) -> dict[str, ResultTable]:
        """Returns the headers and rows of each table, by the name of its worksheet."""
        raise NotImplementedError

    def _json_fields(self, *without: str) -> dict[str, Any]:
        """Returns the fields as JSON values, except for the title and the fields named in `without`."""
        return {key: json_value(value) for key, value in vars(self).items() if key not in ("title", *without)}

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """Returns the named one of the `tables`, or by default the first."""
        import pandas as pd

        tables = self.tables()
        headers, rows = tables[table or next(iter(tables))]
        return pd.DataFrame(list(rows), columns=list(headers))


def json_value(value: Any) -> Any:
    """Converts a value to the types of JSON. Infinity becomes null."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: json_value(item) for key, item in value.items()}
    if isinstance(value, tuple | list | frozenset):
        return list(map(json_value, sorted(value) if isinstance(value, frozenset) else value))
    return None if value == math.inf else value


def remarks_of(hazards: Iterable[Hazard]) -> tuple[Remark, ...]:
    """Returns the remarks on the cut sets of all the conditions, each remark once."""
    found: list[Remark] = []
    for hazard in hazards:
        found += hazard.remarks
        if hazard.max_order is not None:
            found.append(truncation(f"{hazard.name} has only its cut sets up to order {hazard.max_order}"))
        elif hazard.condition.when is None:
            found.append(Remark("Listed cut sets are taken to be all that there are."))
    return tuple(dict.fromkeys(found))
