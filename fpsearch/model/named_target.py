"""Checks the gate or function that `--target` names, or finds the default one."""

from __future__ import annotations

from collections.abc import Collection
from itertools import chain

from fpsearch.errors import InputError
from fpsearch.model.fault_tree import FaultTree
from fpsearch.model.function_model import FunctionModel, notes_of, require_model
from fpsearch.model.names import listing, unknown


def named_target(model: FunctionModel | FaultTree, target: str | None) -> str:
    """Returns the target's name. The default is the one gate or function that no other needs."""
    known: Collection[str]
    if isinstance(model, FaultTree):
        kind, known, tops = "gate", {**model.gates, **model.events}.keys(), model.tops
    else:
        functions = require_model(model).functions
        needed = {m for f in functions.values() for m in (*f.parents, *f.supplied_by, *chain(*f.breakers))}
        kind, known, tops = "function", functions.keys(), [name for name in functions if name not in needed]
    if target is None and len(tops) != 1:
        message = f"say which {kind} is meant, with --target"
        if tops:
            message += f": {listing(list(map(repr, tops)))}"
        raise InputError(message)
    if target is not None and target not in known:
        if reason := (notes_of(model).left_out or {}).get(target):
            raise InputError(f"--target: {target!r} is left out of the model, since {reason}")
        raise InputError(f"--target: {unknown(kind, target, known)}")
    return tops[0] if target is None else target
