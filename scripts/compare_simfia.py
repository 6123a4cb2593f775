"""Prints Markdown tables of our results beside the results that the published SimfiaNeo projects store."""

import argparse
import logging
import math

from measure import MODELS, row
from simfia_results import computations, indicators

import fpsearch

PLANT, LAST_POINT = MODELS / "simfia/EPS_NuclearPlant.simfia", 9984
KEYS = {"FinalValue": "at_end", "WeightedValue": "mean_value", "Count": "occurrences", "Date": "ever"}


def shown(result: fpsearch.Probability) -> str:
    """Writes a probability, or its bounds if it is not exact."""
    if result.lower == result.upper:
        return f"{result.lower:.5e}"
    return f"{result.lower:.4e} to {result.upper:.4e}"


def sequences() -> None:
    """Compares the events in the sequences, and the probability, of each stored computation."""
    row(
        "project, phase, condition",
        "events: SimfiaNeo",
        "`--with-immediate`",
        "minimal",
        "probability: SimfiaNeo",
        "fpsearch",
    )
    row(*["---"] * 6)
    for path in sorted((MODELS / "simfia").glob("*.simfia")):
        for phase, target, order, events, probability in computations(path):
            model = fpsearch.load(path, phase=phase)
            theirs, ours = (
                {
                    event
                    for one in fpsearch.sequences(model, target=target, max_order=order, with_immediate=flag)
                    for event in one
                }
                for flag in (True, False)
            )
            figures = (
                ("", "")
                if probability is None
                else (f"{probability:.5e}", shown(fpsearch.probability(model, target=target)))
            )
            condition = " ".join(target.removeprefix("FC_").split("_")[:4])
            label = f"{path.stem.split('_')[0]}, {phase.split('_')[-1]}, {condition}"
            row(
                label,
                len(events),
                "the same" if theirs == events else f"{len(theirs ^ events)} differ",
                len(ours),
                *figures,
            )


def histories() -> None:
    """Compares the simulated indicators of the nuclear plant."""
    row("observer", "indicator", "SimfiaNeo, 1e5 histories", "fpsearch, 1e6")
    row(*["---"] * 4)
    for name, kind, mean, spread in indicators(PLANT):
        found = fpsearch.simulate(
            fpsearch.load(PLANT), target=name, mission_time=LAST_POINT, histories=10**6
        ).dates[-1]
        key = KEYS[kind]
        ours, low, high = getattr(found, key)
        if kind == "Date":
            ours, high, low = (
                LAST_POINT - p * (LAST_POINT - found.first_occurrence.mean) for p in (ours, low, high)
            )
            key = "first_occurrence"
        digits = 2 + math.floor(math.log10(mean)) - math.floor(math.log10(spread))
        row(
            name,
            f"`{key}`",
            f"{mean:.{digits}g} ± {spread:.2g}",
            f"{ours:.{digits}g} ± {(high - low) / 2:.2g}",
        )


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    logging.disable()
    sequences()
    print()
    histories()
