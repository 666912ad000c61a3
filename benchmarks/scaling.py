"""Time and peak memory of the whole command on a catalogue, and on one ten times as large.

python -m benchmarks.scaling [EVENTS EVENTS] [--history PAST PAST] [--case NAME] [--threads N] [--report]

The catalogues are a real case, repeated. A million events of ridgecrest need 15 GB of disk. Not for Windows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.cases import DATA
from benchmarks.repeated import history_of, write_repeated


def measure(case: Path, picks: Path, out: Path, flags: list[str]) -> tuple[float, float]:
    """Seconds, and peak resident memory in GB."""
    inputs = [picks, "--stations", case / "stations.csv", "--model", case / "model.csv"]
    command = [sys.executable, "-m", "arrayloc", "locate", *inputs, "--out", out, *flags]
    with tempfile.TemporaryFile("w+") as said:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=said, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            sys.exit(said.read())
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def repeated_history(case: Path, n_events: int, folder: Path) -> tuple[list[str], int]:
    """The flags for a history of about so many events, and how many it has."""
    n_in_one = len(pd.read_csv(history_of(case)[1]))
    n_copies = max(round(n_events / n_in_one), 1)
    picks, origins = (str(write_repeated(table, n_copies, folder)) for table in history_of(case))
    return ["--history", picks, "--history-origins", origins], n_copies * n_in_one


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("events", type=int, nargs="*", default=[100_000, 1_000_000])
    parser.add_argument("--history", type=int, nargs="*", help="past events, for each catalogue")
    parser.add_argument("--case", default="ridgecrest")
    parser.add_argument("--threads", default="1")
    parser.add_argument("--report", action="store_true")
    parser.add_argument("--folder", type=Path, help="for the temporary files")
    asked = parser.parse_args()
    if not (case := DATA / "cases" / asked.case).is_dir():
        sys.exit(f"no case {asked.case} in {DATA}; set ARRAYLOC_DATA")
    flags = ["--threads", asked.threads, *([] if asked.report else ["--no-report"])]
    ids = pd.read_csv(case / "picks.csv")["event_id"]
    with tempfile.TemporaryDirectory(dir=asked.folder) as folder:
        history_flags = repeated_history(case, 1, Path(folder))[0] if asked.history else []
        measure(case, case / "picks.csv", Path(folder, "out"), [*flags, *history_flags])  # fills the caches
    print(
        "| Events | Picks | Past events | Seconds | Against the first | Peak memory, GB"
        " |\n|---|---|---|---|---|---|"
    )
    times_s = []
    for n_events, n_past in zip(asked.events, asked.history or [0] * len(asked.events), strict=True):
        n_copies = max(round(n_events / ids.nunique()), 1)
        with tempfile.TemporaryDirectory(dir=asked.folder) as name:
            folder = Path(name)
            picks = write_repeated(case / "picks.csv", n_copies, folder)
            history_flags, n_past = repeated_history(case, n_past, folder) if n_past else ([], 0)
            seconds, peak_gb = measure(case, picks, folder / "out", [*flags, *history_flags])
        times_s.append(seconds)
        print(
            f"| {n_copies * ids.nunique():,} | {n_copies * len(ids):,} | {n_past:,} | {seconds:.0f} |"
            f" {seconds / times_s[0]:.1f} × | {peak_gb:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
