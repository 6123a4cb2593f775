"""Times the reading of tables and networks beside peers that only parse them, and prints a Markdown table."""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import FPSEARCH, MODELS, Run, row, run, synthetic

PEERS = {
    ".csv": ("`pandas.read_csv`", "import pandas; pandas.read_csv(path)"),
    ".xlsx": (
        "`pandas.read_excel`, by calamine",
        "import pandas; pandas.read_excel(path, engine='calamine')",
    ),
    ".inp": ("WNTR", "import wntr; wntr.network.WaterNetworkModel(path)"),
    ".m": ("matpowercaseframes", "import matpowercaseframes; matpowercaseframes.CaseFrames(path)"),
}


def python(program: str, path: Path) -> Run:
    """Times a Python program that finds the file's name in its variable `path`."""
    return run(sys.executable, "-c", f"import sys; path = sys.argv[1]; {program}", path, repeat=3)


def measure(path: Path) -> None:
    """Times `load`, `check` and the peer on one file, and prints their row."""
    name, program = PEERS[path.suffix]
    ours, peer = python("import fpsearch; fpsearch.load(path)", path), python(program, path)
    check = run(*FPSEARCH, "check", path, repeat=3)
    load, whole, theirs = (f"{one.seconds:.1f} s, {one.megabytes:.0f} MB" for one in (ours, check, peer))
    row(f"`{path.name}`", load, whole, f"{name}: {theirs}", f"{ours.seconds / peer.seconds:.1f}")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    row("file", "`load`", "`fpsearch check`", "peer", "`load` ÷ peer")
    row(*["---"] * 5)
    with tempfile.TemporaryDirectory() as scratch:
        source = synthetic("mixed", 100_000, Path(scratch))
        for ending in ".csv", ".xlsx":
            run(*FPSEARCH, "convert", source, source.with_suffix(ending))
            measure(source.with_suffix(ending))
    for network in "epanet/BWSN_Network_2.inp", "matpower/case9241pegase.m":
        measure(MODELS / network)
