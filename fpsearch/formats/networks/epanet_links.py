"""Finds which links of an EPANET network can carry water, and in which direction.

A link starts in the state that its own line and [STATUS] give it. Controls, rules and a pump's speed pattern
may put it in others. Time and conditions are not followed: every state that is named counts as possible.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from fpsearch.formats.load_context import LoadContext
from fpsearch.formats.networks.epanet_file import EpanetLine, Patterns, enabled_rules, within
from fpsearch.model.names import unknown

State = Literal["closed", "open", "regulating", "set to 0"]
"""An open valve is fixed open, and acts as a pipe. Only a flow control valve is ever "set to 0"."""

_PIPE_STATUSES = ("OPEN", "CLOSED", "CV")
_VALVES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
_ONE_WAY_VALVES = ("PRV", "PSV")


class LinkOperation(NamedTuple):
    """The kind of a link (PIPE, CV, PUMP or a type of valve), and the states that it can be in."""

    kind: str
    states: set[State]

    @property
    def is_closed(self) -> bool:
        return self.states == {"closed"}

    @property
    def is_switched(self) -> bool:
        """Says whether the link is closed at some times and not at others."""
        return "closed" in self.states and not self.is_closed

    @property
    def is_one_way(self) -> bool:
        """Says whether water can flow only forward.

        A pressure valve lets water flow back only if it is fixed open whenever it is not closed.
        """
        if self.kind in _ONE_WAY_VALVES:
            return self.states - {"closed"} != {"open"}
        return self.kind in ("CV", "PUMP")


class _Action(NamedTuple):
    """One action of a control or a rule. The field at `position` has the link's new status or setting."""

    link: str
    line: EpanetLine
    position: int
    is_at_start: bool = False


def operations(
    lines: list[EpanetLine], links: Mapping[str, EpanetLine], context: LoadContext
) -> dict[str, LinkOperation]:
    """Returns how each link is operated. `links` holds the line that defines each."""
    kinds = {link: kind_of_link(line) for link, line in links.items()}
    first = {link: _own_state(line, kinds[link]) for link, line in links.items()}
    for line in within(lines, "STATUS"):
        for link in links_of_status(line, kinds):
            first[link] = _state_of_status(line, kinds[link]) or first[link]
    states = {link: {state} for link, state in first.items()}
    patterns = Patterns(lines)
    for line in within(lines, "PUMPS"):
        if (position := _pump_field(line, "PATT")) is not None:
            states[line.words[0]] = _states_of_pattern(line, line.words[position], patterns)
    for link, line, position, is_at_start in _actions(lines, context):
        if link not in links:
            context.warn(f"this line is skipped, since the file defines no link {link!r}", line.number)
            continue
        state = _state(line, position, kinds[link])
        if is_at_start and _pump_field(links[link], "PATT") is None:
            states[link] = {state}
        else:
            states[link].add(state)
    return {link: LinkOperation(kinds[link], states[link]) for link in links}


def kind_of_link(line: EpanetLine) -> str:
    """Returns the kind of the link that a line defines: PIPE, CV, PUMP or a type of valve."""
    if line.section == "PUMPS":
        return "PUMP"
    if line.section == "PIPES":
        return "CV" if _pipe_status(line) == "CV" else "PIPE"
    if line.keyword(4) not in _VALVES:
        raise line.refusal(unknown("valve type", line.words[4], _VALVES))
    return line.keyword(4)


def _pipe_status(line: EpanetLine) -> str:
    """Returns the status of a pipe, which follows its loss coefficient or stands in place of it."""
    position = 6 if line.keyword(6).isalpha() else 7
    status = line.keyword(position) or "OPEN"
    if status not in _PIPE_STATUSES:
        raise line.refusal(unknown("pipe status", line.words[position], _PIPE_STATUSES))
    if position == 7 and line.words[6:]:
        line.value(6, "the loss coefficient")
    return status


def _pump_field(line: EpanetLine, start: str) -> int | None:
    """Returns the position of the value that follows a keyword in the line of a pump, if it has one."""
    if line.section != "PUMPS":
        return None
    found = [at + 1 for at in range(3, len(line.words) - 1, 2) if line.keyword(at).startswith(start)]
    return found[-1] if found else None


def _own_state(line: EpanetLine, kind: str) -> State:
    """Returns the state that the defining line gives a link, before [STATUS] and the controls."""
    if line.section == "PIPES":
        return "closed" if _pipe_status(line) == "CLOSED" else "open"
    if line.section == "PUMPS":
        speed = _pump_field(line, "SPEE")
        return "open" if speed is None else _state(line, speed, kind)
    return _state(line, 5, kind) if kind == "FCV" else "regulating"


def _state(line: EpanetLine, position: int, kind: str) -> State:
    """Returns the state in which a status, a pump's speed or a valve's setting puts a link."""
    word = line.keyword(position)
    if word.startswith("OPEN"):
        return "open"
    if word == "CLOSED":
        return "closed"
    if word == "ACTIVE":
        return "regulating"
    if word.isalpha():
        raise line.refusal(unknown("link status", word, ("OPEN", "CLOSED", "ACTIVE")))
    setting = line.value(position, "the setting")
    if kind not in _VALVES:
        return "closed" if setting == 0 else "open"
    return "set to 0" if kind == "FCV" and setting == 0 else "regulating"


def _state_of_status(line: EpanetLine, kind: str) -> State | None:
    """Returns the state that a line of [STATUS] gives. EPANET ignores a setting there for a pipe."""
    last = len(line.words) - 1
    state = _state(line, last, kind)
    if kind in ("PIPE", "CV", "GPV") and not line.keyword(last).startswith(("OPEN", "CLOSED")):
        return None
    return state


def links_of_status(line: EpanetLine, kinds: Mapping[str, str]) -> list[str]:
    """Returns the link that a line of [STATUS] names, or the links in its range of ids."""
    if len(line.words) == 2:
        if line.words[0] not in kinds:
            raise line.refusal(f"the status is for link {line.words[0]!r}, which the file does not define")
        return [line.words[0]]
    first, last = line.words[:2]
    low, high = _leading_number(first), _leading_number(last)
    if low > 0 and high > 0:
        inside = [link for link in kinds if low <= _leading_number(link) <= high]
    else:
        inside = [link for link in kinds if first <= link <= last]
    if not inside:
        raise line.refusal(f"three fields in [STATUS] are a range, and no link is from {first!r} to {last!r}")
    return [link for link in inside if kinds[link] != "CV"]


def _leading_number(identifier: str) -> int:
    digits = re.match(r"[0-9]{1,18}", identifier)
    return int(digits[0]) if digits else 0


def _states_of_pattern(line: EpanetLine, pattern: str, patterns: Patterns) -> set[State]:
    """Returns the states of a pump with a speed pattern, which overrides its status from the start."""
    if pattern not in patterns:
        raise line.refusal(f"the pump follows pattern {pattern!r}, which the file does not define")
    return {"open" if speed > 0 else "closed" for speed in patterns.factors(pattern)}


def _actions(lines: list[EpanetLine], context: LoadContext) -> list[_Action]:
    """Returns the actions of all controls and rules. The actions at time 0 come first."""
    actions = [*_controls(lines, context), *_rule_actions(lines, context)]
    return sorted(actions, key=lambda action: not action.is_at_start)


def _controls(lines: list[EpanetLine], context: LoadContext) -> Iterator[_Action]:
    """Reads lines such as `LINK 9 OPEN AT TIME 2` and `LINK 9 1.5 IF NODE 4 BELOW 20`."""
    for line in within(lines, "CONTROLS"):
        if len(line.words) < 6:
            context.warn("this control is skipped, since it has fewer than 6 fields", line.number)
        elif line.words[-1].upper() != "DISABLED":
            is_at_start = line.keyword(4) == "TIME" and not line.words[5].strip("0:.")
            yield _Action(line.words[1], line, 2, is_at_start)


def _rule_actions(lines: list[EpanetLine], context: LoadContext) -> Iterator[_Action]:
    """Reads clauses such as `THEN PUMP 9 STATUS IS OPEN`. A link in a rule's condition is not operated."""
    for rule in enabled_rules(lines):
        is_past_condition = False
        for line in rule:
            is_past_condition = is_past_condition or line.keyword(0) == "THEN"
            if not is_past_condition or line.keyword(0) not in ("THEN", "ELSE", "AND"):
                continue
            if len(line.words) != 6:
                context.warn("this action is skipped, since it does not have 6 fields", line.number)
            elif line.keyword(5) != "ACTIVE":  # In a rule, EPANET accepts this status and does nothing.
                yield _Action(line.words[2], line, 5)
