"""Expands a parameter that stands for a group of flags, since Typer has no such groups of its own."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple


class FlagGroup(NamedTuple):
    """Marks a parameter as a group. The parameters of `collect` become flags, and its result the argument."""

    collect: Callable[..., Any]


def with_groups(function: Callable[..., Any]) -> Callable[..., Any]:
    """Returns a wrapper whose signature has each group, at any depth, replaced by its flags."""
    flags: list[inspect.Parameter] = []
    groups: dict[str, Callable[..., Any]] = {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        marks = getattr(parameter.annotation, "__metadata__", ())
        if group := next((mark for mark in marks if isinstance(mark, FlagGroup)), None):
            groups[name] = with_groups(group.collect)
            flags += inspect.signature(groups[name]).parameters.values()
        else:
            flags.append(parameter)

    @functools.wraps(function)
    def run(**given: Any) -> Any:
        for name, collect in groups.items():
            given[name] = collect(**{flag: given.pop(flag) for flag in inspect.signature(collect).parameters})
        return function(**given)

    run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags]
    )
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run
