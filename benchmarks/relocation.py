"""`relocate` beside hypoDD 2.1: sharpness, CPU time and a synthetic fault; or its growth with the catalogue.

python -m benchmarks.relocation [--no-peer] [--scaling EVENTS EVENTS]

ph2dt and hypoDD are taken from PATH. The real cases are read from $ARRAYLOC_DATA or ../shared.
Not for Windows.
"""

import argparse
import os
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import arrayloc
from benchmarks import hypodd
from benchmarks.cases import DATA, score
from tests.synthetic import CRUST, WGS84
from tests.synthetic_faults import fault

N_SYNTHETIC = 300


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_gb: float


def command_cost(arguments: list[object]) -> Cost:
    """Of the whole command, with no report."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as said:
        command = [sys.executable, "-m", "arrayloc", "relocate", *map(str, arguments), "--no-report"]
        began = time.perf_counter()
        process = subprocess.Popen([*command, "--out", out], stdout=said, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            sys.exit(said.read())
    peak_gb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Cost(usage.ru_utime + usage.ru_stime, wall_s, peak_gb)


def peer(tables: list[pd.DataFrame], cc: Path | None = None) -> tuple[pd.DataFrame, float]:
    """hypoDD's events from picks, stations, model and origins, and the CPU seconds of its two programs."""
    with tempfile.TemporaryDirectory() as folder:
        began = os.times()
        events = hypodd.relocate(*tables, cc, Path(folder))
        ended = os.times()
    return events, ended.children_user + ended.children_system - began.children_user - began.children_system


def row(what: str, theirs: str, ours: str) -> None:
    print(f"| {what} | {theirs} | {ours} |", flush=True)


def calaveras(with_peer: bool) -> None:
    case = DATA / "cases/calaveras"
    files = {name: case / f"{name}.csv" for name in ("picks", "stations", "model", "origins")}
    tables = [pd.read_csv(path, dtype={"event_id": str}) for path in files.values()]
    score_pairs = runpy.run_path(str(DATA / "score_pairs.py"))["score_pairs"]
    flags = [files["picks"], *(f"--{name}={files[name]}" for name in ("stations", "model", "origins"))]

    def withheld(events: pd.DataFrame) -> str:
        found = score_pairs(case, events)
        return f"{found['p50_ms']:.2f} ms ({found['p90_ms']:.1f})"

    for cc, name in ((None, "from picks alone"), (case / "dt.cc", "with `dt.cc`")):
        given = {"model": files["model"], "origins": files["origins"]} | ({"cc": cc} if cc else {})
        for _ in range(2):  # the first fills the caches
            began_s = time.process_time()
            result = arrayloc.relocate(files["picks"], files["stations"], **given)
            in_memory_s = time.process_time() - began_s
        command_s = command_cost(flags + [f"--cc={cc}"] * bool(cc)).cpu_s
        theirs = their_time = ""
        if with_peer:
            events, cpu_s = peer(tables, cc)
            theirs, their_time = withheld(events), f"{cpu_s:.1f} s"
        row(f"`calaveras` {name}: withheld times, median (90 %)", theirs, withheld(result.events))
        row("CPU time, ph2dt included, warm", their_time, f"{command_s:.2f} s; {in_memory_s:.2f} s in memory")


def against_truth(events: pd.DataFrame, truth: pd.DataFrame) -> str:
    """Errors less their mean, since double differences do not place the cluster as a whole."""
    both = truth.merge(events, on="event_id", suffixes=("_true", ""))
    ends = (both[name].to_numpy() for name in ("longitude_true", "latitude_true", "longitude", "latitude"))
    azimuth_deg, _, apart_m = WGS84.inv(*ends)
    east_m, north_m = apart_m * np.sin(np.radians(azimuth_deg)), apart_m * np.cos(np.radians(azimuth_deg))
    error_m = np.column_stack([east_m, north_m, 1000 * (both["depth_km"] - both["depth_km_true"])])
    median_m, most_m = np.quantile(np.linalg.norm(error_m - error_m.mean(axis=0), axis=1), [0.5, 0.9])
    return f"{median_m:.0f} m ({most_m:.0f}); {len(truth) - len(both)} dropped"


def synthetic_fault(with_peer: bool) -> None:
    """Both programs start from the same single-event locations."""
    picks, stations, truth = fault(N_SYNTHETIC, 0)
    start = arrayloc.locate(picks, stations, model=CRUST).events.dropna(subset="latitude")
    start = start[["event_id", "time", "latitude", "longitude", "depth_km"]]
    ours = arrayloc.relocate(picks, stations, model=CRUST, origins=start).events.dropna(subset="cluster")
    theirs = against_truth(peer([picks, stations, CRUST, start])[0], truth) if with_peer else ""
    what = f"A synthetic fault of {N_SYNTHETIC} events, starting at {against_truth(start, truth)}"
    row(f"{what}: error, median (90 %)", theirs, against_truth(ours, truth))


def from_own_starts(name: str) -> None:
    case = DATA / "cases" / name
    found = score(name, arrayloc.relocate(case / "picks.csv", case / "stations.csv", model="auto"))
    ours = f"{found['epicentre_p50_km']:.2f} km ({found['depth_p50_km']:.2f})"
    row(f"`{name}` from our own starts: median distance from its reference (in depth)", "", ours)


def scaling(sizes: list[int]) -> None:
    print("| Synthetic events | Picks | Seconds | Against the first | CPU seconds | Peak memory, GB |")
    print("|---" * 6 + "|")
    times_s = []
    for turn, n_events in enumerate([100, *sizes]):
        with tempfile.TemporaryDirectory() as folder:
            picks, stations, _ = fault(n_events, 0)
            paths = [Path(folder, f"{name}.csv") for name in ("picks", "stations", "model")]
            for table, path in zip((picks, stations, CRUST), paths, strict=True):
                table.to_csv(path, index=False)
            cost = command_cost([paths[0], "--stations", paths[1], "--model", paths[2]])
        if turn:  # the first fills the caches
            times_s.append(cost.wall_s)
            print(
                f"| {n_events:,} | {len(picks):,} | {cost.wall_s:.0f} | {cost.wall_s / times_s[0]:.1f} × |"
                f" {cost.cpu_s:.0f} | {cost.peak_gb:.2f} |",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--no-peer", action="store_true", help="do not run hypoDD")
    parser.add_argument("--scaling", type=int, nargs="*", metavar="EVENTS", help="default: 10000 100000")
    asked = parser.parse_args()
    if asked.scaling is not None:
        scaling(asked.scaling or [10_000, 100_000])
        return
    with_peer, has_cases = not asked.no_peer and hypodd.is_installed(), (DATA / "cases").is_dir()
    if not (with_peer or asked.no_peer):
        print("ph2dt and hypoDD are not both on PATH, so their column is blank.\n")
    if not has_cases:
        print(f"There are no real cases in {DATA}; set ARRAYLOC_DATA.\n")
    print("| | hypoDD | arrayloc |\n|---|---|---|")
    if has_cases:
        calaveras(with_peer)
    synthetic_fault(with_peer)
    for name in ("amatrice", "ridgecrest-machine") if has_cases else ():
        from_own_starts(name)


if __name__ == "__main__":
    main()
