"""The flags that several commands share, and the words that need parsing."""

from __future__ import annotations

from collections.abc import Container
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from fpsearch.errors import InputError
from fpsearch.model import values


def number(word: str) -> float:
    try:
        return values.number(word, "it")
    except InputError as error:
        raise BadParameter(str(error)) from None


def whole(word: str) -> int:
    if not (value := number(word)).is_integer():
        raise BadParameter(f"it must be a whole number, not {word}")
    return int(value)


Model = Annotated[str, Argument(metavar="MODEL", help="A YAML or JSON file, or the name of a dataset.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
Output = Annotated[
    Path | None, Option("-o", "--output", metavar="FILE", help="Also write a .json or .csv file.")
]
MissionTime = Annotated[
    float | None,
    Option(metavar="TIME", parser=number, help="Turns the model's failure rates into probabilities."),
]
P0 = Annotated[
    float | None,
    Option(
        metavar="P",
        parser=number,
        help="Least probability of a scenario. Default: the model's p0; 0 lifts it.",
    ),
]
MaxOrder = Annotated[
    int | None, Option(metavar="N", parser=whole, help="Most primary failures in a scenario.")
]
Top = Annotated[int, Option(metavar="N", parser=whole, help="How many scenarios to rank.")]
Failed = Annotated[
    list[str] | None, Option(metavar="NAME", help="Already down; costs no probability. Repeatable.")
]
Protect = Annotated[list[str] | None, Option(metavar="NAME", help="Cannot be a primary failure. Repeatable.")]
Require = Annotated[list[str] | None, Option(metavar="NAME", help="Must end faulty. Repeatable.")]
Cost = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="Replaces a function's cost. Repeatable.")
]
Interacting = Annotated[bool, Option("--interacting", help="Only failures that form one connected cascade.")]
Distinct = Annotated[
    bool, Option("--distinct", help="Only scenarios that share no primary failure with one above.")
]
MemoryLimit = Annotated[
    int | None,
    Option(metavar="MB", parser=whole, help="Memory that a search may add. Default: half the machine's."),
]
Threads = Annotated[int | None, Option(metavar="N", parser=whole, help="Default: all cores.")]
NoPresolve = Annotated[
    bool, Option("--no-presolve", help="Run the method on the model as it is, for comparisons.")
]


def costs(words: list[str] | None) -> dict[str, float]:
    costs: dict[str, float] = {}
    for word in words or ():
        name, equals, value = word.rpartition("=")
        if not equals:
            raise InputError(f"--cost takes NAME=VALUE, not {word!r}")
        if name in costs:
            raise InputError(f"--cost gives {name!r} twice")
        costs[name] = values.cost(value.strip(), f"the cost of {name!r}")
    return costs


def schedule(words: list[str], functions: Container[str]) -> dict[str, int]:
    """A name may itself hold an @, so the whole word is tried first. The earliest step of a name counts."""
    schedule: dict[str, int] = {}
    for word in words:
        name, at, text = word.rpartition("@")
        if word in functions or not at or not (name in functions or text.isdigit()):
            name, text = word, "0"
        step = values.whole(text, f"the step of {name!r}", least=0)
        schedule[name] = min(step, schedule.get(name, step))
    return schedule
