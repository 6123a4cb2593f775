"""Decides the role of each event: a failure, a failure on demand, a repair, or nominal.

Only the first two are members of cut sets, sequences and scenarios. The others cost no order and no
probability, and may fire wherever they are enabled. So a failure that is mistaken for one of the others makes
a result too pessimistic, and never hides a way to the target.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from fpsearch.gts import repairs
from fpsearch.gts.rivals import Rivals
from fpsearch.model.gts import GTS, Event, Role
from fpsearch.model.names import listing
from fpsearch.results import Remark

WORDS = (Role.FAILURE, Role.REPAIR, Role.NOMINAL)
"""The roles that a user can state. An immediate event that is stated to be a failure is one on demand."""


def decided(model: GTS, stated_repairs: Mapping[str, bool]) -> GTS:
    """Returns the system with a role for every event, heeding the attributes `repair` and `role`.

    `stated_repairs` has the value of `repair` for each event that states it. `role` is read from the event's
    attributes, and removed from them.
    """
    guessed, events, stated_roles = repairs.guess(model), [], {}
    for number, event in enumerate(model.events):
        if (word := dict(event.attributes).get("role")) in WORDS:
            stated_roles[event.name] = Role(str(word))
            event = event._replace(attributes=tuple(pair for pair in event.attributes if pair[0] != "role"))
        is_stated = event.name in stated_repairs
        restores = not event.is_immediate and stated_repairs.get(event.name, number in guessed)
        # Any timer that starts a cycle anew leads back, so that alone does not make it a repair.
        is_repair = restores and (is_stated or not event.is_timer or repairs.is_named_repair(event))
        events.append(event._replace(restores=restores, role=Role.REPAIR if is_repair else _by_delay(event)))
    return with_roles(with_demands(dataclasses.replace(model, events=tuple(events))), stated_roles)


def with_demands(model: GTS) -> GTS:
    """Makes each immediate event a failure on demand if it has a likelier rival, and else nominal."""
    rivals, events = Rivals(model), list(model.events)
    has_odds = len({event.expectation for event in events if event.is_immediate}) > 1
    for number, event in enumerate(model.events):
        if event.is_immediate:
            if has_odds and any(map(rivals.likelier, model.labelled[number])):
                events[number] = _on_demand(model, number, rivals)
            else:
                events[number] = event._replace(role=Role.NOMINAL, share=1.0)
    return dataclasses.replace(model, events=tuple(events))


def with_repairs(model: GTS, stated: Mapping[str, bool]) -> GTS:
    """Returns the system in which each event that `stated` maps to True is a repair.

    An event that `stated` maps to False gets the default role for its delay.
    """
    events = list(model.events)
    for number, event in enumerate(events):
        if (is_repair := stated.get(event.name)) is not None:
            events[number] = event._replace(
                restores=is_repair, role=Role.REPAIR if is_repair else _by_delay(event)
            )
    return dataclasses.replace(model, events=tuple(events))


def with_roles(model: GTS, stated: Mapping[str, Role]) -> GTS:
    """Gives the named events the roles that the user states."""
    rivals, events = Rivals(model), list(model.events)
    for number, event in enumerate(events):
        if (role := stated.get(event.name)) == Role.FAILURE and event.is_immediate:
            events[number] = _on_demand(model, number, rivals)
        elif role is not None:
            events[number] = event._replace(role=role, share=1.0)
    return dataclasses.replace(model, events=tuple(events))


def _by_delay(event: Event) -> Role:
    """Returns the default role: nominal for a fixed or zero delay, and failure for a random one."""
    return Role.NOMINAL if event.is_immediate or event.is_timer else Role.FAILURE


def _on_demand(model: GTS, number: int, rivals: Rivals) -> Event:
    """Returns the event as a failure on demand, with its probability for one demand as its `share`.

    If the enabled rivals vary from state to state, the share is the highest that the event can have.
    """
    event, shares = model.events[number], []
    for transition in model.labelled[number]:
        own = event.expectation * rivals.enabled_siblings(transition)
        certain = [other for other in rivals.of(transition) if rivals.implies(transition, other)]
        others = sum(rivals.event(other).expectation for other in certain)
        likelier = rivals.likelier(transition)
        if likelier and set(likelier).isdisjoint(certain):
            others += min(rivals.event(other).expectation for other in likelier)
        if likelier:
            shares.append(own / (own + others))
        elif not any(map(rivals.likelier, model.labelled[number])):
            shares.append(own / (own + others) if others else 1.0)
    return event._replace(role=Role.ON_DEMAND, share=float(f"{max(shares, default=1):.15g}"))


def remarks(model: GTS) -> tuple[Remark, ...]:
    """Returns sentences that tell the reader of a list of failures how the other events were taken."""
    on_demand = [event.name for event in model.events if event.role == Role.ON_DEMAND]
    nominal = [e.name for e in model.events if e.role == Role.NOMINAL and not e.is_immediate]
    found = []
    if on_demand:
        found.append(f"Failures on demand, each with its probability for one demand: {listing(on_demand)}.")
    if model.repairs:
        found.append(f"Repairs, which may occur and count as no failure: {listing(model.repairs)}.")
    if nominal:
        found.append(
            f"Nominal events, which may occur after any delay and count as no failure: {listing(nominal)}."
        )
    if found:
        found[-1] += " --role corrects this."
    return tuple(map(Remark, found))
