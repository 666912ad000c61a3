"""Events located each second, beside HYPOINVERSE in the same run, and how long the command takes to start.

python -m benchmarks.speed [--case NAME] [--copies N] [--rounds N]

HYPOINVERSE is taken from PATH. Each figure is the best of the rounds. Not for Windows.
"""

import argparse
import filecmp
import hashlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import arrayloc
from benchmarks import hypoinverse
from benchmarks.cases import DATA
from benchmarks.repeated import history_of, write_repeated

# For a case with no model, as HYPOINVERSE needs uniform layers.
AK135_LAYERS = "depth_km,vp,vs\n0,5.8,3.46\n20,6.5,3.85\n35,8.04,4.48\n"
TABLES = ("events.csv", "arrivals.csv", "stages.csv")
# Each gives the seconds that it took.
Trial = Callable[[], float]


def in_memory(clock: Callable[[], float], threads: int, **inputs: Any) -> float:
    began = clock()
    arrayloc.locate(**inputs, settings={"threads": threads})
    return clock() - began


def command(*arguments: Any) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "arrayloc", *map(str, arguments)], capture_output=True, check=True)
    return time.perf_counter() - began


def arithmetic(n_threads: int) -> float:
    """The same work, shared out perfectly: the most that a second thread can gain on this machine."""
    block, began = bytes(2**20), time.perf_counter()
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(lambda _: [hashlib.sha512(block) for _ in range(500)], range(2)))
    return time.perf_counter() - began


def best_of(trials: dict[str, Trial], n_rounds: int) -> dict[str, float]:
    """In turn, so that a busy spell falls on all alike. A first round fills the caches."""
    rounds = [{name: trial() for name, trial in trials.items()} for _ in range(n_rounds + 1)]
    return {name: min(each[name] for each in rounds[1:]) for name in trials}


def measure(case: Path, n_copies: int, n_rounds: int, folder: Path) -> None:
    picks_file = write_repeated(case / "picks.csv", n_copies, folder)
    picks = pd.read_csv(picks_file, parse_dates=["time"])
    if not (model_file := case / "model.csv").exists():
        (model_file := folder / "model.csv").write_text(AK135_LAYERS)
    stations, model = pd.read_csv(case / "stations.csv"), pd.read_csv(model_file)
    history = dict(zip(("history", "history_origins"), history_of(case), strict=True))
    frames = {"picks": picks, "stations": stations, "model": model}
    flags = ["--stations", case / "stations.csv", "--model", model_file, "--no-report"]
    history_flags = ["--history", history["history"], "--history-origins", history["history_origins"]]
    whole = partial(command, "locate", picks_file, *flags)
    trials: dict[str, Trial] = {
        "In memory, one core": partial(in_memory, time.process_time, 1, **frames),
        "In memory, one core, with station corrections": partial(
            in_memory, time.process_time, 1, **frames, **history
        ),
        "In memory, two threads": partial(in_memory, time.perf_counter, 2, **frames),
        "Whole command, one thread": partial(whole, "--threads", 1, "--out", folder / "one"),
        "Whole command, one thread, with station corrections": partial(
            whole, *history_flags, "--threads", 1, "--out", folder / "terms"
        ),
        "Whole command, two threads": partial(whole, "--threads", 2, "--out", folder / "two"),
    }
    if not history["history"].exists():
        trials = {name: trial for name, trial in trials.items() if "station corrections" not in name}
    n_events = picks["event_id"].nunique()
    if program := hypoinverse.find_program():
        hypoinverse.write_inputs(picks, stations, model, folder)
        trials["HYPOINVERSE"] = partial(hypoinverse.run, program, folder, n_events)
    else:
        print(
            f"HYPOINVERSE is not on PATH (as {' or '.join(hypoinverse.PROGRAM_NAMES)}), so there are"
            " no ratios.\n"
        )
    seconds = best_of(trials | {"one": partial(arithmetic, 1), "two": partial(arithmetic, 2)}, n_rounds)
    possible = seconds.pop("one") / seconds.pop("two")

    print(f"{case.name} {n_copies} times over: {n_events:,} events, {len(picks):,} picks.\n")
    print("| Work | Seconds | Events a second | Against HYPOINVERSE |\n|---|---|---|---|")
    for name, taken_s in seconds.items():
        ratio = f"{seconds['HYPOINVERSE'] / taken_s:.1f} ×" if program else ""
        print(f"| {name} | {taken_s:.2f} | {round(n_events / taken_s, -1):,.0f} | {ratio} |")
    same = all(filecmp.cmp(folder / "one" / name, folder / "two" / name, shallow=False) for name in TABLES)
    in_memory_gain = seconds["In memory, one core"] / seconds["In memory, two threads"]
    whole_gain = seconds["Whole command, one thread"] / seconds["Whole command, two threads"]
    print(
        f"\nTwo threads against one: {in_memory_gain:.2f} × in memory and {whole_gain:.2f} × for the"
        " whole command,"
        f" where bare arithmetic gains {possible:.2f} ×. Their tables are"
        f" {'identical' if same else 'DIFFERENT'}."
    )

    picks[picks["event_id"] == picks["event_id"].iloc[0]].to_csv(folder / "event.csv", index=False)
    starts: dict[str, Trial] = {
        "`arrayloc --help`": partial(command, "--help"),
        "One event with `--no-report`": partial(
            command, "locate", folder / "event.csv", *flags, "--out", folder / "event"
        ),
    }
    for name, taken_s in best_of(starts, n_rounds).items():
        print(f"{name}: {taken_s:.2f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--case", default="ridgecrest", help="such as gansu or ne-tibet")
    parser.add_argument("--copies", type=int, default=30)
    parser.add_argument("--rounds", type=int, default=3)
    asked = parser.parse_args()
    if not (case := DATA / "cases" / asked.case).is_dir():
        sys.exit(f"no case {asked.case} in {DATA}; set ARRAYLOC_DATA")
    with tempfile.TemporaryDirectory() as folder:
        measure(case, asked.copies, asked.rounds, Path(folder))


if __name__ == "__main__":
    main()
