"""Lets several commands share a group of flags."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple


class Group(NamedTuple):
    """Annotates a parameter. The function's own parameters become flags, and its result the argument."""

    collect: Callable[..., Any]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    flags: list[inspect.Parameter] = []
    groups: dict[str, tuple[Group, list[str]]] = {}
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        group = next(
            (m for m in getattr(parameter.annotation, "__metadata__", ()) if isinstance(m, Group)), None
        )
        if group is None:
            flags.append(parameter)
        else:
            members = inspect.signature(group.collect, eval_str=True).parameters
            groups[name] = group, list(members)
            flags += members.values()

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, (group, members) in groups.items():
            given[name] = group.collect(**{member: given.pop(member) for member in members})
        command(**given)

    run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags]
    )
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run
