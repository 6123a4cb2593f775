"""Defines the commands that run a model: step by step, as sequences, and in time."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

import fpsearch
from fpsearch.cli import flag_groups, flag_values, flags
from fpsearch.cli.application import command
from fpsearch.cli.delivery import analyse, check_output, deliver, load_for
from fpsearch.cli.exit_status import FAILED
from fpsearch.model.names import visible

MaxStates = Annotated[
    int | None,
    typer.Option(metavar="N", parser=flag_values.whole, help="Most states to keep. Default: 2,000,000."),
]
Dates = Annotated[
    list[float] | None,
    typer.Option("--date", metavar="TIME", parser=flag_values.number, help="Add this date. Repeatable."),
]
TimeLimit = Annotated[float | None, flags.time_limit_option("with what is known by then")]


@command(example="fpsearch sequences com-mon-latched --target erroneous --max-order 3")
def sequences(
    model: flags.Model,
    *,
    target: flags.Target = None,
    max_order: flags.MaxOrder = None,
    every: Annotated[
        bool, typer.Option("--all", help="Not only the minimal ones, and with their immediate events.")
    ] = False,
    with_immediate: Annotated[
        bool,
        typer.Option("--with-immediate", help="Immediate events count in what is minimal, as in SimfiaNeo."),
    ] = False,
    time_limit: Annotated[float | None, flags.time_limit_option("with the orders that are done")] = None,
    memory_limit: flags.MemoryLimit = None,
    as_json: flags.Json = False,
    output: flags.Table = None,
    reading: flag_groups.Reading,
) -> None:
    """List the orders of failures that reach a target."""
    options = {
        "target": target,
        "max_order": max_order,
        "all": every,
        "with_immediate": with_immediate,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
    }
    analyse(fpsearch.sequences, fpsearch.Sequences, model, options, as_json, output, reading)


@command(example="fpsearch step com-mon-latched --fire F1.corruption")
def step(
    model: flags.Model,
    *,
    fire: Annotated[
        list[str] | None, typer.Option(metavar="EVENT", help="Fire it, and do not ask. Repeatable.")
    ] = None,
    script: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Replay a scenario; exit with 1 if an expectation fails."),
    ] = None,
    watch: Annotated[
        list[str] | None, typer.Option(metavar="EXPRESSION", help="Show its value. Repeatable.")
    ] = None,
    manual: Annotated[
        bool, typer.Option("--manual", help="Immediate events do not fire by themselves.")
    ] = False,
    as_json: flags.Json = False,
    output: Annotated[
        Path | None, flags.output_option("Also write a .steps scenario, or a .json, .csv or .xlsx file.")
    ] = None,
    reading: flag_groups.Reading,
) -> None:
    """Fire the events of an AltaRica model one by one.

    Without --fire, --script or --json it takes commands from the keyboard or a pipe.
    """
    from fpsearch.cli.stepping import Session
    from fpsearch.dynamics.script import replay
    from fpsearch.formats.load_context import LoadContext

    check_output(output, fpsearch.Stepper, script)
    stepper = fpsearch.step(load_for(output, fpsearch.Stepper, model, reading), manual=manual)
    stepper.watch(*(watch or ()))
    if not (fire or script or as_json):
        session = Session(stepper)
        session.cmdloop()
        deliver(stepper, False, output, show=lambda: None)
        raise typer.Exit(FAILED if session.failures and not sys.stdin.isatty() else 0)
    failures = []
    if script is not None:
        texts = LoadContext(encoding=reading["encoding"])
        with texts.about(script):
            failures = replay(stepper, texts.text(script), str(script))
    if not failures:
        stepper.fire(*(fire or ()))
    deliver(stepper, as_json, output)
    for failure in failures:
        print(f"fails: {visible(str(failure))}", file=sys.stderr)
    raise typer.Exit(FAILED if failures else 0)


@command(example="fpsearch simulate auto-test --mission-time 500")
def simulate(
    model: flags.Model,
    *,
    target: flags.Target = None,
    mission_time: flags.MissionTime = None,
    histories: Annotated[
        int | None,
        typer.Option(
            metavar="N", parser=flag_values.whole, help="Default: 100,000; with --precision, up to 1e9."
        ),
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            parser=flag_values.number,
            help="Stop once `ever` is known within this share, such as 0.01.",
        ),
    ] = None,
    rare: Annotated[
        bool, typer.Option("--rare", help="Importance sampling, for very small probabilities.")
    ] = False,
    dates: Dates = None,
    curve: flags.Curve = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show the events of one history instead.")] = False,
    seed: flags.Seed = 0,
    threads: flags.Threads = None,
    time_limit: TimeLimit = None,
    long_run: flag_groups.LongRun,
    as_json: flags.Json = False,
    output: flags.Output = None,
    reading: flag_groups.Reading,
) -> None:
    """Estimate a target's behaviour in time from random histories."""
    options = {
        "target": target,
        "mission_time": mission_time,
        "dates": dates or (),
        "curve": flag_values.curve_points(curve, output, 51),
    }
    sampling = {"histories": histories, "precision": precision, "rare": rare, "trace": trace, "seed": seed}
    limits = {"threads": threads, "time_limit": time_limit, **long_run}
    analyse(
        fpsearch.simulate,
        fpsearch.Simulation,
        model,
        {**options, **sampling, **limits},
        as_json,
        output,
        reading,
    )


@command(example="fpsearch markov auto-test --mission-time 500")
def markov(
    model: flags.Model,
    *,
    target: flags.Target = None,
    mission_time: flags.MissionTime = None,
    dates: Dates = None,
    curve: flags.Curve = None,
    max_states: MaxStates = None,
    time_limit: TimeLimit = None,
    as_json: flags.Json = False,
    output: Annotated[
        Path | None,
        flags.output_option("Also write a .json, .csv, .xlsx or .html file, or the chain as .prism."),
    ] = None,
    reading: flag_groups.Reading,
) -> None:
    """Solve a model's Markov chain exactly.

    Its events must be exponential or immediate. Without --mission-time, only the long run is solved.
    """
    options = {
        "target": target,
        "mission_time": mission_time,
        "dates": dates or (),
        "curve": flag_values.curve_points(curve, output, 51),
    }
    limits = {"max_states": max_states, "time_limit": time_limit}
    analyse(fpsearch.markov, fpsearch.Markov, model, {**options, **limits}, as_json, output, reading)


@command(example="fpsearch verify com-mon-latched --never erroneous")
def verify(
    model: flags.Model,
    *,
    never: Annotated[
        str | None, typer.Option(metavar="CONDITION", help="It holds in no reachable state.")
    ] = None,
    always: Annotated[
        str | None, typer.Option(metavar="CONDITION", help="It holds in every reachable state.")
    ] = None,
    reachable: Annotated[
        str | None, typer.Option(metavar="CONDITION", help="It holds in some reachable state.")
    ] = None,
    no_deadlock: Annotated[bool, typer.Option("--no-deadlock", help="Some event is always enabled.")] = False,
    max_states: MaxStates = None,
    time_limit: TimeLimit = None,
    as_json: flags.Json = False,
    output: Annotated[
        Path | None, flags.output_option("Also write the trace as .steps, or a .json, .csv or .xlsx file.")
    ] = None,
    reading: flag_groups.Reading,
) -> None:
    """Check a property over all reachable states.

    Exits with status 1 if it fails, or is not known to hold.
    """
    asked = {"never": never, "always": always, "reachable": reachable, "no_deadlock": no_deadlock}
    limits = {"max_states": max_states, "time_limit": time_limit}
    verdict = analyse(fpsearch.verify, fpsearch.Verdict, model, {**asked, **limits}, as_json, output, reading)
    if not verdict.holds:
        raise typer.Exit(FAILED)
