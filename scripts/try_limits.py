"""Runs the command on input past each limit of docs/limits.md, within 4 GB and 180 s."""

import argparse
import io
import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import xlsxwriter
from measure import FPSEARCH, row

BYTES, SECONDS = 4 * 2**30, 180


def each(count: int, form: str, glue: str = " ") -> str:
    """Repeats a form `count` times. In it, `#` stands for each number in turn, and `@` for the next one."""
    return glue.join(form.replace("#", str(n)).replace("@", str(n + 1)) for n in range(count))


def workbook(cells: dict[tuple[int, int], str], padding: int = 0) -> bytes:
    """Returns an xlsx file with these cells, and with `padding` bytes that compress to almost nothing."""
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for place, text in {(0, 0): "name", (0, 1): "cost", **cells}.items():
            sheet.write(*place, text)
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * padding)
    return stream.getvalue()


def block(body: str) -> str:
    return f"block B {body} end"


def tree(body: str) -> str:
    return f"<opsa-mef><define-fault-tree name='t'>{body}</define-fault-tree></opsa-mef>"


def vote(count: int, need: int) -> str:
    """Returns a function model whose top fails when `need` of its `count` parents do."""
    events, top = (
        each(count, "f#: {probability: 0.1},"),
        f"parents: [{each(count, 'f#', ',')}], fails_when: {need}",
    )
    return f"functions: {{{events} top: {{cost: 1, {top}}}}}"


def lattice(count: int) -> str:
    """Returns a function model that is one large loop."""
    parents = ([f"f{(n + step) % count}" for step in (-7, -1, 1, 7)] for n in range(count))
    functions = {
        f"f{n}": {"probability": 0.1, "fails_when": 2, "parents": own} for n, own in enumerate(parents)
    }
    return json.dumps({"functions": functions})


def study(more: str) -> str:
    return f"model: m.yaml\nmission_time: 1\nconditions: {{c: {{when: top, severity: CAT}}}}\n{more}"


def flips(count: int, delay: str, more: str = "") -> str:
    """Returns an AltaRica model with `count` events, each of which sets a Boolean of its own."""
    parts = each(count, f"Boolean b# (init = false); event e# (delay = {delay});")
    return block(f"{parts} {more} transition {each(count, 'e#: not b# -> b# := true;')}")


COUNTER = (
    "Integer n (init = 0); event e (delay = {}); observer Boolean o = {}; transition e: true -> n := n + 1;"
)
GATE = "<define-gate name='top'><or><basic-event name='e0'/><basic-event name='e1'/></or></define-gate>"
GROUP = (
    "<define-CCF-group name='g' model='alpha-factor'><members>"
    + each(24, "<basic-event name='e#'/>")
    + "</members><distribution><float value='0.1'/></distribution><factors>"
    + each(24, f"<factor level='@'><float value='{1 / 24}'/></factor>")
    + "</factors></define-CCF-group>"
)

Files = dict[str, str | bytes]
# Each case has a command, a part of the expected message, and a function that makes the files.
CASES: dict[str, tuple[str, str, Callable[[], Files]]] = {
    "file size": ("check m.json", "256 MiB", lambda: {"m.json": b" " * (2**28 + 1)}),
    "workbook unpacked": ("check m.xlsx", "unpacks", lambda: {"m.xlsx": workbook({}, 2**28 + 1)}),
    "table span": ("check m.xlsx", "20,000,000", lambda: {"m.xlsx": workbook({(10**6, 9999): "x"})}),
    "sheet text": (
        "check m.xlsx",
        "512",
        lambda: {"m.xlsx": workbook({(n + 1, 0): "x" * 30000 for n in range(20000)})},
    ),
    "rows above a header": ("check m.csv", "name", lambda: {"m.csv": "a note,\n" * 100 + "name,cost\nx,1\n"}),
    "YAML nesting": ("check m.yaml", "nested", lambda: {"m.yaml": "functions: " + "[" * 60 + "]" * 60}),
    "JSON nesting": (
        "check m.json",
        "nest",
        lambda: {"m.json": '{"functions": ' + "[" * 10**6 + "]" * 10**6 + "}"},
    ),
    "YAML aliases": (
        "check m.yaml",
        "5,000,000",
        lambda: {"m.yaml": "a0: &a0 x\n" + each(40, "a@: &a@ [*a#, *a#]", "\n")},
    ),
    "XML entities": (
        "check m.xml",
        "entit",
        lambda: {
            "m.xml": "<!DOCTYPE a [<!ENTITY e0 'x'>"
            + each(40, "<!ENTITY e@ '&e#;&e#;'>")
            + "]>"
            + tree("&e40;")
        },
    ),
    "XML nesting": ("check m.xml", "256", lambda: {"m.xml": tree("<not>" * 10**5 + "</not>" * 10**5)}),
    "cost": ("check m.yaml", "1e", lambda: {"m.yaml": "functions: {a: {cost: 1.0e101}}"}),
    "Open-PSA files": (
        "check m0.xml",
        "200 files",
        lambda: {f"m{n}.xml": f"<opsa-mef><include file='m{n + 1}.xml'/></opsa-mef>" for n in range(300)},
    ),
    "common causes": ("check m.xml", "100,000", lambda: {"m.xml": tree(GATE + GROUP)}),
    "AltaRica files": (
        "check m0.alt",
        "1,000 files",
        lambda: {f"m{n}.alt": f'include "m{n + 1}.alt";' for n in range(1100)},
    ),
    "AltaRica nesting": (
        "check m.alt",
        "150",
        lambda: {"m.alt": block(f"observer Boolean o = {'(' * 10**5}true{')' * 10**5};")},
    ),
    "AltaRica instances": (
        "check m.alt",
        "100",
        lambda: {
            "m.alt": "class C0 Boolean b (init = true); end "
            + each(200, "class C@ C# c; end")
            + " "
            + block("C200 c;")
        },
    ),
    "AltaRica clauses": (
        "check m.alt",
        "2,000,000",
        lambda: {
            "m.alt": "class C0 Boolean b (init = true); end "
            + each(40, "class C@ C# c, d; end")
            + " "
            + block("C40 c;")
        },
    ),
    "AltaRica terms": (
        "check m.alt",
        "10,000,000",
        lambda: {
            "m.alt": "operator Integer f0(Integer x) x + x end "
            + each(40, "operator Integer f@(Integer x) f#(x) + f#(x + 1) end")
            + " "
            + block("Integer n (init = 0); observer Integer o = f40(n);")
        },
    ),
    "synchronisation": (
        "check m.alt",
        "10,000 ways",
        lambda: {
            "m.alt": block(
                each(20, "Boolean b# (init = false); event e#;")
                + " event all; transition "
                + each(20, "e#: b# -> b# := false; e#: not b# -> b# := true;")
                + " all: "
                + each(20, "!e#", " & ")
                + ";"
            )
        },
    ),
    "Integer": ("check m.alt", "too large", lambda: {"m.alt": block(f"Integer n (init = {2**53});")}),
    "step of a failure": ("propagate tutorial --fail Grid@100001", "100,000", dict),
    "threads": ("search wind-farm --threads 1025", "1024", dict),
    "dates": ("simulate auto-test --mission-time 1 --curve 1e9", "10,000", dict),
    "curve": ("probability hydraulics --mission-time 1 --curve 1e9", "1,000,000", dict),
    "samples": ("probability hydraulics --samples 1e9", "1,000,000", dict),
    "generated size": ("generate --size 1000001", "1,000,000", dict),
    "breakers": ("dfg m.yaml", "1,000,000 breakers", lambda: {"m.yaml": vote(60, 30)}),
    "edges": ("dfg m.yaml", "10,000,000 edges", lambda: {"m.yaml": vote(50, 3)}),
    "cut sets of bnb": (
        "search m.yaml --max-order 30 --method bnb",
        "cut sets",
        lambda: {"m.yaml": vote(60, 30)},
    ),
    "cut sets held": ("cutsets m.yaml --json", "1,000,000", lambda: {"m.yaml": vote(60, 30)}),
    "cut sets of a condition": (
        "allocate dal s.yaml",
        "500,000",
        lambda: {"m.yaml": vote(60, 30), "s.yaml": study("dal_costs: {A: 4, B: 3, C: 2, D: 1, E: 0}")},
    ),
    "budgets": (
        "allocate reliability s.yaml",
        "1,000 budgets",
        lambda: {
            "m.yaml": vote(1100, 1).replace("probability", "rate"),
            "s.yaml": study("budgets: {'f*': {min: 1.0e-9, max: 1.0e-3}}"),
        },
    ),
    "unrolled loops": ("cutsets m.json --target f0", "3,000,000", lambda: {"m.json": lattice(5000)}),
    "transient states": (
        "sequences m.alt",
        "131,072",
        lambda: {"m.alt": block(COUNTER.format("Dirac(0)", "n < 0"))},
    ),
    "states without an order": (
        "sequences m.alt",
        "300,000 states",
        lambda: {"m.alt": flips(30, "exponential(1)", f"observer Boolean o = {each(30, 'b#', ' and ')};")},
    ),
    "firings in a run": (
        "search m.alt --p0 1e-300 --mission-time 1",
        "limit of",
        lambda: {"m.alt": block(COUNTER.format("exponential(1)", "n < 0"))},
    ),
    "failures in a sequence": (
        "sequences m.alt",
        "60",
        lambda: {"m.alt": block(COUNTER.format("exponential(1)", "n > 99"))},
    ),
    "sequences of one order": (
        "sequences m.alt --max-order 4",
        "5,000,000",
        lambda: {
            "m.alt": flips(
                50, "exponential(1)", f"observer Boolean o = {each(50, '(if b# then 1 else 0)', '+')} > 3;"
            )
        },
    ),
    "memory of sequences": (
        "sequences m.alt --all --max-order 12",
        "3,000 MB",
        lambda: {"m.alt": flips(12, "exponential(1)", f"observer Boolean o = {each(12, 'b#', ' and ')};")},
    ),
    "firings at one date": (
        "simulate m.alt --mission-time 1",
        "without end",
        lambda: {"m.alt": block(COUNTER.format("Dirac(0)", "n < 0"))},
    ),
    "firings in a history": (
        "simulate m.alt --mission-time 1e10 --histories 1",
        "20,000,000",
        lambda: {"m.alt": block(COUNTER.format("exponential(1)", "n < 0"))},
    ),
    "firings in a trace": (
        "simulate m.alt --mission-time 1e7 --trace",
        "1,048,576",
        lambda: {"m.alt": block(COUNTER.format("exponential(1)", "n < 0"))},
    ),
}


def attempt(words: str, expected: str, files: Files) -> tuple[bool, float, str]:
    """Runs a command on the files. Returns whether it was duly refused, its seconds and its message."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as errors:
        for name, content in files.items():
            Path(folder, name).write_bytes(content if isinstance(content, bytes) else content.encode())
        files.clear()
        start = time.perf_counter()
        process = subprocess.Popen(
            [*FPSEARCH, *words.split()], cwd=folder, stdout=subprocess.DEVNULL, stderr=errors
        )
        resource.prlimit(process.pid, resource.RLIMIT_AS, (BYTES, BYTES))
        (timer := threading.Timer(SECONDS, process.kill)).start()
        status = process.wait()
        timer.cancel()
        errors.seek(0)
        message = errors.read().rpartition("error: ")[2]
    is_refused = status == 2 and expected in message and "Traceback" not in message
    return is_refused, time.perf_counter() - start, message


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", help="default: all")
    chosen = parser.parse_args().names
    failures = 0
    for case in chosen or CASES:
        command, part, make = CASES[case]
        refused, seconds, said = attempt(command, part, make())
        row(case, "refused" if refused else "FAILED", f"{seconds:.1f} s", " ".join(said.split())[-200:])
        failures += not refused
    sys.exit(failures > 0)
