"""Computes digests that are the same in every process. Checkpoints hold them, so they must not change."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from fpsearch.model.function_model import FunctionModel
from fpsearch.model.gts import Event
from fpsearch.model.physics import FLOW_KEYS


def digest(*values: object) -> str:
    """Returns a digest of models, arrays, and plain values in containers. The order of a mapping counts."""
    # Expressions share their parts, so digests are kept by id. Holding the value keeps its id from reuse.
    known: dict[int, tuple[object, str]] = {}

    def text(value: object) -> str:
        if isinstance(value, np.generic):
            return repr(value.item())
        if value is None or isinstance(value, str | int | float):
            return ascii(value)
        if id(value) not in known:
            known[id(value)] = value, hashlib.sha256(content(value)).hexdigest()[:32]
        return known[id(value)][1]

    def content(value: object) -> bytes:
        if isinstance(value, np.ndarray):
            return value.astype("<f8" if value.dtype.kind == "f" else "<i8").tobytes()
        if isinstance(value, FunctionModel):
            return json.dumps(_without_physics(value.to_dict())).encode()
        if isinstance(value, Event):
            # Format 1 knows no roles. Work that depends on them is kept under a digest of its own arrays.
            value = value[: Event._fields.index("role")]
        if dataclasses.is_dataclass(value):
            parts = [text(getattr(value, field.name)) for field in dataclasses.fields(value) if field.compare]
        elif isinstance(value, Mapping):
            parts = [text(part) for pair in value.items() for part in pair]
        elif isinstance(value, frozenset | set):
            parts = sorted(map(text, value))
        elif isinstance(value, tuple | list):
            parts = list(map(text, value))
        else:
            raise TypeError(f"{type(value).__name__} has no digest")
        return ",".join(parts).encode()

    return text(values)


def _without_physics(document: dict[str, Any]) -> dict[str, Any]:
    """Removes the keys of a physics, which the checkpoints of format 1 do not know.

    A search that reads those keys adds a digest of them to its options.
    """
    for keys in *document["functions"].values(), *document.get("types", {}).values():
        for key in FLOW_KEYS:
            keys.pop(key, None)
    return {key: value for key, value in document.items() if key not in ("physics", "unit")}
