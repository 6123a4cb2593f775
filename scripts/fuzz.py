"""Fuzzes the readers with atheris: `python scripts/fuzz.py FOLDER [READER ...]`.

A fault is any error but `InputError`, or an input that takes over 20 s or 2.5 GB. It is kept in FOLDER.
"""

import argparse
import io
import logging
import math
import random
import re
import subprocess
import sys
import traceback
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import atheris
from measure import row

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests/samples/stored"
sys.path.insert(0, str(ROOT))

READERS = (
    *("model.yaml", "model.json", "model.csv", "model.xlsx", "model.tsv", "model.txt", "model.gml"),
    *("model.graphml", "model.inp", "model.m", "model.xfmv", "model.seq", "model.xml", "model.alt"),
    *("model.raw", "model.uct", "model.zip"),
    *(
        "model.opsa",
        "model.altarica",
        "model.simfia",
        "study.yaml",
        "utilities.yaml",
        "attributes.yaml",
        "valves.csv",
        "scenario.steps",
    ),
    "naive.checkpoint",
)
ARCHIVES = ("model.xlsx", "model.zip")
TOKEN = re.compile(rb"\w+|\s+|.", re.DOTALL)
EXTREMES = [b"-1", b"0", b"1e308", b"1e-320", b"9" * 30, b"999999999", b"true", b"{}", b"[]", b"\0"]


def seeds(reader: str) -> list[bytes]:
    """Returns the valid inputs from which the fuzzing of a reader starts."""
    from tests.formats import test_damage, test_networks, test_units, test_utilities, test_valves
    from tests.support import grid_files

    ending = Path(reader).suffix
    own = {
        "study.yaml": [STORED / "study.yaml", *ROOT.glob("datasets/dormant*.yaml")],
        "model.yaml": [STORED / "plant.yaml", ROOT / "datasets/tutorial.yaml"],
        "model.alt": [*STORED.glob("*.alt"), *ROOT.glob("datasets/*[!f].alt")],
        "model.altarica": ROOT.glob("datasets/*-df.alt"),
    }.get(reader, STORED.glob(f"*{ending}"))
    if reader == "utilities.yaml":
        return [test_utilities.TOWN.encode()]
    if reader == "valves.csv":
        return [test_valves.VALVES.encode()]
    if reader == "model.opsa":
        return [test_units.MIXED.encode()]
    if reader == "model.m":
        return [test_networks.GRID.encode()]
    if reader == "model.raw":
        return [grid_files.raw(version).encode() for version in (33, 35)]
    if reader == "model.uct":
        return [grid_files.ucte().encode()]
    if reader == "model.zip":
        return ["\f".join(f"{name}\v{text}" for name, text in grid_files.cgmes().files().items()).encode()]
    if reader == "attributes.yaml":
        return [
            b"functions: {'F*': {rate: 0.1}, Probe: {cost: 2, fails_when: all}}\ntypes: {goal: {cost: 1}}"
        ]
    texts = [text.encode() for text, _ in filter(None, [test_damage.SAMPLES.get(ending)])]
    return texts + [unpacked(path) if ending == ".xlsx" else path.read_bytes() for path in own]


def unpacked(workbook: Path) -> bytes:
    """Returns the parts of a workbook as one text, since a mutated archive would only fail its checksum."""
    with zipfile.ZipFile(workbook) as archive:
        parts = (name for name in archive.namelist() if "theme" not in name and "docProps" not in name)
        return b"\f".join(name.encode() + b"\v" + archive.read(name) for name in parts)


def packed(data: bytes) -> bytes:
    """Turns the text that `unpacked` made back into a zip archive."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in dict(part.partition(b"\v")[::2] for part in data.split(b"\f")).items():
            archive.writestr(re.sub(r"[^\w./\[\]]", "", name.decode("latin-1"))[:99] or "x", content)
    return stream.getvalue()


def read(reader: str, path: Path) -> None:
    """Passes a file to the code that the reader's name stands for."""
    import fpsearch
    from fpsearch.dynamics.script import replay
    from fpsearch.formats.load_context import LoadContext
    from tests.formats.test_damage import SAMPLES
    from tests.formats.test_valves import TOWN

    if reader == "attributes.yaml":
        fpsearch.load(STORED / "plant.json", attributes=path)
    elif reader == "valves.csv":
        (network := path.with_name("valved.inp")).write_text(TOWN)
        fpsearch.check(fpsearch.load(network, valves=path, break_rate=0.2))
    elif reader == "naive.checkpoint":
        model = fpsearch.load(STORED / "farm.json")
        fpsearch.search(model, method="naive", max_order=3, p0=0, checkpoint=path)
    elif reader == "scenario.steps":
        replay(fpsearch.step(fpsearch.load(STORED / "flat.alt")), LoadContext().text(path), str(path))
    elif reader == "model.opsa":  # a study also converts the units
        tree = fpsearch.load(path)
        fpsearch.build_study(tree, conditions={"loss": {"when": next(iter(tree.gates)), "severity": "MAJ"}})
    else:
        _, options = SAMPLES.get(path.suffix, ("", {}))
        model = fpsearch.load(path, **options)
        if isinstance(model, fpsearch.FunctionModel):
            fpsearch.check(model)


def mutated(data: bytes, most: int, seed: int) -> bytes:
    """Returns a mutation of the input. Most change whole words or lines, and so get past the parser."""
    from tests.formats.test_damage import FILLERS

    rng = random.Random(seed)
    if rng.random() < 0.25 or not data:
        return atheris.Mutate(data, most)
    parts = data.splitlines(keepends=True) if (by_lines := rng.random() < 0.3) else TOKEN.findall(data)
    words = [at for at, part in enumerate(parts) if by_lines or part[:1].isalnum()] or [0]
    at, other = rng.choice(words), parts[rng.choice(words)]
    choices = [b"", other, other, parts[at] * 2, rng.choice(EXTREMES), rng.choice(FILLERS).encode()]
    parts[at] = rng.choice(choices)
    return b"".join(parts)[:most]


def fuzz(reader: str, folder: Path, seconds: int) -> None:
    """Fuzzes one reader in this process, and keeps each input that causes a fault."""
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    with atheris.instrument_imports(
        include=["fpsearch.formats", "fpsearch.altarica", "fpsearch.model", "fpsearch.runtime.checkpoint"]
    ):
        from fpsearch import InputError
        from fpsearch.runtime import jit
        from tests.formats.test_utilities import write_town

        jit.ALLOWANCE = math.inf  # Numba cannot compile instrumented code
        write_town(folder)
        for number, seed in enumerate(seeds(reader)):
            (corpus / f"seed{number}").write_bytes(seed)
            (folder / reader).write_bytes(packed(seed) if reader in ARCHIVES else seed)
            try:
                read(reader, folder / reader)  # so that its modules are imported here
            except InputError as error:
                print(f"seed {number} is refused: {error}", file=sys.stderr)

    def attempt(data: bytes) -> None:
        (folder / reader).write_bytes(data := packed(data) if reader in ARCHIVES else data)
        try:
            read(reader, folder / reader)
        except InputError:
            pass
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            (folder / f"fault-{place.name}-{place.lineno}-{reader}").write_bytes(data)

    size = 64000 if reader == "model.zip" else 16000
    limits = f"-max_total_time={seconds} -timeout=20 -rss_limit_mb=2500 -max_len={size} -print_final_stats=1"
    words = [sys.argv[0], str(corpus), f"-artifact_prefix={folder}/fault-", *limits.split()]
    atheris.Setup(words, attempt, custom_mutator=mutated)
    atheris.Fuzz()


def supervise(reader: str, options: Any) -> int:
    """Fuzzes one reader in a child process, prints its row, and returns its number of faults."""
    command = [sys.executable, __file__, options.folder, reader, f"--seconds={options.seconds}", "--here"]
    log = subprocess.run(command, capture_output=True, text=True, errors="replace").stderr
    (options.folder / reader / "log").write_text(log)
    inputs = re.findall(r"number_of_executed_units: (\d+)", log)
    faults = len(list((options.folder / reader).glob("fault-*"))) or int(not inputs)
    row(reader, *inputs, faults)
    return faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("readers", nargs="*", default=READERS)
    parser.add_argument("--seconds", type=int, default=600, help="for each reader")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        logging.disable()
        fuzz(options.readers[0], options.folder / options.readers[0], options.seconds)
    row("reader", "inputs", "faults")
    with ThreadPoolExecutor(options.jobs) as pool:
        sys.exit(any(list(pool.map(lambda reader: supervise(reader, options), options.readers))))
