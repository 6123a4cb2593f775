"""Times simulation and Markov chains beside peers, and prints a Markdown table. It needs stormpy."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from measure import FPSEARCH, row, run

import fpsearch
from fpsearch.gts import interpreter

STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
formulas = stormpy.parse_properties(sys.argv[2], program)
model = stormpy.build_model(program)
print([stormpy.model_checking(model, one)[model.initial_states[0]] for one in formulas])
"""
QUESTIONS = {"ever": 'P=? [F<=1000 "down"]', "both": 'P=? [F<=1000 "down"]; P=? [F[1000,1000] "down"]'}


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


def simulated(model: fpsearch.GTS, histories: int) -> float:
    """Returns the firings per second of `simulate` on one core."""
    start = time.perf_counter()
    return fpsearch.simulate(model, mission_time=1000, histories=histories, threads=1).firings / (
        time.perf_counter() - start
    )


def interpreted(model: fpsearch.GTS) -> float:
    """Returns the firings per second of the plain interpreter."""
    state, start = interpreter.initial(model), time.perf_counter()
    for _ in range(200):
        state = interpreter.fire(model, state, interpreter.enabled(model, state)[0])
    return 200 / (time.perf_counter() - start)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    row("job", "fpsearch", "peer", "time ÷ peer's")
    row(*["---"] * 4)
    with tempfile.TemporaryDirectory() as scratch:
        for units, histories in (16, 200_000), (1000, 3000):
            model = fpsearch.load(altarica(units, Path(scratch)))
            ours, peer = max(simulated(model, histories) for _ in range(8)), interpreted(model)
            job = f"`simulate`, {units:,} units, one core"
            row(
                job,
                f"{ours / 1e6:.1f} million firings/s",
                f"the interpreter: {peer:,.0f}/s",
                f"1/{ours / peer:,.0f}",
            )
        for units, asked in (16, "ever"), (16, "both"), (20, "both"):
            repeat = 3 if units < 20 else 1
            model, chain = altarica(units, Path(scratch)), prism(units, Path(scratch))
            one = run(*FPSEARCH, "markov", model, "--mission-time", 1000, repeat=repeat)
            other = run(sys.executable, "-c", STORM, chain, QUESTIONS[asked], repeat=repeat)
            # A child inherits this process's peak memory, so only a large peak means anything.
            ours, theirs = f"{one.seconds:.1f} s", f"{other.seconds:.1f} s"
            if units == 20:
                ours += f", {one.megabytes:,.0f} MB"
                theirs += f", {other.megabytes:,.0f} MB"
            peer = f"stormpy, {'`ever` alone' if asked == 'ever' else '`ever` and `at_end`'}: {theirs}"
            row(f"`markov`, {2**units:,} states", ours, peer, f"{one.seconds / other.seconds:.1f}")
