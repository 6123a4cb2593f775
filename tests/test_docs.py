"""Runs the manual's examples. A YAML block that opens with `# NAME.yaml` is a file for those after it."""

import doctest
import os
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import fpsearch
from fpsearch.cli.commands import app
from fpsearch.model import function_model

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "datasets/README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def transcript(block):
    commands = re.findall(r"^\$ fpsearch (.*)$", block, re.MULTILINE)
    outputs = (
        CliRunner().invoke(app, shlex.split(words), catch_exceptions=False).output for words in commands
    )
    return "\n".join(f"$ fpsearch {words}\n{output}" for words, output in zip(commands, outputs, strict=True))


def without_times(text):
    return re.sub(r'[\d.]+ s\)|"seconds": [\d.e-]+| +\d+\.\d\d +\d+$', "", text, flags=re.MULTILINE)


@pages
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(block):
        language, body = block.groups()
        if language == "yaml":
            Path(re.match(r"# (\S+)", body)[1]).write_text(body, encoding="utf-8")
        if language == "console" and without_times(actual := transcript(body)) != without_times(body):
            return f"```console\n{actual}```"
        return block[0]

    text = page.read_text(encoding="utf-8")
    current = BLOCK.sub(run, text)
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(current, encoding="utf-8")
    else:
        assert current == text
    flags = doctest.NORMALIZE_WHITESPACE
    assert not doctest.testfile(str(page), module_relative=False, optionflags=flags, encoding="utf-8").failed


@pages
def test_links(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", [fpsearch, function_model])
def test_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
