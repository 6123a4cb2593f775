"""Random AltaRica models, and what exhaustive runs of the interpreter say of them."""

from itertools import combinations

from hypothesis import strategies as st

import fpsearch
from fpsearch.gts import interpreter
from fpsearch.gts.failure_view import with_forced_outcomes

SYMBOLS = ["A", "B", "C"]


@st.composite
def systems(draw, kinds=("static", "modes", "dynamic", "latched", "looped", "numeric", "wild")):
    rng = draw(st.randoms(use_true_random=True))
    kind = rng.choice(kinds)
    states, flows, events, transitions, assertions, tests = {}, {}, {}, [], [], []

    def condition(depth=2, among=None):
        if not depth or rng.random() < 0.25:
            return rng.choice(["", "not "][: 1 + (kind != "static")]) + f"({rng.choice(among or tests)})"
        one, two, three = (condition(depth - 1, among) for _ in range(3))
        forms = [f"({one} and {two})", f"({one} or {two})", f"(#({one}, {two}, {three}) >= 2)"]
        return rng.choice(
            forms + [f"(if {one} then {two} else {three})", f"({one} != {two})"] * (kind == "wild")
        )

    def event(guard, action, **attributes):
        name = f"e{len(events)}"
        events[name] = {"delay": f"exponential({rng.choice([0.1, 0.02, 0.5])})", **attributes}
        transitions.append((name, guard, action))
        return name

    for name in (f"s{n}" for n in range(rng.randint(2, 4))):
        when = f" and {condition(1)}" if tests and kind in ("dynamic", "wild") and rng.random() < 0.5 else ""
        if kind != "static" and rng.random() < 0.4:
            states[name] = "A"
            event(f"{name} == A{when}", f"{name} := B")
            event(f"{name} == {rng.choice('AAB')}", f"{name} := C")
            tests += [f"{name} == {symbol}" for symbol in SYMBOLS]
        elif kind in ("numeric", "wild") and rng.random() < 0.5:
            states[name] = 0
            event(f"{name} < 2{when}", f"{name} := {name} + 1")
            tests += [f"{name} * 2 - 1 > 0", f"max({name}, 1) / 2 == 1", f"mod({name}, 2) == 1"]
        else:
            states[name] = False
            event(f"not {name}{when}", f"{name} := true")
            if rng.random() < 0.2:
                event(name, f"{name} := false")
            tests.append(name)
    if len(plain := [name for name, value in states.items() if value is False]) > 1 and rng.random() < 0.4:
        event(
            " or ".join(f"not {x}" for x in plain[:2]),
            " ".join(f"if not {x} then {x} := true;" for x in plain[:2]),
        )
    latches = [f"l{n}" for n in range(rng.randint(1, 3) * (kind in ("latched", "wild")))]
    states |= dict.fromkeys(latches, False)
    tests += latches * (rng.random() < 0.5)
    if kind in ("looped", "wild"):
        loop = [f"r{n}" for n in range(rng.randint(2, 4))]
        flows |= dict.fromkeys(loop, False)
        is_wired = rng.random() < 0.5
        for name in loop:
            others = [other for other in loop if other != name]
            if is_wired:
                assertions.append(
                    f"if {condition(0)} then {name} {rng.choice([':=:', ':=:', ':='])} {rng.choice(others)}"
                )
            else:
                assertions.append(
                    f"{name} := {condition(0)} and ({rng.choice(others)} or {rng.choice(loop + tests)})"
                )
        assertions += [f"if {condition(1)} then r0 := true"] * is_wired
        tests += loop
    for name in (f"f{n}" for n in range(rng.randint(0, 3))):
        if kind != "static" and rng.random() < 0.5:
            sources = [*SYMBOLS, *(n for n, value in (states | flows).items() if value == "A")]
            assertions.append(
                f"if {condition(1)} then {name} := if {condition(0)} then {rng.choice(sources)} else B"
            )
            flows[name] = "A"
            tests += [f"{name} == {rng.choice(sources)}", f"{name} != A"]
        else:
            assertions.append(f"{name} := {condition()}")
            flows[name] = False
            tests.append(name)
    for name in latches:
        cause, keys = (
            condition(1),
            {"delay": "0", "priority": rng.choice([0, 0, 0, 1]), "expectation": rng.choice([1, 3])},
        )
        event(f"not {name} and {cause}", f"{name} := true", **keys)
        if rng.random() < 0.5:
            event(f"{name} and not {cause}", f"{name} := false", **keys)
        tests.append(name)
    if kind == "wild" and plain and rng.random() < 0.4:
        transitions.append((rng.choice(list(events)), condition(1), f"{rng.choice(plain)} := {condition(0)}"))
    return fpsearch.build_gts(
        domains={"Mode": SYMBOLS},
        states=states,
        flows=flows,
        events=events,
        transitions=transitions,
        assertions=assertions,
        observers={f"o{n}": condition() for n in range(3)},
    )


class Exhaustive:
    """Raises `Fault` if any reachable state has no meaning."""

    def __init__(self, model):
        model = with_forced_outcomes(model)
        self.model, self.edges, self._steps = model, {}, {}
        first = interpreter.initial(model)
        for state in (queue := [first]):
            if state not in self.edges:
                choice = interpreter.enabled(model, state)
                self.edges[state] = [
                    (model.events[model.transitions[t].event], interpreter.fire(model, state, t))
                    for t in choice
                ]
                queue += [target for _, target in self.edges[state]]
        self.settled = {state: self._settled(state) for state in self.edges}
        if not all(self.settled.values()):
            raise interpreter.SemanticError("endless")
        observers = model.observers.items()
        self._holding = {
            state: frozenset(
                name for name, o in observers if interpreter.value_of(model, o.value, state, name)
            )
            for state in self.edges
        }
        self.starts = self._outcomes((), first)
        self.failures = [event.name for event in model.events if event.is_failure]

    def is_transient(self, state):
        return any(event.is_immediate for event, _ in self.edges[state])

    def has_choice(self, state):
        """Tells whether a state can settle in two ways with the same failures on demand."""
        outcomes = {(frozenset(failures), end) for failures, end in self._outcomes((), state)}
        return len(outcomes) > len({failures for failures, _ in outcomes})

    def _settled(self, state):
        for one in (queue := [state]):
            queue += {other for _, other in self.edges[one] if self.is_transient(one)} - set(queue)
        return {one for one in queue if not self.is_transient(one)}

    def _outcomes(self, failures, state):
        """The settled states after this one, each with the failures on the way."""
        for fired, one in (queue := [(failures, state)]):
            for event, other in self.edges[one] if self.is_transient(one) and len(fired) < 9 else ():
                step = ((*fired, event.name) if event.is_failure else fired), other
                if step not in queue:
                    queue.append(step)
        return [(fired, one) for fired, one in queue if not self.is_transient(one)]

    def steps(self, state):
        if state not in self._steps:
            self._steps[state] = [
                step
                for event, target in self.edges[state]
                for step in self._outcomes((event.name,) if event.is_failure else (), target)
            ]
        return self._steps[state]

    def holding(self, state):
        return self._holding[state]

    def outcomes(self, allowed):
        """The observers that hold along each run that has no other failures than these."""
        queue = [(state, self.holding(state)) for fired, state in self.starts if set(fired) <= set(allowed)]
        known = set(queue)
        for state, seen in queue:
            steps = (end for fired, end in self.steps(state) if set(fired) <= set(allowed))
            more = {(end, seen | self.holding(end)) for end in steps} - known
            queue += more
            known |= more
        return {seen for _, seen in queue}

    def subsets(self, most):
        return [some for size in range(most + 1) for some in combinations(self.failures, size)]

    def critical(self, target, most):
        queue = [(order, state) for order, state in self.starts if len(order) <= most]
        known = set(queue)
        for order, state in queue:
            if target not in self.holding(state):
                steps = ((order + fired, end) for fired, end in self.steps(state) if end != state)
                more = {step for step in steps if len(step[0]) <= most} - known
                queue += more
                known |= more
        return {order for order, state in known if target in self.holding(state)}
