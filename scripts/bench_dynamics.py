"""Times simulation and Markov chains beside peers, and prints a Markdown table. The chains need stormpy."""

import argparse
import logging
import random
import sys
import tempfile
import time
from pathlib import Path

from measure import FPSEARCH, MODELS, row, run

import fpsearch
from fpsearch.altarica.to_gts import timed_system
from fpsearch.gts import interpreter
from fpsearch.model.study_model import model_over_time

STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
formulas = stormpy.parse_properties(sys.argv[2], program)
model = stormpy.build_model(program)
print([stormpy.model_checking(model, one)[model.initial_states[0]] for one in formulas])
"""
QUESTIONS = {"ever": 'P=? [F<=1000 "down"]', "both": 'P=? [F<=1000 "down"]; P=? [F[1000,1000] "down"]'}
PRODUCTION = """
domain Mode { WORKING, FAILED, SERVICED }
class Unit
  Mode mode (init = WORKING);
  Real inflow, outflow (reset = 0);
  event failure (delay = exponential(1e-3));
  event repair (delay = uniform(12, 48));
  event service (delay = Dirac(720), policy = memory);
  event restart (delay = Dirac(8));
  transition
    failure: mode == WORKING -> mode := FAILED;
    repair: mode == FAILED -> mode := WORKING;
    service: mode == WORKING -> mode := SERVICED;
    restart: mode == SERVICED -> mode := WORKING;
  assertion
    outflow := if mode == WORKING then min(inflow, 45) else 0;
end
class Stage
  Unit A, B, C;
  Real inflow, outflow, share (reset = 0);
  assertion
    share := inflow / max(1, #(A.mode == WORKING, B.mode == WORKING, C.mode == WORKING));
    A.inflow := share; B.inflow := share; C.inflow := share;
    outflow := 0.99 * (A.outflow + B.outflow + C.outflow);
end
block Plant
  Stage S1, S2, S3, S4;
  assertion
    S1.inflow := 100; S2.inflow := S1.outflow; S3.inflow := S2.outflow; S4.inflow := S3.outflow;
  observer Real production = S4.outflow;
end
"""
"""A production line, with arithmetic in its flows and with timers."""
PUBLISHED = [
    ("altarica3/PetriNets.alt", "engine != WORKING", 200_000),
    ("dataflow/Electrical_System.altarica", "LS_1_1", 300_000),
    ("simfia/EPS_NuclearPlant.simfia", "LossOfBothLHAandLHB", 100_000),
    ("simfia/Wheel_Brake_System.simfia", "Loss_of_Braking", 60_000),
    ("simfia/ARP4761A_Second_Example.simfia", "Loss_of_control", 1_000_000),
    ("simfia/AIDA_V4_5_functional.simfia", "FC1_CAT_Uncontrolled_drone_crash_in_unauthorized_arez", 150_000),
    ("simfia/AIDA_V4_5_physical.simfia", "FC_CAT_Uncontrolled_drone_in_unauthorized_area", 100_000),
]
"""Each published model has a target and a number of histories."""
LONG_MISSION = 10_000
"""Within the few hours of a flight, most histories of the aircraft would have no failure."""


def altarica(units: int, folder: Path) -> Path:
    """Writes an AltaRica model of repairable units, and returns its path."""
    names = [f"U{number}" for number in range(units)]
    (path := folder / f"{units}.alt").write_text(f"""class Unit Boolean up (init = true);
event failure (delay = exponential(1e-3)); event repair (delay = exponential(0.1));
transition failure: up -> up := false; repair: not up -> up := true; end
block Plant Unit {", ".join(names)};
observer Boolean down = #({", ".join(f"not {name}.up" for name in names)}) >= {3 + units // 60}; end""")
    return path


def prism(units: int, folder: Path) -> Path:
    """Writes the same model in the PRISM language, and returns its path."""
    module = (
        "module M{0} d{0} : [0..1]; [] d{0}=0 -> 1e-3 : (d{0}'=1); [] d{0}=1 -> 0.1 : (d{0}'=0); endmodule\n"
    )
    label = f'label "down" = {" + ".join(f"d{number}" for number in range(units))} >= 3;'
    (path := folder / f"{units}.prism").write_text(
        f"ctmc\n{''.join(map(module.format, range(units)))}{label}"
    )
    return path


def simulated(model: fpsearch.GTS, target: str, mission_time: float, histories: int) -> float:
    """Returns the firings per second of `simulate` on one core."""
    start = time.process_time()
    found = fpsearch.simulate(model, target=target, mission_time=mission_time, histories=histories, threads=1)
    return found.firings / (time.process_time() - start)


def interpreted(model: fpsearch.GTS) -> float:
    """Returns the firings per second of the plain interpreter, which starts again at a dead end."""
    first, choose = interpreter.initial(model), random.Random(0).choice
    state, firings, start = first, 0, time.process_time()
    while firings < 200:
        if enabled := interpreter.enabled(model, state):
            state, firings = interpreter.fire(model, state, choose(enabled)), firings + 1
        else:
            state = first
    return firings / (time.process_time() - start)


def simulation_row(name: str, path: Path, target: str, mission_time: float, histories: int) -> None:
    """Prints the best of eight simulations of a model beside the interpreter."""
    model = timed_system(model_over_time(fpsearch.load(path), mission_time)[0])
    ours = max(simulated(model, target, mission_time, histories) for _ in range(8))
    peer = interpreted(model)
    row(
        f"`simulate`, {name}, one core",
        f"{ours / 1e6:.1f} million firings/s",
        f"the interpreter: {peer:,.0f}/s",
        f"1/{ours / peer:,.0f}",
    )


def simulation_rows(folder: Path) -> None:
    """Prints the rows of the generated models, and of the published models that are here."""
    for units, histories in (16, 200_000), (1000, 3000):
        simulation_row(f"{units:,} units", altarica(units, folder), "down", 1000, histories)
    (line := folder / "production.alt").write_text(PRODUCTION)
    simulation_row("a production line", line, "production", LONG_MISSION, 4000)
    for name, target, histories in PUBLISHED:
        if (path := MODELS / name).exists():
            simulation_row(f"`{path.stem}`", path, target, LONG_MISSION, histories)
        else:
            print(f"skipped: {path} is not here", file=sys.stderr)


def markov_rows(folder: Path) -> None:
    """Prints the rows of `markov` beside stormpy."""
    for units, asked in (16, "ever"), (16, "both"), (20, "both"):
        repeat = 3 if units < 20 else 1
        model, chain = altarica(units, folder), prism(units, folder)
        one = run(*FPSEARCH, "markov", model, "--mission-time", 1000, repeat=repeat)
        other = run(sys.executable, "-c", STORM, chain, QUESTIONS[asked], repeat=repeat)
        # A child inherits this process's peak memory, so only a large peak means anything.
        ours, theirs = f"{one.seconds:.1f} s", f"{other.seconds:.1f} s"
        if units == 20:
            ours += f", {one.megabytes:,.0f} MB"
            theirs += f", {other.megabytes:,.0f} MB"
        peer = f"stormpy, {'`ever` alone' if asked == 'ever' else '`ever` and `at_end`'}: {theirs}"
        row(f"`markov`, {2**units:,} states", ours, peer, f"{one.seconds / other.seconds:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulation-only", action="store_true", help="leave out the Markov chains")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # the readers' remarks on the published models would break up the table
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    row("job", "fpsearch", "peer", "time ÷ peer's")
    row(*["---"] * 4)
    with tempfile.TemporaryDirectory() as scratch:
        simulation_rows(Path(scratch))
        if not arguments.simulation_only:
            markov_rows(Path(scratch))
