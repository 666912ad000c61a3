"""The README's first command with an empty cache, as after installing, and then again.

python -m benchmarks.first_run
"""

import os
import tempfile
from pathlib import Path

from benchmarks.speed import command

EXAMPLES = Path(__file__).parents[1] / "examples"
WAYS = {
    "With its report": (),
    "`--no-report`": ("--no-report",),
    "`--no-report --threads 1`": ("--no-report", "--threads", 1),
}


def main() -> None:
    inputs = (
        EXAMPLES / "picks.csv",
        "--stations",
        EXAMPLES / "stations.csv",
        "--model",
        EXAMPLES / "model.csv",
    )
    print("| Run | First, s | Later, s |\n|---|---|---|")
    for name, flags in WAYS.items():
        with tempfile.TemporaryDirectory() as folder:
            os.environ["ARRAYLOC_CACHE"] = f"{folder}/cache"
            first_s, later_s = (
                command("locate", *inputs, *flags, "--out", f"{folder}/out") for _ in range(2)
            )
        print(f"| {name} | {first_s:.0f} | {later_s:.1f} |")


if __name__ == "__main__":
    main()
