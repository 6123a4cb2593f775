"""Names and counts the parts of a model in that model's own nouns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from fpsearch.model.function import Function
from fpsearch.model.function_model import FunctionModel, notes_of
from fpsearch.model.names import count
from fpsearch.model.nouns import Nouns


def nouns_of(model: FunctionModel) -> Nouns:
    return notes_of(model).nouns


def count_elements(model: FunctionModel, amount: int, adjective: str = "") -> str:
    """Returns a phrase such as "3 more functions" or "3 events and gates"."""
    nouns = nouns_of(model)
    noun = nouns.element if amount == 1 else nouns.elements
    return " ".join(filter(None, [f"{amount:,}", adjective, noun]))


def size_of(model: FunctionModel) -> str:
    """Returns a phrase such as "9 functions" or "5 basic events and 4 gates"."""
    nouns = nouns_of(model)
    if nouns.has_one_kind:
        return count_elements(model, len(model.functions))
    candidates = sum(map(_is_candidate, model.functions.values()))
    return f"{count(candidates, nouns.candidate)} and {count_consequences(model, model.functions)}"


def count_consequences(model: FunctionModel, names: Iterable[str]) -> str:
    """Returns a phrase such as "2 gates", which counts the functions, gates or observers among the names."""
    return count(_consequences(model, names), nouns_of(model).consequence)


def extent(model: FunctionModel, failed: Iterable[str]) -> str:
    """Returns a phrase such as "3 functions down" or "1 observer reached"."""
    return f"{count_consequences(model, failed)} {nouns_of(model).state}"


def extent_of_all(model: FunctionModel, failed: Iterable[str]) -> str:
    """Returns a phrase such as "3 of 9 functions down"."""
    return f"{_consequences(model, failed):,} of {extent(model, model.functions)}"


def labelled(names: Sequence[str], model: FunctionModel) -> list[str]:
    """Returns the display label of each name. For example, the label of a MATPOWER branch adds its buses."""
    return notes_of(model).labelled(names)


def with_pipes(name: str, model: FunctionModel) -> str:
    """Returns a segment's name with its pipes, since the name alone says nothing, and any other as it is."""
    notes = notes_of(model)
    return notes.labelled([name])[0] if name in (notes.segments or ()) else name


def joined(primary: Sequence[str], model: FunctionModel) -> str:
    """Returns primary failures as "A + B"."""
    return " + ".join(labelled(primary, model)) or "no further failure"


def _consequences(model: FunctionModel, names: Iterable[str]) -> int:
    if nouns_of(model).has_one_kind:
        return len(list(names))
    functions = [model.functions[name] for name in names]
    return sum(not _is_candidate(function) and function.type != "helper" for function in functions)


def _is_candidate(function: Function) -> bool:
    return function.type == "event" or function.probability > 0
