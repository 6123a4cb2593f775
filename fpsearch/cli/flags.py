"""The flags that several commands share, and the words that need parsing."""

from __future__ import annotations

from collections.abc import Container
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from fpsearch.cli.groups import FlagGroup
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


def stopping(outcome: str) -> Any:
    return Option(metavar="SECONDS", parser=number, help=f"Stop after so long, {outcome}.")


def writing(purpose: str) -> Any:
    return Option("-o", "--output", metavar="FILE", help=purpose)


Model = Annotated[
    str,
    Argument(
        metavar="MODEL",
        help="A dataset, or a YAML, JSON, CSV, xlsx, EPANET, MATPOWER, GraphML, GML, edge list, FRAM, "
        "Open-PSA, AltaRica, SimfiaNeo, cut set or study file.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
Output = Annotated[Path | None, writing("Also write a .json, .csv or .xlsx file, or a figure as .html.")]
Table = Annotated[Path | None, writing("Also write a .json, .csv or .xlsx file.")]
MissionTime = Annotated[
    float | None,
    Option(
        metavar="TIME", parser=number, help="The length of the mission, in the unit of the failure rates."
    ),
]
Budget = Annotated[
    float,
    Option(metavar="B", parser=number, help="For protection. A function costs 1, or its protection_cost."),
]
Target = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="A gate, function or observer, or a condition in AltaRica. Default: the only top one.",
    ),
]
Threads = Annotated[int | None, Option(metavar="N", parser=whole, help="Default: all cores.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread the work over the Dask cluster of this scheduler.")
]
Top = Annotated[int, Option(metavar="N", parser=whole, help="How many scenarios to rank.")]
MaxOrder = Annotated[
    int | None,
    Option(metavar="N", parser=whole, help="Most primary failures in a scenario, set or sequence."),
]
Seed = Annotated[int, Option(metavar="N", parser=whole, help="The same seed gives the same random numbers.")]
Curve = Annotated[
    int | None, Option(metavar="N", parser=whole, help="Add N even dates from 0 to the mission time.")
]
MemoryLimit = Annotated[
    int | None, Option(metavar="MB", parser=whole, help="Memory that the work may add. Default: 3000.")
]


def _names(purpose: str, metavar: str = "NAME") -> Any:
    return Option(metavar=metavar, help=f"{purpose} Repeatable.")


def _reading(
    attributes: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Probabilities, rates and costs by name, pattern or type: a table or YAML."
        ),
    ] = None,
    source: Annotated[
        list[str] | None, _names("A source, by label or id; makes a graph a supply network.", metavar="NODE")
    ] = None,
    edges: Annotated[
        Path | None, Option(metavar="FILE", help="A table of edges; MODEL is then the table of nodes.")
    ] = None,
    fails_when: Annotated[
        str | None,
        Option(
            metavar="any|all|K",
            help="How many faulty parents break a function of a graph, table or FRAM model.",
        ),
    ] = None,
    reverse: Annotated[bool, Option("--reverse", help="Edges run from a dependant to its parent.")] = False,
    no_tank_sources: Annotated[
        bool, Option("--no-tank-sources", help="In EPANET, only reservoirs are sources.")
    ] = False,
    demand: Annotated[
        str | None,
        Option(metavar="mean|base", help="In EPANET, the demand that a junction costs. Default: mean."),
    ] = None,
    closed_links: Annotated[
        str | None,
        Option(
            metavar="closed|available",
            help="Whether links that the file has out of service can supply. Default: closed.",
        ),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The one sheet of a workbook to read.")] = None,
    also: Annotated[
        list[Path] | None, _names("A further file of an Open-PSA or AltaRica model.", metavar="FILE")
    ] = None,
    main: Annotated[
        str | None, Option(metavar="NAME", help="The top block, class or node of an AltaRica model.")
    ] = None,
    phase: Annotated[str | None, Option(metavar="NAME", help="The phase of a SimfiaNeo project.")] = None,
    observer: Annotated[
        list[str] | None, _names("Adds an observer to an AltaRica model.", "NAME=CONDITION")
    ] = None,
    repair: Annotated[
        list[str] | None, _names("An AltaRica event that is a repair; * matches any text.", "EVENT")
    ] = None,
    no_repair: Annotated[list[str] | None, _names("One that only looks like a repair.", "EVENT")] = None,
    role: Annotated[
        list[str] | None,
        _names("Makes an AltaRica event a failure, a repair or nominal; * matches any text.", "EVENT=ROLE"),
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Code page of files that are not Unicode, such as cp1251.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="Decimal mark, where a table's 1.500 could be either.")
    ] = None,
) -> dict[str, Any]:
    return {
        "attributes": attributes,
        "sources": source,
        "edges": edges,
        "fails_when": fails_when,
        "reverse": reverse,
        "tank_sources": not no_tank_sources,
        "demand": demand,
        "closed_links": closed_links,
        "sheet": sheet,
        "also": also or (),
        "main": main,
        "phase": phase,
        "observers": dict(map(_observer, observer or ())),
        "repairs": repair or (),
        "no_repairs": no_repair or (),
        "roles": pairs(role, "--role", "EVENT=ROLE"),
        "encoding": encoding,
        "decimal": decimal,
    }


def _question(
    p0: Annotated[
        float | None,
        Option(
            metavar="P",
            parser=number,
            help="Least probability of a scenario. Default: the model's p0; 0 lifts it.",
        ),
    ] = None,
    max_order: MaxOrder = None,
    failed: Annotated[list[str] | None, _names("Already down; costs no probability.")] = None,
    protect: Annotated[list[str] | None, _names("Cannot be a primary failure.")] = None,
    require: Annotated[list[str] | None, _names("Must end faulty.")] = None,
    cost: Annotated[list[str] | None, _names("Replaces a function's cost.", metavar="NAME=VALUE")] = None,
    interacting: Annotated[
        bool, Option("--interacting", help="Only failures that form one connected cascade.")
    ] = False,
    distinct: Annotated[
        bool, Option("--distinct", help="Only scenarios that share no primary failure with one above.")
    ] = False,
    mission_time: MissionTime = None,
) -> dict[str, Any]:
    return {
        "p0": p0,
        "max_order": max_order,
        "failed": failed,
        "protect": protect,
        "require": require,
        "cost": _costs(cost),
        "interacting": interacting,
        "distinct": distinct,
        "mission_time": mission_time,
    }


def _effort(
    memory_limit: Annotated[
        int | None,
        Option(metavar="MB", parser=whole, help="Memory that the work may add. Default: half the machine's."),
    ] = None,
    threads: Threads = None,
    no_presolve: Annotated[
        bool, Option("--no-presolve", help="Run the method on the model as it is, for comparisons.")
    ] = False,
) -> dict[str, Any]:
    return {"memory_limit": memory_limit, "threads": threads, "presolve": not no_presolve}


def _method(
    method: Annotated[
        str,
        Option(
            metavar="NAME", help="auto, naive, bnb or cpsat (all exact), or dfg (interacting scenarios only)."
        ),
    ] = "auto",
    top: Annotated[
        int | None, Option(metavar="N", parser=whole, help="How many rows to rank. Default: 10.")
    ] = None,
    time_limit: Annotated[float | None, stopping("with the best found so far")] = None,
) -> dict[str, Any]:
    return {"method": method, "time_limit": time_limit} | ({} if top is None else {"top": top})


def _search(
    question: Question,
    method: Annotated[dict[str, Any], FlagGroup(_method)],
    effort: Resources,
    long_run: LongRun,
) -> dict[str, Any]:
    return question | method | effort | long_run


def _limits(
    time_limit: Annotated[float | None, stopping("with an error or with bounds")] = None,
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
) -> dict[str, Any]:
    return {"time_limit": time_limit, "memory_limit": memory_limit, "threads": threads}


def _subject(*, target: Target = None, mission_time: MissionTime = None, limits: Limits) -> dict[str, Any]:
    return {"target": target, "mission_time": mission_time, **limits}


def _long_run(
    scheduler: Scheduler = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save the work here as it goes. The same command resumes.")
    ] = None,
) -> dict[str, Any]:
    return {"scheduler": scheduler, "checkpoint": checkpoint}


LongRun = Annotated[dict[str, Any], FlagGroup(_long_run)]
Limits = Annotated[dict[str, Any], FlagGroup(_limits)]
TargetOptions = Annotated[dict[str, Any], FlagGroup(_subject)]
"""The keyword arguments that `cutsets` and `probability` share."""
Reading = Annotated[dict[str, Any], FlagGroup(_reading)]
"""The keyword arguments of `load`."""
Question = Annotated[dict[str, Any], FlagGroup(_question)]
"""Those of `search` that decide what a ranking means."""
Resources = Annotated[dict[str, Any], FlagGroup(_effort)]
Search = Annotated[dict[str, Any], FlagGroup(_search)]
"""All keyword arguments of `search`."""


def points(curve: int | None, output: Path | None, default: int) -> int | None:
    """A figure needs a curve, so asking for the one asks for the other."""
    return default if curve is None and output is not None and output.suffix.lower() == ".html" else curve


def _observer(word: str) -> tuple[str, str]:
    name, _, condition = (part.strip() for part in word.partition("="))
    if not (name and condition) or condition[0] == "=":
        raise InputError(f"--observer takes NAME=CONDITION, not {word!r}")
    return name, condition


def pairs(words: list[str] | None, flag: str, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for word in words or ():
        name, equals, value = word.rpartition("=")
        if not equals:
            raise InputError(f"{flag} takes {form}, not {word!r}")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice")
        found[name] = value.strip()
    return found


def _costs(words: list[str] | None) -> dict[str, float]:
    given = pairs(words, "--cost", "NAME=VALUE")
    return {name: values.cost(value, f"the cost of {name!r}") for name, value in given.items()}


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
