"""Times start-up, loading and enumeration beside peers, and prints a Markdown table. It needs g++."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import FPSEARCH, row, run, synthetic

import fpsearch

PYTHON = (sys.executable, "-c")


def start_up() -> None:
    """Times two short commands beside the import of the library that each of them needs."""
    for job, words, library in (
        ("`--help`", ["--help"], "typer"),
        ("wind farm, whole process", ["search", "wind-farm"], "numpy"),
    ):
        ours, peer = (
            run(*FPSEARCH, *words, repeat=7).seconds,
            run(*PYTHON, f"import {library}", repeat=7).seconds,
        )
        row(job, f"{ours:.2f} s", f"importing {library}: {peer:.2f} s", f"{ours / peer:.1f}")


def first_run(folder: Path) -> None:
    """Times each method with an empty cache of compiled kernels, and then with a full one."""
    for method in "auto", "naive", "dfg", "bnb", "cpsat":
        command = (
            *FPSEARCH,
            "search",
            synthetic("layered", 400, folder),
            "--p0",
            "1e-3",
            "--method",
            method,
        )
        cold, warm = (run(*command, env={"NUMBA_CACHE_DIR": str(folder / method)}) for _ in range(2))
        if "Compiling" not in cold.stderr or "Compiling" in warm.stderr:
            sys.exit("the first run, and only that, must say that it compiles")
        row(
            f"first run of `{method}`",
            f"{cold.seconds:.1f} s",
            f"its second run: {warm.seconds:.1f} s",
            f"{cold.seconds / warm.seconds:.1f}",
        )


def loading(folder: Path) -> None:
    """Times the loading of large models beside a parser that only reads the same file."""
    peers = {
        ".json": ("`json.load`", "import json; json.load(open(sys.argv[1]))"),
        ".yaml": ("PyYAML's C loader", "import yaml; yaml.load(open(sys.argv[1]), yaml.CSafeLoader)"),
    }
    for family in "layered", "mixed":
        source = synthetic(family, 100_000, folder)
        run(*FPSEARCH, "convert", source, source.with_suffix(".yaml"))
        for ending, (name, program) in peers.items():
            path = source.with_suffix(ending)
            ours = run(*PYTHON, "import fpsearch, sys; fpsearch.load(sys.argv[1])", path, repeat=3)
            peer = run(*PYTHON, f"import sys; {program}", path)
            figures = [f"{one.seconds:.1f} s, {one.megabytes:.0f} MB" for one in (ours, peer)]
            row(
                f"load `{path.name}`",
                figures[0],
                f"{name}: {figures[1]}",
                f"{ours.seconds / peer.seconds:.1f}",
            )


def enumeration(folder: Path) -> None:
    """Times `--method naive` beside the same enumeration in C++, and checks that they agree."""
    path, program = synthetic("layered", 1000, folder), folder / "peer"
    run("g++", "-O2", "-o", program, Path(__file__).with_name("naive_peer.cpp"))
    text = peer_input(fpsearch.load(path), p0=1e-3)
    outputs = [subprocess.check_output([program], input=text, text=True).split() for _ in range(5)]
    impact, sets, peer_seconds = min(tuple(map(float, output)) for output in outputs)
    command = (
        *FPSEARCH,
        "search",
        path,
        "--p0",
        "1e-3",
        "--method",
        "naive",
        "--no-presolve",
        "--threads",
        1,
        "--json",
    )
    ours = min(
        (json.loads(run(*command).stdout) for _ in range(5)), key=lambda result: result["stats"]["seconds"]
    )
    if (ours["bound"], ours["stats"]["evaluated"]) != (impact, sets):
        sys.exit("naive and its peer disagree")
    seconds = ours["stats"]["seconds"]
    rates = [f"{sets / time / 1e6:.0f} million sets/s" for time in (seconds, peer_seconds)]
    row(
        "`naive` on layered-1000, one core",
        rates[0],
        f"plain C++: {rates[1]}",
        f"{seconds / peer_seconds:.1f}",
    )


def peer_input(model: fpsearch.FunctionModel, p0: float) -> str:
    """Returns the model as the list of numbers that naive_peer.cpp reads."""
    index = {name: position for position, name in enumerate(model.functions)}
    rules = [(index[name], rule) for name, function in model.functions.items() for rule in function.rules()]
    numbers: list[float] = [len(index), len(rules), -math.log(p0 * (1 - 1e-9))]
    for function in model.functions.values():
        numbers += [function.cost, -math.log(function.probability) if function.probability else 1e9]
    for target, rule in rules:
        numbers += [target, rule.threshold, len(rule.members), *(index[name] for name in rule.members)]
    return " ".join(map(str, numbers))


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    run(sys.executable, "-m", "compileall", "-q", Path(fpsearch.__file__).parent)
    row("job", "fpsearch", "peer", "time ÷ peer's")
    row(*["---"] * 4)
    start_up()
    with tempfile.TemporaryDirectory() as scratch:
        for benchmark in first_run, loading, enumeration:
            benchmark(Path(scratch))
