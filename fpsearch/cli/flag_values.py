"""Parses the values of flags: numbers, NAME=VALUE pairs and NAME@STEP schedules."""

from __future__ import annotations

from collections.abc import Container
from pathlib import Path

from typer import BadParameter

from fpsearch.errors import InputError
from fpsearch.model import values


def number(word: str) -> float:
    """Parses a number for Typer, which reports a bad one together with its flag."""
    try:
        return values.number(word, "it")
    except InputError as error:
        raise BadParameter(str(error)) from None


def whole(word: str) -> int:
    """Parses a whole number, which may be written as 1e6."""
    if not (value := number(word)).is_integer():
        raise BadParameter(f"it must be a whole number, not {word}")
    return int(value)


def curve_points(curve: int | None, output: Path | None, default: int) -> int | None:
    """Returns the number of points on the curve. An HTML figure needs a curve even without `--curve`."""
    if curve is None and output is not None and output.suffix.lower() == ".html":
        return default
    return curve


def observer_definition(word: str) -> tuple[str, str]:
    """Splits NAME=CONDITION at the first equals sign, since the condition may hold others."""
    name, _, condition = (part.strip() for part in word.partition("="))
    if not (name and condition) or condition[0] == "=":
        raise InputError(f"--observer takes NAME=CONDITION, not {word!r}")
    return name, condition


def pairs(words: list[str] | None, flag: str, form: str) -> dict[str, str]:
    """Parses the NAME=VALUE words of a flag. `form` is how an error message shows the expected form."""
    found: dict[str, str] = {}
    for word in words or ():
        name, equals, value = word.rpartition("=")
        if not equals:
            raise InputError(f"{flag} takes {form}, not {word!r}")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice")
        found[name] = value.strip()
    return found


def costs(words: list[str] | None) -> dict[str, float]:
    """Parses the words of `--cost`."""
    given = pairs(words, "--cost", "NAME=VALUE")
    return {name: values.cost(value, f"the cost of {name!r}") for name, value in given.items()}


def schedule(words: list[str], names: Container[str]) -> dict[str, int]:
    """Parses NAME[@STEP] words, and returns the earliest step that is given for each name.

    A name may itself hold an @, so a word that is one of the model's `names` is never split.
    """
    steps: dict[str, int] = {}
    for word in words:
        name, at, text = word.rpartition("@")
        if word in names or not at or not (name in names or text.isdigit()):
            name, text = word, "0"
        step = values.whole(text, f"the step of {name!r}", least=0)
        steps[name] = min(step, steps.get(name, step))
    return steps
