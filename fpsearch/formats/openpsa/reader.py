"""Reads Open-PSA files into a fault tree."""

from __future__ import annotations

import dataclasses
import graphlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from itertools import combinations
from math import comb
from pathlib import Path
from typing import NamedTuple, TypeVar

from fpsearch.errors import InputError
from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.openpsa import common_cause
from fpsearch.formats.openpsa.definitions import EVENTS, Container, Definition, Definitions, content
from fpsearch.formats.openpsa.units import DeclaredUnits
from fpsearch.formats.places import located
from fpsearch.formats.xml_text import Element, children, name_of
from fpsearch.model import values
from fpsearch.model.fault_tree import Connective, FaultTree, Formula, names_in
from fpsearch.model.law_evaluation import OPERATORS, Evaluation
from fpsearch.model.laws import TIME, TIMED_LAWS, Call, LawExpression
from fpsearch.model.names import listing, unknown
from fpsearch.model.nouns import FAULT_TREE_NOUNS

MAX_COMMON_CAUSES = 100_000

_ARGUMENTS = {"not": (1,), "imply": (2,)} | dict.fromkeys(
    ("and", "or", "nand", "nor", "xor", "iff", "atleast", "cardinality"), range(1, 2**31)
)
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_MISSION_TIMES = ("system-mission-time", "mission-time")
_LEAVES = (
    *EVENTS,
    *_MISSION_TIMES,
    "event",
    "constant",
    "true",
    "false",
    "float",
    "int",
    "bool",
    "parameter",
)

T = TypeVar("T")


def read(path: Path, context: LoadContext, attributes: object) -> FaultTree:
    """Returns the fault tree of a file and of the files of `--also`, with the attributes applied."""
    context.accept_only("an Open-PSA model", "also")
    tree = _TreeBuilder(Definitions(path, context), context).tree()
    context.warnings += [*tree.units.warnings, *tree.units.problems]
    if attributes is None:
        return tree
    from fpsearch.formats.attributes import of_events

    changes, events = of_events(attributes, tree.types, FAULT_TREE_NOUNS, context), dict(tree.events)
    replaced = frozenset(name for name, fields in changes.items() if fields.keys() & {"rate", "probability"})
    for name, fields in changes.items():
        if "rate" in fields:
            events[name] = Call("exponential", (fields.pop("rate"), TIME))
        elif "probability" in fields:
            events[name] = fields.pop("probability")
    costs = {name: keys for name, keys in changes.items() if keys}
    return dataclasses.replace(tree, events=events, costs=costs, units=tree.units._replace(replaced=replaced))


class _CommonCauseGroup(NamedTuple):
    """A common-cause group. Its distribution and its factors are parameters."""

    definition: Definition
    model: str
    distribution: str
    factors: list[LawExpression]
    events: list[str]


class _TreeBuilder:
    """Turns the XML of the definitions into the gates, events and parameters of a fault tree."""

    def __init__(self, definitions: Definitions, context: LoadContext) -> None:
        self._definitions, self._context = definitions, context
        self._units = DeclaredUnits()
        self._gates: dict[str, Formula] = {}
        self._events: dict[str, LawExpression | None] = {}
        self._parameters: dict[str, LawExpression] = {}
        self._origins: dict[str, Definition] = {}
        self._parameter_places: dict[str, tuple[Element, Container]] = {}
        self._groups: list[_CommonCauseGroup] = []

    def tree(self) -> FaultTree:
        """Returns the checked fault tree, in which each gate comes after its inputs."""
        members = {member.name for _, group in self._definitions.groups for member in group}
        for one in self._definitions.all:
            if one.kind != "parameter" or one.name not in self._origins:
                self._origins[one.name] = one
            if one.kind == "parameter":
                self._units.note(one.name, one.element, one.scope)
                self._parameter_places[one.name] = one.element, one.scope
                self._parameters[one.name] = self._expression(_only_child(one.element, one.scope), one.scope)
            elif one.kind == "basic-event" and one.name not in members:
                self._events[one.name] = (
                    self._expression(_only_child(one.element, one.scope), one.scope)
                    if content(one.element)
                    else None
                )
            elif one.kind != "basic-event":
                is_unset = one.kind == "house-event" and not content(one.element)
                self._gates[one.name] = (
                    False if is_unset else self._formula(_only_child(one.element, one.scope), one.scope)
                )
        self._events |= dict.fromkeys(self._definitions.undefined)
        self._definitions.warn_of_undefined()
        for group, its_members in self._definitions.groups:
            self._expand(group, [member.name for member in its_members])
        helpers = frozenset(
            members | {one.name for one in self._definitions.all if one.kind == "house-event"}
        )
        if len(self._gates) == len(helpers):
            raise InputError("the model has no gate")
        parameters = self._sorted(self._parameters, _parameters_in)
        units = self._units.units(
            {
                name: scope.place(element).says("")
                for name, (element, scope) in self._parameter_places.items()
            },
            {name: one.scope.place(one.element).says("") for name, one in self._origins.items()},
        )
        units = units._replace(distributions=frozenset(group.distribution for group in self._groups))
        self._check_values(parameters, may_be_converted=bool(units.warnings))
        gates = self._sorted(self._gates, names_in)
        return FaultTree(gates, self._events, parameters, helpers, self._definitions.name, units=units)

    def _check_values(self, parameters: Mapping[str, LawExpression], may_be_converted: bool) -> None:
        """Evaluates the parameters and laws, to refuse bad values at their lines.

        A probability that depends on the time, or on converting units, is checked later, when it is used.
        """
        evaluation = Evaluation({}, time=None)
        for name, expression in parameters.items():
            with _errors_at(*self._parameter_places[name]):
                evaluation.define(name, expression)
        for group in self._groups:
            whole = evaluation.value(group.distribution)
            with _errors_at(group.definition.element, group.definition.scope):
                common_cause.check(group.model, whole, [*map(evaluation.value, group.factors)])
            definition = parameters[group.distribution]
            if whole is None and not (isinstance(definition, Call) and definition.operator in TIMED_LAWS):
                for name in group.events:
                    self._events[name] = common_cause.guarded(self._events[name] or 0.0, group.distribution)
        for name, law in self._events.items():
            if law is not None and not (isinstance(law, float) and 0 <= law <= 1):
                with _errors_at(self._origins[name].element, self._origins[name].scope):
                    if evaluation.value(law) is not None and (isinstance(law, float) or not may_be_converted):
                        evaluation.probability(name, law)

    def _sorted(self, items: Mapping[str, T], uses: Callable[[T], Iterable[str]]) -> dict[str, T]:
        """Returns the items with each after the items that it uses, and refuses a cycle."""
        graph = {name: [used for used in uses(item) if used in items] for name, item in items.items()}
        try:
            return {name: items[name] for name in graphlib.TopologicalSorter(graph).static_order()}
        except graphlib.CycleError as error:
            one = self._origins[error.args[1][0]]
            raise one.scope.refusal(
                one.element, f"these are defined in a circle: {listing(error.args[1][1:])}"
            ) from None

    def _formula(self, element: Element, scope: Container) -> Formula:
        """Reads the Boolean formula of a gate or a house event."""
        tag = _tag(element, scope)
        if tag == "constant":
            return _truth(element, scope)
        if tag in ("true", "false"):
            return tag == "true"
        if tag in ("event", *EVENTS):
            kind = element.get("type") if tag == "event" else tag
            if kind not in (None, *EVENTS):
                raise scope.refusal(element, unknown("type of event", kind, EVENTS))
            return self._definitions.find(element, EVENTS if kind is None else (kind,), scope).name
        if tag not in _ARGUMENTS:
            raise scope.refusal(element, f"<{tag}> is not supported in a formula")
        arguments = tuple(self._formula(child, scope) for child in element)
        if len(arguments) not in _ARGUMENTS[tag]:
            raise scope.refusal(element, f"<{tag}> cannot have {len(arguments)} arguments")
        if tag not in ("atleast", "cardinality"):
            return Connective(tag, arguments)
        with _errors_at(element, scope):
            least = values.whole(scope.attribute(element, "min"), "min", least=0)
            most = (
                len(arguments)
                if tag == "atleast"
                else values.whole(scope.attribute(element, "max"), "max", least=least)
            )
        if least > len(arguments) or len(set(arguments)) < len(arguments):
            raise scope.refusal(
                element, f"<{tag}> needs distinct arguments, and at least as many as its min of {least}"
            )
        return Connective(tag, arguments, least, most)

    def _expression(self, element: Element, scope: Container) -> LawExpression:
        """Reads the numerical expression of a law or a parameter."""
        tag = _tag(element, scope)
        if tag in ("float", "int"):
            with _errors_at(element, scope):
                return values.number(scope.attribute(element, "value"), f"the value of <{tag}>")
        if tag == "bool":
            return float(_truth(element, scope))
        if tag in ("true", "false"):
            return float(tag == "true")
        if tag == "parameter":
            name = self._definitions.find(element, ("parameter",), scope).name
            self._units.note(name, element, scope)
            return name
        if tag in _MISSION_TIMES:
            self._units.note(None, element, scope)
            return TIME
        if tag not in (*OPERATORS, "switch"):
            raise scope.refusal(element, f"<{tag}> is not supported in an expression")
        parts = [
            part for child in element for part in (child if name_of(child) in ("bin", "case") else [child])
        ]
        arguments = tuple(self._expression(part, scope) for part in parts)
        if tag == "switch" and len(arguments) % 2 and len(arguments) < 200:
            *cases, result = arguments
            while cases:
                cases, result = cases[:-2], Call("ite", (*cases[-2:], result))
            return result
        if tag == "switch" or len(arguments) not in OPERATORS[tag].counts:
            raise scope.refusal(element, f"<{tag}> with {len(arguments)} arguments is not supported")
        if scope.is_xfta and (tag == "histogram" or (tag == "lognormal-deviate" and len(arguments) == 2)):
            message = f"tools differ on the meaning of this <{tag}>, so it is not supported in an XFTA file"
            raise scope.refusal(element, message)
        if tag == "histogram":
            self._context.assume("each bin of a <histogram> has an upper bound and a weight, as in SCRAM")
        return Call(tag, arguments)

    def _expand(self, group: Definition, members: list[str]) -> None:
        """Adds the independent events of a common-cause group, and makes each member an OR gate over them.

        The distribution and the factors become parameters, so that all events of the group share their
        samples.
        """
        element, scope, model = group.element, group.scope, group.scope.attribute(group.element, "model")

        def shared(holder: Element, role: str) -> str:
            self._parameters[name := f"{group.name} [{role}]"] = self._expression(
                _only_child(holder, scope), scope
            )
            self._parameter_places[name] = holder, scope
            return name

        if (distribution := next(children(element, "distribution"), None)) is None:
            raise scope.refusal(element, "this common-cause group has no distribution")
        whole, factors = shared(distribution, "distribution"), dict[int, LawExpression]()
        level = (common_cause.FIRST_LEVELS.get(model) or len(members)) - 1
        with _errors_at(element, scope):
            for factor in element.iter("{*}factor"):
                level = values.whole(factor.get("level", level + 1), "a factor's level", least=1)
                if level in factors:
                    raise InputError(f"the factor of level {level} is given twice")
                factors[level] = shared(factor, f"factor {level}")
            shares = common_cause.shares(model, len(members), factors)
            if (
                len(self._events) + sum(comb(len(members), size) for size in shares)
                > len(self._origins) + MAX_COMMON_CAUSES
            ):
                raise InputError(
                    f"common-cause groups expand to more than the limit of {MAX_COMMON_CAUSES:,} events"
                )
        events: list[str] = []
        self._groups.append(_CommonCauseGroup(group, model, whole, list(factors.values()), events))
        holding: dict[str, list[str]] = {member: [] for member in members}
        for size, share in shares.items():
            for some in combinations(members, size):
                name = f"[{' '.join(some)}]"
                self._events[name], self._origins[name] = Call("mul", (share, whole)), group
                events.append(name)
                for member in some:
                    holding[member].append(name)
        self._gates |= {member: Connective("or", tuple(events)) for member, events in holding.items()}


def _tag(element: Element, scope: Container) -> str:
    """Returns the tag of a formula or an expression, and refuses any content that would go unread."""
    tag = name_of(element)
    if any(text and text.strip() for text in (element.text, element.tail)):
        raise scope.refusal(element, f"there is stray text in or after this <{tag}>")
    if len(element) and tag in _LEAVES:
        raise scope.refusal(element, f"<{tag}> cannot hold other elements")
    if element.get("unit") and tag not in ("parameter", *_MISSION_TIMES):
        raise scope.refusal(element, f"<{tag}> has no unit; a parameter and the mission time have one")
    if tag == "atleast" and element.get("max") is not None:
        raise scope.refusal(element, "<atleast> has no max; <cardinality> has")
    return tag


def _errors_at(element: Element, scope: Container) -> AbstractContextManager[None]:
    """Gives the place of this element to each error in the block that has no place of its own."""
    return located(lambda _: scope.place(element))


def _only_child(element: Element, scope: Container) -> Element:
    """Returns the one formula or expression that an element must hold."""
    if len(parts := content(element)) != 1:
        raise scope.refusal(
            element, f"<{name_of(element)}> must hold one formula or expression, not {len(parts)}"
        )
    return parts[0]


def _truth(element: Element, scope: Container) -> bool:
    """Reads the attribute `value` as true or false."""
    if (word := scope.attribute(element, "value").lower()) not in _TRUTH:
        raise scope.refusal(element, f"the value must be true or false, not {word!r}")
    return _TRUTH[word]


def _parameters_in(expression: LawExpression) -> list[str]:
    """Returns the names of the parameters that an expression uses."""
    if isinstance(expression, Call):
        return [name for argument in expression.arguments for name in _parameters_in(argument)]
    return [expression] if isinstance(expression, str) else []
