"""Runs the manual's examples.

A YAML block that opens with `# NAME.yaml` is a file for later blocks, as does the output of `$ cat NAME`.
A page with `<!-- needs FOLDER -->` runs beside that folder of the outside models.
"""

import doctest
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import fpsearch
from fpsearch.cli import progress_line
from fpsearch.cli.program import app
from fpsearch.model import function_model
from fpsearch.physics import water_advice

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "datasets/README.md",
    *sorted(ROOT.glob("docs/*.md")),
]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def transcript(block):
    """Runs the commands of a console block, and returns the block with what they print now."""
    parts = []
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        program, *words = shlex.split(command)
        if program == "cat":
            Path(*words).write_text(output := shown.rstrip("\n") + "\n", encoding="utf-8")
        else:
            assert program == "fpsearch"
            output = CliRunner().invoke(app, words, catch_exceptions=False).output
            output = re.sub("Compiling .*\n", "", output)  # which depends on the cache
        parts.append(f"$ {command}\n{output}")
    return "\n".join(parts)


def without_times(text):
    """Removes the timings, which differ from run to run."""
    return re.sub(r'[\d.]+ s\)|"seconds": [\d.e-]+| +\d+\.\d\d +\d+$', "", text, flags=re.MULTILINE)


@pages
def test_examples(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress_line, "_LOG_SECONDS", 10**6)  # or a slow machine adds lines of progress
    monkeypatch.setattr(water_advice, "_SECONDS", 60)  # or it finds another counter-example
    monkeypatch.setattr(sys, "path", list(sys.path))  # to which --physics adds the page's folder

    def run(block):
        language, body = block.groups()
        if language == "yaml":
            Path(re.match(r"# (\S+)", body)[1]).write_text(body, encoding="utf-8")
        if language == "console" and without_times(actual := transcript(body)) != without_times(body):
            return f"```console\n{actual}```"
        return block[0]

    text = page.read_text(encoding="utf-8")
    for folder in re.findall(r"<!-- needs (\w+) -->", text):
        (tmp_path / folder).mkdir()
        for file in (request.getfixturevalue("outside_models") / folder).iterdir():
            shutil.copyfile(file, tmp_path / folder / file.name)
    current = BLOCK.sub(run, text)
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(current, encoding="utf-8")
    else:
        assert current == text
    flags = doctest.NORMALIZE_WHITESPACE
    assert not doctest.testfile(str(page), module_relative=False, optionflags=flags, encoding="utf-8").failed


@pages
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("module", [fpsearch, function_model])
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
