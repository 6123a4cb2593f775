"""Times large AltaRica models beside peers, and prints a Markdown table. It needs SCRAM."""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import FPSEARCH, row, run

import fpsearch

INTERPRETED = """
import sys, fpsearch
from fpsearch.gts import interpreter as i
model = fpsearch.load(sys.argv[1])
first = i.initial(model)
for one in i.enabled(model, first):
    state = i.fire(model, first, one)
    for other in i.enabled(model, state)[:10]:
        i.fire(model, state, other)
"""


def inputs(number: int, lanes: int) -> list[str]:
    """Returns the inputs of a component in its lane. Every seventh also draws on the next lane."""
    if number < lanes:
        return []
    before = [number - lanes]
    if number % 7 == 0:
        before.append(number - lanes + (number + 1) % lanes - number % lanes)
    return [f"C{other}.output" for other in before]


def version3(size: int, lanes: int = 3) -> str:
    """Returns the text of a model of this many components in AltaRica 3.0."""
    links = (f"C{n}.input := {' or '.join(inputs(n, lanes)) or 'true'};" for n in range(size))
    return f"""class Component
  Boolean working (init = true); Boolean input, output (reset = false);
  event failure (delay = exponential(1e-4));
  transition failure: working -> working := false;
  assertion output := working and input;
end
block System
{" ".join(f"Component C{n};" for n in range(size))}
assertion {" ".join(links)}
observer Boolean lost = not ({" or ".join(f"C{size - 1 - n}.output" for n in range(lanes))});
end"""


def data_flow(size: int) -> str:
    """Returns the same system in Data-Flow, with a node for each component, as tools export it."""
    node = """node N{} flow input : bool : in; output : bool : out; state working : bool;
init working := true; event failure; trans working |- failure -> working := false;
assert output = if working = true then input else false; extern law <event failure> = exponential(1e-4); edon
"""
    links = (f"C{n}.input = ({' or '.join(inputs(n, 3)) or 'true'});" for n in range(size))
    parts = " ".join(f"C{n} : N{n};" for n in range(size))
    return "".join(map(node.format, range(size))) + f"node System sub {parts} assert {' '.join(links)} edon"


def report(job: str, ours: list[object], peer: str, theirs: list[object]) -> None:
    """Times our command and the peer's, and prints their row."""
    one, other = run(*ours, repeat=2), run(*theirs, repeat=2)
    figures = f"{one.seconds:.1f} s, {one.megabytes:,.0f} MB"
    row(job, figures, f"{peer}: {other.seconds:.1f} s", f"{one.seconds / other.seconds:.1f}")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    run(sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "fpsearch")
    row("job", "fpsearch", "peer", "time ÷ peer's")
    row(*["---"] * 4)
    with tempfile.TemporaryDirectory() as scratch:
        model, other = Path(scratch, "model.alt"), Path(scratch, "other")
        load: list[object] = [sys.executable, "-c", "import sys, fpsearch; fpsearch.load(sys.argv[1])"]
        fpsearch.save(fpsearch.generate(10_000), plain := other.with_suffix(".yaml"))
        for dialect, text in ("3.0", version3(10_000)), ("Data-Flow", data_flow(10_000)):
            model.write_text(text)
            job = f"load 10,000 components in {dialect}"
            report(job, [*load, model], "as many functions in YAML", [*load, plain])
        model.write_text(version3(1000))
        fpsearch.convert(model, tree := other.with_suffix(".xml"))
        ours = [*FPSEARCH, "cutsets", model, "--max-order", 3, "--json"]
        scram = ["scram", "--bdd", "--limit-order", 3, tree, "-o", other]
        report("`cutsets` to order 3, 1,000 components", ours, "SCRAM on the exported tree", scram)
        model.write_text(version3(200))
        ours = [*FPSEARCH, "sequences", model, "--max-order", 3, "--json"]
        peer = [sys.executable, "-c", INTERPRETED, model]
        report("`sequences` to order 3, 200 events", ours, "2,200 firings of the interpreter", peer)
