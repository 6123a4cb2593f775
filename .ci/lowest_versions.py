"""Prints each dependency in pyproject.toml, and each of an extra for users, pinned to its lowest version."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
requirements = list(project["dependencies"])
for extra, own in project["optional-dependencies"].items():
    if extra != "dev":
        requirements += own

for requirement in requirements:
    versions, separator, marker = requirement.partition(";")
    match = re.fullmatch(r"([^<>=]+)>=([\w.]+)(,<[\w.]+)?", versions.replace(" ", ""))
    if match is None:
        sys.exit(
            f"pyproject.toml: give {requirement!r} a lowest version, as in 'name>=1.2' or 'name>=1.2,<2'"
        )
    print(f"{match[1]}=={match[2]}{separator}{marker}")
