"""The program with all its commands. The library is imported only once a command runs."""

from fpsearch.cli import dynamics, models, reliability, safety, searches
from fpsearch.cli.application import app

__all__ = ["app", "dynamics", "models", "reliability", "safety", "searches"]
