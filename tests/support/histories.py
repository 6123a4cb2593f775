"""Random models with timers, demands, repairs and spares, and a plain simulation that knows no roles."""

import math

from hypothesis import strategies as st

import fpsearch
from fpsearch.gts import interpreter

EXPONENTIAL_KINDS = ("plain", "repairable", "spare", "demand", "demand", "modes", "crew")
KINDS = (*EXPONENTIAL_KINDS, "latent", "tested", "rearm", "fixed repair", "race", "worn", "inspected")


class _Builder:
    """Each method adds one component, whose name is its argument."""

    def __init__(self, rng):
        self.rng, self.states, self.events, self.transitions, self.tests = rng, {}, {}, [], []

    def event(self, name, guard, action, delay=None, **attributes):
        delay = delay or f"exponential({self.rng.choice([0.15, 0.4, 1.0])})"
        self.events[name] = {"delay": delay, **attributes}
        self.transitions.append((name, guard, action))

    def timer(self):
        # No two timers are ever due at one date, unless they are the same.
        return f"Dirac({self.rng.choice([0.3, 0.7, 1.1]) + math.sqrt(len(self.events) + 2) / 100})"

    def other(self):
        if not self.tests:
            return "true"
        return f"{self.rng.choice(['', '', 'not '])}({self.rng.choice(self.tests)})"

    def perhaps(self):
        return f" and {self.other()}" if self.rng.random() < 0.3 else ""

    def plain(self, x, when=""):
        self.states[x] = False
        self.event(f"{x}_breaks", f"not {x}{when}", f"{x} := true")
        return [x]

    def repairable(self, x):
        self.event(f"{x}_mends", x + self.perhaps(), f"{x} := false")
        return self.plain(x)

    def fixed_repair(self, x):
        self.event(f"{x}_mends", x, f"{x} := false", self.timer())
        return self.plain(x)

    def tested(self, x):
        self.event(f"{x}_test", "true", f"{x} := false", self.timer())
        return self.plain(x)

    def inspected(self, x):
        self.states[f"{x}_busy"] = False
        self.event(f"{x}_begins", f"not {x}_busy", f"{x}_busy := true", self.timer())
        self.event(f"{x}_ends", f"{x}_busy", f"{x}_busy := false; {x} := false;", self.timer())
        return self.plain(x, self.rng.choice(["", f" and {x}_busy", f" and not {x}_busy"]))

    def spare(self, x):
        return self.plain(x, f" and {self.other()}")

    def worn(self, x):
        self.states[x] = False
        law = self.rng.choice(["Weibull(4, 0.5)", "Weibull(4, 2)", "constant(0.3)", "uniform(1, 5)"])
        self.event(f"{x}_breaks", f"not {x}{self.perhaps()}", f"{x} := true", law)
        return [x]

    def modes(self, x):
        self.states[x] = "A"
        self.event(f"{x}_stops", f"{x} == A", f"{x} := B")
        self.event(f"{x}_errs", f"{x} == A", f"{x} := C")
        self.event(f"{x}_mends", f"{x} != A", f"{x} := A")
        return [f"{x} == B", f"{x} == C"]

    def crew(self, x):
        self.states[x] = "A"
        self.event(f"{x}_breaks", f"{x} == A", f"{x} := B")
        self.event(f"{x}_seen", f"{x} == B{self.perhaps()}", f"{x} := C", "0")
        self.event(f"{x}_mends", f"{x} == C", f"{x} := A")
        return [f"{x} != A", f"{x} == C"]

    def latent(self, x):
        self.states[x] = "A"
        self.event(f"{x}_breaks", f"{x} == A", f"{x} := B")
        self.event(f"{x}_shows", f"{x} == B{self.perhaps()}", f"{x} := C", self.timer())
        if self.rng.random() < 0.4:
            self.event(f"{x}_mends", f"{x} == C", f"{x} := A", self.rng.choice([None, self.timer()]))
        return [self.rng.choice([f"{x} == C", f"{x} == C", f"{x} != A"])]

    def race(self, x):
        tests = self.latent(x)
        self.event(f"{x}_heals", f"{x} == B", f"{x} := A")
        return tests

    def rearm(self, x):
        self.states |= {x: 0, f"{x}_pause": False}
        self.event(f"{x}_knock", f"not {x}_pause and {x} < 2", f"{x} := {x} + 1; {x}_pause := true;")
        self.event(f"{x}_wakes", f"{x}_pause", f"{x}_pause := false", self.timer())
        return [f"{x} == 2"]

    def demand(self, x):
        self.states[x], cause = "A", self.other()
        asked = f"{x} == A and {cause}"
        self.event(f"{x}_works", asked + self.perhaps(), f"{x} := B", "0", expectation=0.7)
        self.event(f"{x}_sticks", asked + self.perhaps(), f"{x} := C", "0", expectation=0.3)
        if self.rng.random() < 0.4:
            self.event(f"{x}_rests", f"{x} == B and not {cause}", f"{x} := A", "0")
        return [f"{x} == C", f"{x} == B"]


@st.composite
def timed_systems(draw, kinds=KINDS):
    builder = _Builder(rng := draw(st.randoms(use_true_random=True)))
    for number in range(rng.randint(1, 4)):
        builder.tests += getattr(builder, rng.choice(kinds).replace(" ", "_"))(f"c{number}")
    victims = [name for name in builder.tests if builder.states.get(name) is False][:2]
    if len(victims) == 2 and rng.random() < 0.4:
        action = " ".join(f"if not {x} then {x} := true;" for x in victims)
        builder.event("storm", " or ".join(f"not {x}" for x in victims), action)

    def condition():
        one, two, three = builder.other(), builder.other(), rng.choice(builder.tests)
        return rng.choice([three, f"{one} and {three}", f"({one} or {two}) and {three}", f"{one} or {three}"])

    return fpsearch.build_gts(
        domains={"Mode": ["A", "B", "C"]},
        states=builder.states,
        events=builder.events,
        transitions=builder.transitions,
        observers={f"o{number}": condition() for number in range(3)},
    )


def _delay(event, rng):
    law, (first, *others) = event.delay
    if law == "exponential":
        return rng.expovariate(first)
    if law == "Weibull":
        return rng.weibullvariate(first, *others)
    if law == "uniform":
        return rng.uniform(first, *others)
    if law == "constant":
        return 0 if rng.random() < first else math.inf
    return first


def history_until(model, target, mission_time, rng):
    """Returns the events of one random history until the target first holds, or None if it never does."""
    state, now, due, fired = interpreter.initial(model), 0, {}, []
    while now <= mission_time:
        events = {
            number: model.events[event]
            for number, (event, guard, _) in enumerate(model.transitions)
            if interpreter.value_of(model, guard, state, "")
        }
        due = {n: due[n] if n in due else now + _delay(event, rng) for n, event in events.items()}
        choice = [number for number, event in events.items() if event.is_immediate]
        if not choice:
            soonest = min(due.values(), default=math.inf)
            if soonest > now and interpreter.value_of(model, model.observers[target].value, state, target):
                return fired
            now, choice = soonest, [number for number in due if due[number] == soonest]
            if now == math.inf:
                break
        (number,) = rng.choices(choice, [events[number].expectation for number in choice])
        state = interpreter.fire(model, state, number)
        fired.append(events[number].name)
        del due[number]
    return None
