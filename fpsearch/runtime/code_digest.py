"""Tells a user's function from an edited one, so that a checkpoint does not mix the results of both."""

from __future__ import annotations

import dis
import functools
import inspect
from collections.abc import Iterator
from types import CodeType

from fpsearch.runtime.digest import digest
from fpsearch.runtime.portable import is_local

_PLAIN = (str, bytes, int, float, complex, type(None))


def code_digest(function: object) -> str:
    """Returns a digest of a function's code, its constants, and the user's functions that it calls.

    Constants are the numbers, texts and tuples that it names, encloses or is bound to. Lists, dictionaries,
    other objects and files are left out, since a function may keep its working state in those.
    """
    return digest(list(_parts(function, None, set())))


def _parts(value: object, module: str | None, seen: set[int]) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield ascii(value)
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, module, seen)
    elif isinstance(value, frozenset):
        yield from sorted(ascii(item) for item in value if isinstance(item, _PLAIN))
    elif isinstance(value, CodeType):
        yield from (value.co_code.hex(), *value.co_names)
        yield from _parts(value.co_consts, module, seen)
    elif callable(value) and id(value) not in seen:
        seen.add(id(value))
        module = module or _module_of(value)
        if _module_of(value) == module or is_local(_module_of(value)):
            yield from _parts(_ingredients(value), module, seen)


def _module_of(function: object) -> str | None:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__module__", None)


def _ingredients(function: object) -> tuple[object, ...]:
    """Returns the code and the values that decide what a callable does."""
    if isinstance(function, functools.partial):
        return function.func, function.args, tuple(function.keywords.items())
    if inspect.ismethod(function):
        return function.__func__, _members(function.__self__)
    if inspect.isclass(function):
        return tuple(member for member in vars(function).values() if inspect.isfunction(member))
    if not inspect.isfunction(function):
        return getattr(function, "__wrapped__", None), _members(function)
    named = tuple(function.__globals__.get(name) for name in _global_names(function.__code__))
    modules = [value for value in named if inspect.ismodule(value) and is_local(value.__name__)]
    named += tuple(vars(module).get(name) for module in modules for name in _all_names(function.__code__))
    enclosed = tuple(inspect.getclosurevars(function).nonlocals.values())
    return (
        function.__code__,
        function.__defaults__,
        tuple((function.__kwdefaults__ or {}).items()),
        named,
        enclosed,
    )


def _members(instance: object) -> tuple[object, ...]:
    """Returns the class of an object, and its public attributes."""
    attributes = getattr(instance, "__dict__", {})
    return type(instance), *(value for name, value in attributes.items() if not name.startswith("_"))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _global_names(code: CodeType) -> list[str]:
    steps = (step for one in _nested(code) for step in dis.get_instructions(one))
    return [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]


def _all_names(code: CodeType) -> list[str]:
    """Returns the names of the globals and of the attributes that the code uses."""
    return [name for one in _nested(code) for name in one.co_names]
