"""Resolves a study for a search."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from fpsearch.model.study import Study
from fpsearch.model.study_model import model_at_time
from fpsearch.model.tree_to_functions import Model

P = ParamSpec("P")
R = TypeVar("R")


def takes_study(analysis: Callable[Concatenate[Model, P], R]) -> Callable[Concatenate[Model | Study, P], R]:
    @functools.wraps(analysis)
    def run(model: Any, *arguments: Any, **options: Any) -> R:
        names = set(() if options.get("cost") is None else options["cost"].keys())
        for given in options.get("require"), options.get("protect"):
            names.update([given] if isinstance(given, str) else () if given is None else given)
        model, options["mission_time"] = model_at_time(model, options.get("mission_time"), names)
        return analysis(model, *arguments, **options)

    return run  # type: ignore[return-value]
