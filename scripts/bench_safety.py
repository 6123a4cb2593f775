"""Times the commands of a study on a long list of cut sets, and prints a Markdown table."""

import argparse
import json
import tempfile
from pathlib import Path

from measure import FPSEARCH, MODELS, row, run

if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    listed = MODELS / "cecilia-cut-sets/MCS_nozones.seq"
    keys = {
        "mission_time": 1,
        "conditions": {"loss": {"severity": "CAT", "objective": {"order": 1}, "cut_sets": str(listed)}},
        "events": {"*": {"rate": 1e-10}, "ss*": {"rate": 1e-7, "test_interval": 100}},
        "dal_costs": {"A": 20, "B": 15, "C": 5, "D": 4, "E": 0},
    }
    row("job", "fpsearch", "peer", "time ÷ peer's")
    row(*["---"] * 4)
    with tempfile.TemporaryDirectory() as scratch:
        (study := Path(scratch, "study.json")).write_text(json.dumps(keys))
        peer = run(*FPSEARCH, "cutsets", listed, "--count", repeat=2).seconds
        for command in "assess", "allocate dal":
            ours = run(*FPSEARCH, *command.split(), study, repeat=2)
            figures = f"{ours.seconds:.1f} s, {ours.megabytes:.0f} MB"
            row(
                f"`{command}`",
                figures,
                f"counting the sets: {peer:.1f} s",
                f"{ours.seconds / peer:.1f}",
            )
