"""Gathers the units that an Open-PSA model declares. Only a study converts them."""

from __future__ import annotations

from collections.abc import Mapping

from fpsearch.errors import Diagnostic
from fpsearch.formats.openpsa.definitions import Container
from fpsearch.formats.xml_text import Element
from fpsearch.model.fault_tree import Units

_TIMELESS = ("bool", "int", "float", "demands")
_HOURLY = ("hours", "hours-1")
_OTHERS = ("years", "years-1", "fit")


class DeclaredUnits:
    """Collects the unit of each parameter and of the mission time, with warnings and problems."""

    def __init__(self) -> None:
        self._units: dict[str | None, str] = {}
        self._warnings: dict[str, Diagnostic] = {}
        self._problems: list[Diagnostic] = []

    def note(self, parameter: str | None, element: Element, scope: Container) -> None:
        """Notes the unit that an element gives to a parameter or, for None, to the mission time."""
        unit = element.get("unit", "").lower()
        if not unit or unit in _TIMELESS:
            return
        place = scope.place(element)
        first = self._units.setdefault(parameter, unit)
        subject = "the mission time" if parameter is None else repr(parameter)
        if unit != first:
            self._problems.append(place.says(f"{subject} has the unit {unit} here, and {first} elsewhere"))
        elif unit not in (("hours", "years") if parameter is None else (*_HOURLY, *_OTHERS)):
            self._problems.append(place.says(f"the unit {unit!r} of {subject} is not understood"))
        elif unit in _OTHERS and unit not in self._warnings:
            self._warnings[unit] = place.says(
                f"{subject} has the unit {unit}, which only a study converts; here all numbers count as "
                "written, so the rates, the times and --mission-time must share one unit of time"
            )

    def units(
        self, parameter_places: Mapping[str, Diagnostic], event_places: Mapping[str, Diagnostic]
    ) -> Units:
        """Returns the declared units, with the warnings and problems that were found in them.

        The result also holds the place of each parameter and event, for a study's messages about converting
        units.
        """
        return Units(
            {name: unit for name, unit in self._units.items() if name is not None},
            self._units.get(None),
            tuple(self._warnings.values()),
            tuple(self._problems),
            parameter_places,
            event_places,
        )
