"""Loading models, by a file's ending or a dataset's name."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from pathlib import Path
from types import ModuleType

from fpsearch.collector import no_collection
from fpsearch.errors import Diagnostic, InputError
from fpsearch.formats.outline import Outline
from fpsearch.formats.text import read_text
from fpsearch.model.function_model import FunctionModel
from fpsearch.model.names import nearest

Location = str | os.PathLike[str]


def load(source: Location) -> FunctionModel:
    """Reads a YAML or JSON file, or the bundled dataset of that name.

    Raises `InputError` with the file and line of every problem.
    """
    path = _resolve(source)
    try:
        syntax = _syntax(path)
        with no_collection():
            return _read(read_text(path), syntax)
    except InputError as error:
        raise InputError(*(dataclasses.replace(d, file=str(path)) for d in error.diagnostics)) from None


def dataset_files() -> dict[str, Path]:
    """The bundled datasets by name. A wheel holds them in the package, a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "_datasets" if (package / "_datasets").is_dir() else package.parent / "datasets"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _resolve(source: Location) -> Path:
    path, datasets = Path(source), dataset_files()
    if source in datasets:  # a model file always has an ending, so this hides none
        return datasets[str(source)]
    if os.path.lexists(path):
        return path
    known = list(datasets)
    with contextlib.suppress(OSError, ValueError):
        known += [sibling.name for sibling in path.parent.iterdir()]
    guess = nearest(path.name, known)
    hint = "`fpsearch datasets` lists the datasets" if guess is None else f"did you mean {guess!r}?"
    raise InputError(Diagnostic(f"no such file or dataset; {hint}", str(path)))


def _syntax(path: Path) -> ModuleType:
    if path.suffix.lower() == ".json":
        from fpsearch.formats import json_text

        return json_text
    if path.suffix.lower() in (".yaml", ".yml"):
        from fpsearch.formats import yaml_text

        return yaml_text
    raise InputError(Diagnostic("a model is a file whose name ends in .yaml, .yml or .json", str(path)))


def _read(text: str, syntax: ModuleType) -> FunctionModel:
    document = syntax.parse(text)
    try:
        return FunctionModel.from_dict(document)
    except InputError as error:
        outline = Outline.of(syntax.tokens(text))
        located = [dataclasses.replace(d, line=outline.line_of(d.keys)) for d in error.diagnostics]
        raise InputError(*sorted(located, key=lambda diagnostic: diagnostic.line or 0)) from None
