"""Defines the groups of flags that commands share.

The parameters of each function here become flags, and the command receives the dictionary that it returns.
"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fpsearch.cli.flag_values import costs, number, observer_definition, pairs, whole
from fpsearch.cli.flags import (
    MaxOrder,
    MemoryLimit,
    MissionTime,
    Scheduler,
    Target,
    Threads,
    time_limit_option,
)
from fpsearch.cli.grouping import FlagGroup
from fpsearch.cli.physics_flag import physics_choice


def _repeatable(purpose: str, metavar: str = "NAME") -> Any:
    """Returns a flag that may be given several times."""
    return Option(metavar=metavar, help=f"{purpose} Repeatable.")


def _reading(
    attributes: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Probabilities, rates and costs by name, pattern or type: a table or YAML."
        ),
    ] = None,
    source: Annotated[
        list[str] | None,
        _repeatable("A source, by label or id; makes a graph a supply network.", metavar="NODE"),
    ] = None,
    edges: Annotated[
        Path | None, Option(metavar="FILE", help="A table of edges; MODEL is then the table of nodes.")
    ] = None,
    fails_when: Annotated[
        str | None,
        Option(
            metavar="any|all|K",
            help="How many faulty parents break a node of a graph, table or FRAM model.",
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
    physics: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What counts as lost: connectivity (what is cut off), capacity or dc (also what cannot be "
            "delivered), hydraulic (by EPANET), or MODULE:FUNCTION (a simulator of your own).",
        ),
    ] = None,
    duration: Annotated[
        float | None,
        Option(metavar="HOURS", parser=number, help="How long hydraulic simulates. Default: 24."),
    ] = None,
    pressure: Annotated[
        float | None,
        Option(
            metavar="P",
            parser=number,
            help="Under hydraulic, what full demand needs, in the file's unit. Default: its own, or 20 psi.",
        ),
    ] = None,
    valves: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="In EPANET, a table of isolation valves by link and node. A broken pipe shuts its segment.",
        ),
    ] = None,
    break_rate: Annotated[
        str | None,
        Option(
            metavar="RATE",
            help="In EPANET, pipe breaks a year, such as 0.2/km or 25/100mi; a bare number is per km. "
            "--mission-time is then in years.",
        ),
    ] = None,
    empty_tanks: Annotated[
        str | None,
        Option(
            metavar="dry|supply",
            help="With supply, hydraulic keeps EPANET 2.2's fault that empty tanks give water. Default: dry.",
        ),
    ] = None,
    rating: Annotated[
        str | None, Option(metavar="a|b|c", help="In a grid, the rating that limits a branch. Default: a.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The one sheet of a workbook to read.")] = None,
    also: Annotated[
        list[Path] | None, _repeatable("A further file of an Open-PSA or AltaRica model.", metavar="FILE")
    ] = None,
    main: Annotated[
        str | None, Option(metavar="NAME", help="The top block, class or node of an AltaRica model.")
    ] = None,
    phase: Annotated[str | None, Option(metavar="NAME", help="The phase of a SimfiaNeo project.")] = None,
    observer: Annotated[
        list[str] | None, _repeatable("Adds an observer to an AltaRica model.", "NAME=CONDITION")
    ] = None,
    repair: Annotated[
        list[str] | None, _repeatable("An AltaRica event that is a repair; * matches any text.", "EVENT")
    ] = None,
    no_repair: Annotated[
        list[str] | None, _repeatable("An AltaRica event that only looks like a repair.", "EVENT")
    ] = None,
    role: Annotated[
        list[str] | None,
        _repeatable(
            "Makes an AltaRica event a failure, a repair or nominal; * matches any text.", "EVENT=ROLE"
        ),
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Code page of files that are not Unicode, such as cp1251.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="Decimal mark, where a table's 1.500 could be either.")
    ] = None,
) -> dict[str, Any]:
    """Returns the keyword arguments of `load`."""
    return {
        "attributes": attributes,
        "sources": source,
        "edges": edges,
        "fails_when": fails_when,
        "reverse": reverse,
        "tank_sources": not no_tank_sources,
        "demand": demand,
        "closed_links": closed_links,
        "physics": physics_choice(physics),
        "duration": duration,
        "pressure": pressure,
        "empty_tanks": empty_tanks,
        "valves": valves,
        "break_rate": break_rate,
        "rating": rating,
        "sheet": sheet,
        "also": also or (),
        "main": main,
        "phase": phase,
        "observers": dict(map(observer_definition, observer or ())),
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
    failed: Annotated[list[str] | None, _repeatable("Already down; costs no probability.")] = None,
    protect: Annotated[list[str] | None, _repeatable("Cannot be a primary failure.")] = None,
    require: Annotated[list[str] | None, _repeatable("Must end faulty.")] = None,
    cost: Annotated[
        list[str] | None, _repeatable("Replaces the cost of this name.", metavar="NAME=VALUE")
    ] = None,
    interacting: Annotated[
        bool, Option("--interacting", help="Only failures that form one connected cascade.")
    ] = False,
    distinct: Annotated[
        bool, Option("--distinct", help="Only scenarios that share no primary failure with one above.")
    ] = False,
    varied: Annotated[
        bool, Option("--varied", help="Only scenarios that bring down something that none above does.")
    ] = False,
    mission_time: MissionTime = None,
) -> dict[str, Any]:
    """Returns the keyword arguments of `search` that decide which scenarios count and what they cost."""
    return {
        "p0": p0,
        "max_order": max_order,
        "failed": failed,
        "protect": protect,
        "require": require,
        "cost": costs(cost),
        "interacting": interacting,
        "distinct": distinct,
        "varied": varied,
        "mission_time": mission_time,
    }


def _resources(
    memory_limit: Annotated[
        int | None,
        Option(metavar="MB", parser=whole, help="Memory that the work may add. Default: half the machine's."),
    ] = None,
    threads: Threads = None,
    no_presolve: Annotated[
        bool, Option("--no-presolve", help="Run the method on the model as it is, for comparisons.")
    ] = False,
) -> dict[str, Any]:
    """Returns the keyword arguments of `search` for memory, threads and presolve."""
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
    time_limit: Annotated[float | None, time_limit_option("with the best found so far")] = None,
    simulation_timeout: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            parser=number,
            help="When one run of a simulator counts as hung. Default: 50 times the slowest so far.",
        ),
    ] = None,
) -> dict[str, Any]:
    """Returns the keyword arguments of `search` for the method, the number of rows and the time limits."""
    options: dict[str, Any] = {
        "method": method,
        "time_limit": time_limit,
        "simulation_timeout": simulation_timeout,
    }
    if top is not None:
        options["top"] = top
    return options


def _search(
    question: Question,
    method: Annotated[dict[str, Any], FlagGroup(_method)],
    resources: Resources,
    long_run: LongRun,
) -> dict[str, Any]:
    """Returns all keyword arguments of `search`."""
    return question | method | resources | long_run


def _limits(
    time_limit: Annotated[float | None, time_limit_option("with an error or with bounds")] = None,
    memory_limit: MemoryLimit = None,
    threads: Threads = None,
) -> dict[str, Any]:
    """Returns the limits on time, memory and threads."""
    return {"time_limit": time_limit, "memory_limit": memory_limit, "threads": threads}


def _target_options(
    *, target: Target = None, mission_time: MissionTime = None, limits: Limits
) -> dict[str, Any]:
    """Returns the keyword arguments that `cutsets` and `probability` share."""
    return {"target": target, "mission_time": mission_time, **limits}


def _long_run(
    scheduler: Scheduler = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save the work here as it goes. The same command resumes.")
    ] = None,
) -> dict[str, Any]:
    """Returns the keyword arguments for a cluster and a checkpoint."""
    return {"scheduler": scheduler, "checkpoint": checkpoint}


LongRun = Annotated[dict[str, Any], FlagGroup(_long_run)]
Limits = Annotated[dict[str, Any], FlagGroup(_limits)]
TargetOptions = Annotated[dict[str, Any], FlagGroup(_target_options)]
Reading = Annotated[dict[str, Any], FlagGroup(_reading)]
Question = Annotated[dict[str, Any], FlagGroup(_question)]
Resources = Annotated[dict[str, Any], FlagGroup(_resources)]
Search = Annotated[dict[str, Any], FlagGroup(_search)]
