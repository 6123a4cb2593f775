"""The program with all its commands."""

from fpsearch.cli import commands, dynamics, safety
from fpsearch.cli.application import app

__all__ = ["app", "commands", "dynamics", "safety"]
