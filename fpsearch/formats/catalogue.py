"""The list of bundled datasets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fpsearch.formats.loading import dataset_files, load

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Dataset:
    """A model that `load` reads by its `name`."""

    name: str
    functions: int
    description: str


class Catalogue(tuple[Dataset, ...]):
    """The bundled datasets, by name."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"datasets": [dict(vars(dataset)) for dataset in self]}

    def to_frame(self) -> pd.DataFrame:
        """A row for each dataset."""
        import pandas as pd

        return pd.DataFrame(map(vars, self))


def datasets() -> Catalogue:
    """Lists the models that come with fpsearch."""
    models = {name: load(name) for name in dataset_files()}
    return Catalogue(Dataset(name, len(m.functions), m.description or "") for name, m in models.items())
