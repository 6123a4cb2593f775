"""Converts the laws of a fault tree to hours, in which a study counts all times.

Each expression is followed from its leaves up, together with its unit. Its value stays as the file has it
until it meets a value in another unit, or is an argument of a law such as the exponential. There it is
converted. A bare number is one without a unit. As a factor it may be a conversion that the author made by
hand, such as 1/8760, and then it changes the unit. Beside values that have a unit, it shares their unit.
An event whose whole law is a rate occurs at that rate.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fpsearch.errors import Diagnostic, InputError
from fpsearch.model.fault_tree import FaultTree, Units
from fpsearch.model.law_evaluation import Evaluation
from fpsearch.model.laws import HOURS_PER_YEAR, TIME, Call, LawExpression
from fpsearch.model.names import listing
from fpsearch.model.notes import Assumption

_FIT = 1e-9
_TOLERANCE = 0.005
"""A factor this close to a conversion is that conversion, so a year of 8,766 hours is one too."""
_LARGEST_PLAIN_FACTOR = 100
"""A factor beyond this, or below its inverse, may hide a conversion."""

_ADVICE = "put the value in a parameter that declares its unit"
_POWERS: dict[str, dict[int, tuple[int, ...]]] = {
    "exponential": {2: (-1, 1)},
    "GLM": {4: (0, -1, -1, 1)},
    "Weibull": {4: (1, 0, 1, 1)},
    "periodic-test": {4: (-1, 1, 1, 1), 5: (-1, -1, 1, 1, 1)},
}
"""By law and number of arguments: 1 for an argument that is a time, -1 for a rate, and 0 for any other."""
_COMPARISONS = ("eq", "df", "lt", "gt", "leq", "geq")
_OF_LIKE_VALUES = ("add", "sub", "min", "max", "mean", "mod", "uniform-deviate", "normal-deviate")
_UNFOLLOWED = ("pow", "sqrt", "gamma-deviate", "lognormal-deviate", "histogram")
"""The result of these operators has a unit if an argument has one, but that unit is not worked out."""


class _Unit(NamedTuple):
    """A unit is time to some `power`: 1 for a time, and -1 for a rate.

    `years` is the part of that power which is counted in years, and the rest is in hours. `fit` is the power
    of the factor 1e-9 that the unit FIT brings.
    """

    power: int = 0
    years: int = 0
    fit: int = 0

    @property
    def in_hours(self) -> float:
        """The factor that converts a value in this unit to hours."""
        return float(HOURS_PER_YEAR**self.years * _FIT**self.fit)


_UNITS = {
    "hours": _Unit(1),
    "hours-1": _Unit(-1),
    "years": _Unit(1, years=1),
    "years-1": _Unit(-1, years=-1),
    "fit": _Unit(-1, fit=1),
}


class _Quantity(NamedTuple):
    """An expression with its unit, and with what is known of how it came by that unit."""

    value: LawExpression
    unit: _Unit | None = None
    """The unit is None for a bare number."""
    factors: tuple[float, ...] = ()
    """The bare numbers by which the value has been multiplied since its unit was known."""
    is_declared: bool = True
    """This is false if the unit rests only on a mission time that declares no unit."""
    is_mission_time: bool = False
    """This says that the value is the mission time, apart from its factors."""
    is_doubtful: bool = False
    """This says that one of the factors may or may not be a conversion made by hand."""
    numbers: tuple[float, ...] = ()
    """These are earlier factors that were no conversion to hours. They may stand for a time or a rate."""


def in_hours(tree: FaultTree) -> FaultTree:
    """Returns the tree with laws that take the mission time in hours, and with notes that say so."""
    units = tree.units
    if units.problems:
        raise InputError(*units.problems)
    if not units.warnings:
        return _with_hourly_rates(tree)
    converter = _Converter(tree)
    parameters = {name: converter.parameter(name, value) for name, value in tree.parameters.items()}
    events = {
        name: law if law is None or name in units.replaced else converter.event(name, law)
        for name, law in tree.events.items()
    }
    declared = {*units.parameters.values(), units.mission_time}
    has_years = not declared.isdisjoint(("years", "years-1"))
    rules = []
    if has_years:
        rules.append(f"a year has {HOURS_PER_YEAR:,} hours")
    if "fit" in declared:
        rules.append("1 fit is 1e-9 per hour")
    assumption = Assumption(f"the model's units are converted, and {' and '.join(rules)}", by_reader=True)
    warnings = [warning for warning in tree.notes.warnings if warning not in units.warnings]
    if has_years and converter.guessed:
        message = (
            f"no unit of time is declared for {listing(list(map(repr, converter.guessed)))}, so hours are "
            'taken; for years, write <system-mission-time unit="years"/>'
        )
        warnings.append(dataclasses.replace(next(iter(converter.guessed.values())), message=message))
    assumptions = (*tree.notes.assumptions, assumption, *converter.assumptions())
    notes = tree.notes._replace(assumptions=assumptions, warnings=tuple(warnings))
    return dataclasses.replace(tree, parameters=parameters, events=events, units=Units(), notes=notes)


def _with_hourly_rates(tree: FaultTree) -> FaultTree:
    """Returns a tree that is in hours already, with a law over time for each law that is only a rate."""
    if not tree.units.parameters:
        return tree
    converter = _Converter(tree)
    parameters, events = dict(tree.parameters), dict(tree.events)
    for name, value in tree.parameters.items():
        try:
            converted = converter.parameter(name, value)
        except _Unconvertible:
            converter.take_as_written(name, value)
        else:
            parameters[name] = converted if name in converter.rates else value
    for name, law in tree.events.items():
        if law is not None and name not in tree.units.replaced:
            with contextlib.suppress(_Unconvertible):
                converted = converter.event(name, law)
                events[name] = converted if name in converter.rates else law
    if not converter.assumptions():
        return tree
    notes = tree.notes._replace(assumptions=(*tree.notes.assumptions, *converter.assumptions()))
    return dataclasses.replace(tree, parameters=parameters, events=events, units=Units(), notes=notes)


class _Unconvertible(InputError):
    """The unit of an expression is not worked out, which matters only if some unit is not hourly."""


class _Converter:
    """Converts the parameters and then the events of one tree, and records what it had to assume."""

    def __init__(self, tree: FaultTree) -> None:
        self.rates: dict[str, None] = {}
        """The definitions whose whole law is a rate."""
        self._taken: dict[str, dict[str, None]] = {}
        """By the unit that they were given, the bare numbers with the definitions that hold them."""
        self.guessed: dict[str, Diagnostic] = {}
        """The definitions whose bare numbers were taken in hours for want of any unit, with their places."""
        self._units = tree.units
        self._evaluation = Evaluation({}, None)
        self._parameters: dict[str, _Quantity] = {}
        self._name, self._place = "", Diagnostic("")

    def parameter(self, name: str, expression: LawExpression) -> LawExpression:
        """Returns the parameter's new definition, which is in the unit that it declares."""
        self._begin(name, self._units.parameter_places)
        quantity = self._quantity(expression)
        if name in self._units.parameters:
            unit, found = _UNITS[self._units.parameters[name]], _resolved(quantity)
            value, is_mission_time = found.value, False
            if found.unit is not None and found.unit.power == unit.power and not found.is_doubtful:
                value = _scaled(value, found.unit.in_hours / unit.in_hours)
                is_mission_time = found.is_mission_time
            quantity = _Quantity(value, unit, is_mission_time=is_mission_time)
        if name in self._units.distributions:
            quantity = _Quantity(self._law(quantity))
        self._parameters[name] = quantity._replace(value=name)
        self._evaluation.define(name, quantity.value)
        return quantity.value

    def event(self, name: str, law: LawExpression) -> LawExpression:
        """Returns the event's law in hours."""
        self._begin(name, self._units.event_places)
        return self._law(self._quantity(law))

    def take_as_written(self, name: str, expression: LawExpression) -> None:
        """Defines a parameter whose own unit is not worked out. It has the unit that it declares, if any."""
        self._parameters[name] = _Quantity(name, _UNITS.get(self._units.parameters.get(name, "")))
        self._evaluation.define(name, expression)

    def assumptions(self) -> list[Assumption]:
        """Returns the assumptions made in converting: units given to bare numbers, and laws read as rates.

        The lists of names are never shortened, since the user may need to correct any entry.
        """
        texts = [f"the unit {unit} for {', '.join(numbers)}" for unit, numbers in self._taken.items()]
        if self.rates:
            texts.append(
                f"a law that is only a rate is a failure rate, in {', '.join(map(repr, self.rates))}"
            )
        return [Assumption(text, by_reader=True) for text in texts]

    def _law(self, quantity: _Quantity) -> LawExpression:
        """Returns the expression for an event's probability, given the event's whole law with its unit.

        A law that is only a constant rate becomes an exponential law over the mission time.
        """
        found = _resolved(quantity)
        if found.unit is None or not found.unit.power:
            return self._plain(quantity)
        if found.numbers:
            if found.unit.power == -1 and not found.unit.fit:
                self._note_factors(quantity)
            return self._plain(quantity)
        if found.unit.power == -1 and self._evaluation.value(found.value) is not None:
            self.rates[self._name] = None
            return Call("exponential", (self._in_hours(found), TIME))
        if found.unit.power != -1 and not found.is_declared:
            return self._plain(quantity)
        message = f"the law of {self._name!r} has a unit, but is no constant rate; give it a probability"
        raise InputError(dataclasses.replace(self._place, message=message))

    def _note(self, number: LawExpression, unit: _Unit) -> None:
        """Notes that a bare number is taken in a unit."""
        value = self._evaluation.value(number)
        shown = "a value that depends on time" if value is None else f"{float(value):.6g}"
        if isinstance(number, str):
            shown = f"{number} = {shown}"
        word = next((word for word, known in _UNITS.items() if known == unit), "of its neighbours")
        self._taken.setdefault(word, {})[f"{shown} in {self._name!r}"] = None

    def _note_factors(self, quantity: _Quantity) -> None:
        """Notes that the bare factors of a rate are taken as a time, or the factors of a time as a rate."""
        power, years, _ = quantity.unit or _Unit()
        self._note(math.prod((*quantity.numbers, *quantity.factors), start=1.0), _Unit(-power, -years))

    def _begin(self, name: str, places: Mapping[str, Diagnostic]) -> None:
        """Records which definition is being converted, for messages."""
        self._name, self._place = name, places.get(name, Diagnostic(""))

    def _refusal(self, cause: str) -> InputError:
        message = f"a study counts in hours, but {self._name!r} cannot be converted: {cause}; {_ADVICE}"
        return _Unconvertible(dataclasses.replace(self._place, message=message))

    def _quantity(self, expression: LawExpression) -> _Quantity:
        """Returns an expression with its unit, working from the leaves up."""
        if isinstance(expression, str):
            return self._parameters[expression]
        if not isinstance(expression, Call):
            return _Quantity(expression)
        if expression == TIME:
            unit = _UNITS[self._units.mission_time or "hours"]
            is_declared = self._units.mission_time is not None
            return _Quantity(_scaled(TIME, 1 / unit.in_hours), unit, (), is_declared, is_mission_time=True)
        operator, arguments = expression.operator, list(map(self._quantity, expression.arguments))
        if all(argument.unit is None for argument in arguments):
            return _Quantity(Call(operator, tuple(argument.value for argument in arguments)))
        return self._call(operator, arguments)

    def _call(self, operator: str, arguments: list[_Quantity]) -> _Quantity:
        """Returns the call of an operator, with the unit of its result. At least one argument has a unit."""
        first, *others = arguments
        if operator in ("mul", "div"):
            return self._product(operator, arguments)
        if operator in _POWERS:
            return _Quantity(Call(operator, self._all_in_hours(arguments, _POWERS[operator][len(arguments)])))
        if operator in ("neg", "abs") or (operator == "lognormal-deviate" and len(arguments) == 3):
            value = Call(operator, (first.value, *map(self._plain, others)))
            return first._replace(value=value, is_mission_time=False)
        if operator == "ite":
            values, result = self._alike(others)
            return result._replace(value=Call(operator, (self._plain(first), *values)))
        if operator in (*_OF_LIKE_VALUES, *_COMPARISONS):
            values, result = self._alike(arguments)
            call = Call(operator, values)
            return _Quantity(call) if operator in _COMPARISONS else result._replace(value=call)
        if operator in _UNFOLLOWED and any(_has_power(one) and _scale(one) != 1 for one in arguments):
            raise self._refusal(f"the unit of <{operator}> is not worked out")
        return _Quantity(Call(operator, tuple(map(self._plain, arguments))))

    def _product(self, operator: str, arguments: Sequence[_Quantity]) -> _Quantity:
        """Returns a product or quotient with its unit.

        Factors without a unit are recorded, so that `_resolved` can recognise a conversion among them.
        """
        unit, factors, numbers = _Unit(), list[float](), list[float]()
        timed = [argument for argument in arguments if argument.unit is not None]
        is_mission_time = len(timed) == 1 and timed[0].is_mission_time
        for position, argument in enumerate(arguments):
            sign = -1 if operator == "div" and position else 1
            if argument.unit is not None:
                unit = _Unit(*(own + sign * other for own, other in zip(unit, argument.unit, strict=True)))
                own_factors = argument.factors
                numbers += [earlier**sign for earlier in argument.numbers]
            elif operator == "div" and not position and argument.value == 1:
                own_factors = ()  # The inverse of a time is a rate.
            elif (number := self._evaluation.value(argument.value)) is not None and 0 < number < math.inf:
                own_factors = (float(number),)
            else:
                own_factors, is_mission_time = (), False
            factors += [factor if sign > 0 else 1 / factor for factor in own_factors]
        if max(map(abs, unit)) > 9 or len(factors) + len(numbers) > 99:
            raise self._refusal("it multiplies too many values that have a unit")
        return _Quantity(
            Call(operator, tuple(argument.value for argument in arguments)),
            unit,
            tuple(factors),
            is_declared=any(argument.is_declared for argument in timed),
            is_mission_time=is_mission_time and unit.power == 1,
            is_doubtful=any(argument.is_doubtful for argument in timed),
            numbers=tuple(numbers),
        )

    def _alike(self, arguments: Sequence[_Quantity]) -> tuple[tuple[LawExpression, ...], _Quantity]:
        """Brings the arguments of a sum, comparison or choice to one unit.

        Returns their expressions, and a quantity with a placeholder value that carries the common unit.
        """
        found = [_resolved(one) if _has_power(one) else _Quantity(self._plain(one)) for one in arguments]
        timed = [one for one in found if one.unit is not None]
        units = {one.unit for one in found if one.unit is not None}
        if not units:
            return tuple(one.value for one in found), _Quantity(0.0)
        unit, is_declared = next(iter(units)), any(one.is_declared for one in timed)
        numbers = next((one.numbers for one in timed if one.numbers), ())
        if len(units) == 1:
            if not is_declared and any(one.unit is None and one.value != 0 for one in found):
                self.guessed.setdefault(self._name, self._place)
            for one in found:
                if one.unit is None and one.value != 0 and unit.in_hours != 1:
                    self._note(one.value, unit)
            is_doubtful = any(one.is_doubtful for one in timed)
            result = _Quantity(0.0, unit, is_declared=is_declared, is_doubtful=is_doubtful, numbers=numbers)
            return tuple(one.value for one in found), result
        if len({other.power for other in units}) > 1:
            raise self._refusal("it adds or compares a time and a rate")
        values = self._all_in_hours(found, [unit.power] * len(found))
        return values, _Quantity(0.0, _Unit(unit.power), numbers=numbers)

    def _all_in_hours(
        self, arguments: Sequence[_Quantity], powers: Sequence[int]
    ) -> tuple[LawExpression, ...]:
        """Returns the arguments of one operator, with times in hours and rates per hour.

        `powers` has 1 for each argument that must be a time, -1 for a rate, and 0 for a plain number. A time
        or rate without a unit is taken to be in the unit of the others.
        """
        found = [
            _resolved(one) if power and _has_power(one) else _Quantity(self._plain(one))
            for one, power in zip(arguments, powers, strict=True)
        ]
        in_years = {one.unit.years != 0 for one in found if one.unit is not None and one.is_declared}
        values = []
        for one, power in zip(found, powers, strict=True):
            if one.unit is not None:
                if one.unit.power != power:
                    raise self._refusal("it has a time where a rate belongs, or a rate where a time belongs")
                values.append(self._in_hours(one))
            elif not power or one.value == 0:
                values.append(one.value)
            elif len(in_years) > 1:
                raise self._refusal("it has a number without a unit beside both hours and years")
            else:
                if not in_years:
                    self.guessed.setdefault(self._name, self._place)
                elif any(in_years):
                    self._note(one.value, _Unit(power, years=power))
                values.append(_scaled(one.value, HOURS_PER_YEAR**power) if any(in_years) else one.value)
        return tuple(values)

    def _in_hours(self, quantity: _Quantity) -> LawExpression:
        if quantity.is_doubtful:
            raise self._refusal("one of its factors may or may not convert a unit by hand")
        return TIME if quantity.is_mission_time else _scaled(quantity.value, _scale(quantity))

    def _plain(self, quantity: _Quantity) -> LawExpression:
        """Returns the value as a number without a unit, such as a probability."""
        if quantity.unit is None:
            return quantity.value
        power, years, fit = quantity.unit
        if power and years not in (0, power):
            raise self._refusal("it has a number without a unit beside both hours and years")
        if power and not quantity.is_declared:
            self.guessed.setdefault(self._name, self._place)
        if power and not fit:  # a bare factor is the missing rate or time, in the unit that fits
            if years:
                self._note_factors(quantity)
            return quantity.value
        return self._in_hours(_resolved(quantity))


def _resolved(quantity: _Quantity) -> _Quantity:
    """Returns the quantity with its unit updated for any conversion that the model's author wrote out.

    For example, a rate per year that is multiplied by 1/8760 is a rate per hour.
    """
    unit, factors, is_declared = quantity.unit, quantity.factors, quantity.is_declared
    if unit is None:
        return quantity
    if unit.fit and (rest := _without(factors, _FIT**unit.fit)) is not None:
        unit, factors = unit._replace(fit=0), rest
    years = 0 if unit.years else unit.power
    if (
        years != unit.years
        and (rest := _without(factors, HOURS_PER_YEAR ** (unit.years - years))) is not None
    ):
        unit, factors, is_declared = unit._replace(years=years), rest, True
    is_plain = 1 / _LARGEST_PLAIN_FACTOR <= math.prod(factors) <= _LARGEST_PLAIN_FACTOR
    is_doubtful = quantity.is_doubtful or (not is_plain and (unit.in_hours != 1 or not is_declared))
    is_mission_time = quantity.is_mission_time and math.prod(factors) == 1
    numbers = quantity.numbers + (factors if unit.in_hours == 1 else quantity.factors)
    return _Quantity(quantity.value, unit, (), is_declared, is_mission_time, is_doubtful, numbers)


def _without(factors: tuple[float, ...], conversion: float) -> tuple[float, ...] | None:
    """Removes the factors that equal `conversion` and returns the rest, or returns None if none do.

    The match is one factor, or the product of two in a row such as 365 and 24.
    """
    for length in (1, 2):
        for start in range(len(factors) - length + 1):
            if math.isclose(math.prod(factors[start : start + length]), conversion, rel_tol=_TOLERANCE):
                return factors[:start] + factors[start + length :]
    return None


def _has_power(quantity: _Quantity) -> bool:
    return quantity.unit is not None and quantity.unit.power != 0


def _scale(quantity: _Quantity) -> float:
    return 1.0 if quantity.unit is None else quantity.unit.in_hours


def _scaled(value: LawExpression, factor: float) -> LawExpression:
    return value if factor == 1 else Call("mul", (value, float(factor)))
