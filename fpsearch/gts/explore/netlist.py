"""Compiles expressions over a system's variables to a netlist: one shared graph of small nodes.

`netlist_kernel` defines the nodes and literals. A flow is simply the node of its value, so a connection costs
nothing. Outside loops, a choice between symbols also has *cases*, one literal for each symbol, which turn
comparisons into gates.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fpsearch.gts.explore.netlist_kernel import (
    ABSOLUTE,
    ALARM,
    CEILING,
    CHOICE,
    COUNT,
    EQUAL,
    EXPONENTIAL,
    FIRST,
    FLOOR,
    GATE,
    INPUT,
    LESS,
    LOGARITHM,
    LOOP,
    MAXIMUM,
    MINIMUM,
    MODULO,
    NEGATIVE,
    POWER,
    PRODUCT,
    QUOTIENT,
    ROOT,
    SUM,
    TOO_LARGE,
)
from fpsearch.logic.circuit import FALSE, TRUE
from fpsearch.model.expressions import Expression, Op, Value, Var
from fpsearch.model.gts import GTS, Assignment

_KINDS = {
    "#": COUNT, "+": SUM, "*": PRODUCT, "min": MINIMUM, "max": MAXIMUM, "neg": NEGATIVE,
    "abs": ABSOLUTE, "floor": FLOOR, "ceil": CEILING, "exp": EXPONENTIAL, "log": LOGARITHM,
    "sqrt": ROOT, "/": QUOTIENT, "mod": MODULO, "pow": POWER,
}  # fmt: skip
ARITHMETIC = {kind: name for name, kind in _KINDS.items()}


class NetNode(NamedTuple):
    """A node of a netlist. The meaning of `need` depends on the kind: for a gate it is the threshold."""

    kind: int
    inputs: tuple[int, ...] = ()
    need: int = 0


class Wire(NamedTuple):
    """A compiled expression: the literal of its value, and the literal `risk` under which it has no value."""

    literal: int
    risk: int = FALSE
    is_boolean: bool = False
    is_real: bool = False


class Netlist:
    """The nodes of a system's variables and assertion, to which further expressions can be added.

    Equal nodes are shared. `slots` has the input node of each state variable, and `variables` the literal of
    every variable.
    """

    def __init__(self, model: GTS) -> None:
        self.model, self.nodes, self.levels = model, [NetNode(INPUT)], [1]
        self.initial = {0: 0.0}
        """Maps each input node, constants included, to its initial value."""
        self.loop_of: dict[int, int] = {}
        self.codes = {symbol: float(code) for code, symbol in enumerate(sorted(model.symbols["Symbol"]), 2)}
        self._known: dict[NetNode | float, int] = {0.0: FALSE, 1.0: TRUE}
        self._cases: dict[int, dict[float, int]] = {}
        self._inside: dict[int, None] = {}  # the nodes of the loop that is being compiled
        self.slots = {n: self.input(self.code(model.variables[n].initial)) >> 1 for n in model.writers}
        self.variables = {number: 2 * slot for number, slot in self.slots.items()}
        for number, literal in self.variables.items():
            self._name_cases(number, literal)
        self.faults = {
            flows[0]: self.any_of(self._loop(flows) if is_loop else self._flow(flows[0]))
            for flows, is_loop in model.groups
        }
        """Maps the first flow of each group to the literal under which the group has an error."""
        self.fault = self.any_of(self.faults.values())

    def code(self, value: Value) -> float:
        """Returns the float that stands for a Boolean, a number or a symbol in the netlist."""
        return self.codes[value] if isinstance(value, str) else float(value)

    def input(self, initial: float) -> int:
        """Adds an input node with this initial value, and returns its literal."""
        self.initial[len(self.nodes)] = initial
        return self._append(NetNode(INPUT))

    def constant(self, value: float) -> int:
        if value not in self._known:
            self._known[value] = literal = self.input(value)
            self._cases[literal] = {value: TRUE}
        return self._known[value]

    def alarm(self, number: int, literals: Iterable[int]) -> int:
        """Adds a node that reports `number` to the simulation when one of the literals changes."""
        return self._append(NetNode(ALARM, tuple(literals), number))

    def value_of(self, literal: int) -> float | None:
        """Returns the value of a literal if it is a constant, and else None."""
        value = float(literal) if literal <= TRUE else self.initial.get(literal >> 1)
        return value if value is not None and self._known.get(value) == literal else None

    def _append(self, node: NetNode) -> int:
        self.nodes.append(node)
        self.levels.append(1 + max((self.levels[x >> 1] for x in node.inputs), default=0))
        if self._is_inside(*node.inputs):
            self._inside[len(self.nodes) - 1] = None
        return 2 * len(self.nodes) - 2

    def _node(self, kind: int, inputs: Iterable[int], need: int = 0) -> int:
        if (node := NetNode(kind, tuple(inputs), need)) not in self._known:
            self._known[node] = self._append(node)
        return self._known[node]

    def _is_inside(self, *literals: int) -> bool:
        """Says whether one of the literals is in the loop that is being compiled."""
        return bool(self._inside) and any(literal >> 1 in self._inside for literal in literals)

    def at_least(self, need: int, literals: Iterable[int]) -> int:
        """Returns the literal of a k-of-n gate, with constants folded."""
        inputs = [literal for literal in literals if literal != FALSE]
        need -= inputs.count(TRUE)
        inputs = [literal for literal in inputs if literal != TRUE]
        if not 0 < need <= len(inputs):
            return TRUE if need <= 0 else FALSE
        if need == 1 < len(inputs):
            return self.all_of(literal ^ 1 for literal in inputs) ^ 1
        if need == len(inputs):
            need = len(inputs := list(dict.fromkeys(inputs)))
        return self._node(GATE, inputs, need) if inputs[1:] else inputs[0]

    def all_of(self, literals: Iterable[int]) -> int:
        return self.at_least(len(inputs := list(literals)), inputs)

    def any_of(self, literals: Iterable[int]) -> int:
        return self.at_least(1, literals)

    def _either(self, condition: int, one: int, other: int) -> int:
        """Returns an if-then-else of Booleans as gates, without needless negations."""
        if one == other:
            return one
        if TRUE in (one, other):
            return self.any_of([condition, other] if one == TRUE else [condition ^ 1, one])
        return self.any_of([self.all_of([condition, one]), self.all_of([condition ^ 1, other])])

    def _choice(self, condition: int, one: int, other: int, is_boolean: bool) -> int:
        """Returns an if-then-else of any type, and records its cases if both branches have cases."""
        if condition <= TRUE:
            return one if condition else other
        if is_boolean and not self._is_inside(condition):
            return self._either(condition, one, other)
        literal = self._node(CHOICE, (condition, one, other))
        if one in self._cases and other in self._cases and not self._is_inside(literal):
            ours, theirs = self._cases[one], self._cases[other]
            if len(codes := sorted({*ours, *theirs})) <= 32:
                cases = {c: self._either(condition, ours.get(c, FALSE), theirs.get(c, FALSE)) for c in codes}
                if len(codes) == 2:
                    cases[codes[1]] = cases[codes[0]] ^ 1
                self._cases[literal] = cases
        return literal

    def equal(self, one: int, other: int, is_boolean: bool = False) -> int:
        """Returns the literal under which two values are equal, as gates where their cases allow it."""
        if self._is_inside(one, other):
            return self._node(EQUAL, (one, other))
        if one == other or is_boolean:
            return TRUE if one == other else self._either(one, other, other ^ 1)
        if one in self._cases and other in self._cases:
            theirs = self._cases[other]
            return self.any_of(
                self.all_of([case, theirs.get(code, FALSE)]) for code, case in self._cases[one].items()
            )
        return self._node(EQUAL, (one, other))

    def _name_cases(self, number: int, literal: int) -> None:
        """Gives cases to a symbolic state variable or looped flow, by comparing it with each symbol."""
        variable = self.model.variables[number]
        if 0 < len(symbols := sorted(self.model.symbols.get(variable.type, ()))) <= 32:
            cases = {
                self.codes[x]: self._node(EQUAL, (literal, self.constant(self.codes[x]))) for x in symbols
            }
            if len(cases) == 2:
                cases[max(cases)] = cases[min(cases)] ^ 1
            self._cases[literal] = cases

    def wire(self, expression: Expression) -> Wire:
        """Compiles an expression."""
        if isinstance(expression, Var):
            kind = self.model.variables[expression.number].type
            return Wire(self.variables[expression.number], FALSE, kind == "Boolean", kind == "Real")
        if not isinstance(expression, Op):
            literal = self.constant(self.code(expression))
            return Wire(literal, FALSE, isinstance(expression, bool), isinstance(expression, float))
        name, arguments = expression
        operands = arguments[1:] if name == "atleast" else arguments
        wires = [self.wire(operand) for operand in operands]
        if name == "if":
            result = wires[-1]
            for condition, value in reversed(list(zip(wires[::2], wires[1::2], strict=False))):
                literal = self._choice(condition.literal, value.literal, result.literal, value.is_boolean)
                risk = self.any_of([condition.risk, self._either(condition.literal, value.risk, result.risk)])
                result = Wire(literal, risk, value.is_boolean, value.is_real or result.is_real)
            return result
        inputs, risk = [wire.literal for wire in wires], FALSE
        for wire in reversed(wires) if any(wire.risk for wire in wires) else ():
            goes_on = wire.literal ^ (name == "or") if name in ("and", "or") else TRUE
            risk = self.any_of([wire.risk, self.all_of([goes_on, risk])])
        if name not in _KINDS:
            return Wire(self._test(name, inputs, arguments[0], wires[0].is_boolean), risk, True)
        literal = self._node(_KINDS[name], inputs)
        is_real = _KINDS[name] in (EXPONENTIAL, LOGARITHM, ROOT, QUOTIENT, POWER) or (
            name not in ("floor", "ceil") and any(wire.is_real for wire in wires)
        )
        if name not in ("#", "min", "max", "neg", "abs"):
            risk = self.any_of([risk, self._node(TOO_LARGE, [literal], not is_real)])
        return Wire(literal, risk, False, is_real)

    def _test(self, name: str, inputs: list[int], first: Expression, is_boolean: bool) -> int:
        """Compiles a Boolean operator or a comparison. `first` is the threshold of `atleast`."""
        if name in ("and", "or", "atleast"):
            return self.at_least({"and": len(inputs), "or": 1}.get(name, first), inputs)  # type: ignore[arg-type]
        if name in ("==", "!="):
            return self.equal(inputs[0], inputs[1], is_boolean) ^ (name == "!=")
        if name == "not":
            return inputs[0] ^ 1
        return self._node(LESS, inputs if name in ("<", ">=") else inputs[::-1]) ^ (name in ("<=", ">="))

    def assignments(self, assignments: Sequence[Assignment]) -> tuple[list[tuple[int, int]], int]:
        """Returns the condition and value literals of each assignment, and the literal of an error."""
        pairs, risks = [], []
        for number, value, condition in assignments:
            applies, wire = self.wire(condition), self.wire(value)
            pairs.append((applies.literal, wire.literal))
            wrong = self.any_of(
                [wire.risk, FALSE if self._inside else self._out_of_domain(number, wire.literal)]
            )
            risks += [applies.risk, self.all_of([applies.literal, wrong])]
        return pairs, self.any_of(risks)

    def _out_of_domain(self, number: int, literal: int) -> int:
        """Returns the literal under which a value is outside the domain of the variable."""
        variable = self.model.variables[number]
        if variable.bounds:
            low, high = (self.constant(max(min(float(end), 1e308), -1e308)) for end in variable.bounds)
            return self.any_of([self._node(LESS, (literal, low)), self._node(LESS, (high, literal))])
        codes = sorted(self.codes[symbol] for symbol in self.model.symbols.get(variable.type, ()))
        if not codes:
            return FALSE
        if literal in self._cases:
            return self.any_of(case for code, case in self._cases[literal].items() if code not in codes)
        return self.any_of(self.equal(literal, self.constant(code)) for code in codes) ^ 1

    def disagree(self, number: int, pairs: Iterable[tuple[int, int]], literal: int) -> int:
        """Returns the literal under which an assignment gives variable `number` a value other than `literal`.

        `pairs` has the literals of the condition and the value of each assignment.
        """
        is_boolean = self.model.variables[number].type == "Boolean"
        return self.any_of(self.all_of([c, self.equal(value, literal, is_boolean) ^ 1]) for c, value in pairs)

    def first_of(self, number: int, pairs: Sequence[tuple[int, int]], otherwise: int) -> int:
        """Returns the value of the first assignment whose condition holds, or else `otherwise`."""
        for condition, value in reversed(pairs):
            otherwise = self._choice(
                condition, value, otherwise, self.model.variables[number].type == "Boolean"
            )
        return otherwise

    def _default(self, flow: int) -> int:
        return self.constant(self.code(self.model.variables[flow].initial))

    def _flow(self, flow: int) -> list[int]:
        """Compiles a flow that is in no loop, and returns the literals of its errors."""
        pairs, risk = self.assignments(self.model.definitions[flow])
        self.variables[flow] = literal = self.first_of(flow, pairs, self._default(flow))
        return [risk, self.disagree(flow, pairs[1:], literal)]

    def _loop(self, flows: Sequence[int]) -> list[int]:
        """Compiles a loop of flows, and returns the literals of its errors."""
        self.variables |= {flow: self._append(NetNode(FIRST)) for flow in flows}
        self._inside = {self.variables[flow] >> 1: None for flow in flows}
        for flow in flows:
            pairs, _ = self.assignments(self.model.definitions[flow])
            inputs = (self._default(flow), *(literal for pair in pairs for literal in pair))
            self.nodes[self.variables[flow] >> 1] = NetNode(FIRST, inputs)
        members, self._inside = self._inside, {}
        outside = (x >> 1 for member in members for x in self.nodes[member].inputs if x >> 1 not in members)
        level = 1 + max(self.levels[node] for node in outside)
        loop = self._append(NetNode(LOOP, tuple(2 * member for member in members), len(flows))) >> 1
        self.loop_of |= dict.fromkeys(members, loop)
        for node in (*members, loop):
            self.levels[node] = level
        faults = [self._out_of_domain(flow, self.variables[flow]) for flow in flows]
        for flow in flows:
            self._name_cases(flow, self.variables[flow])
        for flow in flows:
            pairs, risk = self.assignments(self.model.definitions[flow])
            faults += [risk, self.disagree(flow, pairs, self.variables[flow])]
        return faults
