"""Times the analyses of the published SimfiaNeo projects, and prints a Markdown table."""

import argparse

from measure import FPSEARCH, MODELS, row, run

DRONE = "AIDA_V4_5_physical", "--phase", "System_events_only_PSSA"
CAT = "--target", "FC_CAT_Uncontrolled_drone_in_unauthorized_area"
HAZ = "--target", "FC_HAZ_Uncontrolled_drone_in_authorized_area"
JOBS = [
    ("drone, CAT, order 3", "sequences", *DRONE, *CAT, "--max-order", 3),
    ("drone, HAZ, order 3", "sequences", *DRONE, *HAZ, "--max-order", 3),
    ("the same `--with-immediate`", "sequences", *DRONE, *HAZ, "--max-order", 3, "--with-immediate"),
    ("drone, CAT, order 4", "sequences", *DRONE, *CAT, "--max-order", 4),
    ("drone, HAZ, order 4", "sequences", *DRONE, *HAZ, "--max-order", 4),
    (
        "wheel brake, order 3",
        "sequences",
        "Wheel_Brake_System",
        "--target",
        "Loss_of_Braking",
        "--max-order",
        3,
    ),
    ("plant, 100,000 histories", "simulate", "EPS_NuclearPlant", "--target", "Unreliability"),
]

if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    row("job", "fpsearch", "loading alone", "time ÷ that")
    row(*["---"] * 4)
    for job, command, name, *flags in JOBS:
        path = MODELS / f"simfia/{name}.simfia"
        ours, peer = (run(*FPSEARCH, *words, repeat=2) for words in ([command, path, *flags], ["step", path]))
        row(
            job,
            f"{ours.seconds:.1f} s, {ours.megabytes:.0f} MB",
            f"{peer.seconds:.1f} s",
            f"{ours.seconds / peer.seconds:.1f}",
        )
