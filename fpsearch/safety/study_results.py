"""What the results of a study share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpsearch.results import Shown
from fpsearch.safety.hazard import Hazard

if TYPE_CHECKING:
    import pandas as pd

Table = tuple[Sequence[str], Sequence[Sequence[Any]]]


@dataclass(frozen=True)
class Finding(Shown):
    title: str = field(repr=False)
    remarks: tuple[str, ...] = field(repr=False)
    """What a reader must know of how the study was taken."""

    def tables(self) -> dict[str, Table]:
        """Headers and rows, by the name of a worksheet."""
        raise NotImplementedError

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """The first of `tables`, or the named one."""
        import pandas as pd

        tables = self.tables()
        headers, rows = tables[table or next(iter(tables))]
        return pd.DataFrame(list(rows), columns=list(headers))


def plain(value: Any) -> Any:
    """For JSON, in which a number without a bound is null."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list | frozenset):
        return list(map(plain, sorted(value) if isinstance(value, frozenset) else value))
    return None if value == math.inf else value


def remarks_of(hazards: Iterable[Hazard]) -> tuple[str, ...]:
    found: list[str] = []
    for hazard in hazards:
        found += hazard.remarks
        if hazard.max_order is not None:
            found.append(f"Truncated: {hazard.name} has only its cut sets up to order {hazard.max_order}.")
        elif hazard.condition.when is None:
            found.append("Listed cut sets are taken to be all that there are.")
    return tuple(dict.fromkeys(found))
