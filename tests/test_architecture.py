"""The architecture page names every package, and only files that exist. No two classes share a name."""

import ast
import pkgutil
import re
from collections import Counter
from pathlib import Path

import fpsearch

ROOT = Path(__file__).parents[1]
PACKAGE = Path(fpsearch.__file__).parent
MODULES = {module.name for module in pkgutil.iter_modules([str(PACKAGE)])}
NAMED = set(re.findall(r"`([\w/.]+)`", (ROOT / "docs/architecture.md").read_text(encoding="utf-8")))


def test_the_page_names_every_top_level_module():
    assert {name for name in MODULES if not name.startswith("_")} - NAMED == set()


def test_the_files_and_folders_that_the_page_names_exist():
    paths = [
        path.as_posix() for top in (PACKAGE, ROOT / "tests", ROOT / "scripts") for path in top.rglob("*")
    ]
    named = [name.rstrip("/") for name in NAMED if name.endswith(("/", ".py")) and name != "tests/"]
    assert len(named) > 20
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []


def test_no_two_classes_share_a_name():
    modules = [ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")]
    classes = [node for module in modules for node in module.body if isinstance(node, ast.ClassDef)]
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_top_level_module_hides_a_public_function():
    assert MODULES.isdisjoint(fpsearch.__all__)
