"""Lists the models that come with fpsearch."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fpsearch.formats.load import dataset_files, load
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import GTS
from fpsearch.model.study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Dataset:
    """A bundled model, which `load` reads by its `name`."""

    name: str
    functions: int
    description: str


class Catalogue(tuple[Dataset, ...]):
    """The bundled datasets, sorted by name."""

    def to_dict(self) -> dict[str, list[dict[str, object]]]:
        """Returns the object that `--json` prints."""
        return {"datasets": [dict(vars(dataset)) for dataset in self]}

    def to_frame(self) -> pd.DataFrame:
        """Returns a table with a row for each dataset."""
        import pandas as pd

        return pd.DataFrame(map(vars, self))


def datasets() -> Catalogue:
    """Lists the models that come with fpsearch."""
    return Catalogue(_described(name, path) for name, path in dataset_files().items())


def _described(name: str, path: Path) -> Dataset:
    """Loads a dataset to find its size and description.

    An AltaRica model counts its events and observers, and the comment in its first line describes it.
    """
    if isinstance(model := load(name), GTS):
        title = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("// ")
        return Dataset(name, len(model.events) + len(model.observers), title)
    if isinstance(model, Study):
        return Dataset(name, len(model.events) + len(model.conditions), model.description or "")
    assert isinstance(model, FunctionModel)
    return Dataset(name, len(model.functions), model.description or "")
