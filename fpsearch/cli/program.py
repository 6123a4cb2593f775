"""Assembles the program from its commands. The library is imported only once a command runs."""

from fpsearch.cli.application import app
from fpsearch.cli.commands import (  # noqa: F401  (importing a module adds its commands to the program)
    dynamics_commands,
    model_commands,
    reliability_commands,
    safety_commands,
    search_commands,
)

__all__ = ["app"]
