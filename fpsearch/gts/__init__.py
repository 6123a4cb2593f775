"""Guarded transition systems (GTS): their semantics, exploration, and compilation to Boolean logic.

These terms are used throughout:

- A *state variable* is assigned by transitions. A *flow* is computed from other variables by the assertion.
- An *immediate* event has no delay, and all others are *timed*. A *timer* has a fixed delay.
- A state is *transient* if an immediate transition is enabled in it, and *settled* (tangible) otherwise.
- A *step* is one timed transition, and the immediate transitions that follow up to a settled state.
- A *free* event is a timed event that is not a failure: a repair or a nominal event.
- A *part* is a set of variables and transitions that is independent of the rest of the system. Two parts have
  the same *shape* if they differ only in names and delays.
- A *target* is a condition on the state, whose causes or probability are asked for.
"""
