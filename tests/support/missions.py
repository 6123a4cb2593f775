"""Random studies, and their figures by going through every mission and every state."""

import itertools
import math
import random

from hypothesis import strategies as st

generators = st.integers(0, 2**32).map(random.Random)


def subsets(names):
    return [frozenset(s) for n in range(len(names) + 1) for s in itertools.combinations(names, n)]


def minimal(sets):
    sets = set(map(frozenset, sets))
    return {one for one in sets if not any(other < one for other in sets)}


def random_sets(rng, names):
    return [rng.sample(names, rng.randint(1, min(4, len(names)))) for _ in range(rng.randint(1, 4))]


def random_study(rng, size=5, dormant=True):
    """Its keys. Missions take 2 hours."""
    names = [f"e{n}" for n in range(rng.randint(2, size))]
    severities = ["CAT", "CAT", "HAZ", "MAJ", "MIN", "NSE"]
    conditions = {
        f"c{n}": {"severity": rng.choice(severities), "cut_sets": random_sets(rng, names)}
        for n in range(rng.randint(1, 3))
    }
    events = {}
    for name in sorted({e for one in conditions.values() for members in one["cut_sets"] for e in members}):
        events[name] = {"rate": rng.choice([3e-2, 1.3e-3, 1.1e-4, 0.7e-5, 1.7e-8])}
        if dormant and rng.random() < 0.6:
            events[name]["test_interval"] = rng.choice([2, 4, 6, 8, 12, 20, 30, 3, 9, 15])
        elif rng.random() < 0.3:
            events[name] = {"probability": rng.choice([0.3, 1.9e-4, 0])}
    return {"mission_time": 2, "conditions": conditions, "events": events}


def holds(sets, chances):
    return sum(
        math.prod(chances[name] if name in failed else 1 - chances[name] for name in chances)
        for failed in subsets(list(chances))
        if any(failed.issuperset(members) for members in sets)
    )


def per_mission(sets, events, time=2):
    """For each mission of the cycle."""
    events = {name: law for name, law in events.items() if any(name in members for members in sets)}
    found = []
    for start in range(0, math.lcm(time, *(law.get("test_interval", time) for law in events.values())), time):
        ages = {name: start % law.get("test_interval", time) for name, law in events.items()}
        before = {n: -math.expm1(-law.get("rate", 0) * ages[n]) for n, law in events.items()}
        after = {
            n: law.get("probability", -math.expm1(-law.get("rate", 0) * (ages[n] + time)))
            for n, law in events.items()
        }
        found.append((holds(sets, after) - holds(sets, before)) / (1 - holds(sets, before)))
    return found


def per_hour(sets, events):
    missions = per_mission(sets, events)
    return sum(missions) / len(missions) / 2
