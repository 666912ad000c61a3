"""Score every real case at default settings, and print the tables that docs/benchmarks.md shows.

python -m benchmarks.cases
python -m benchmarks.cases record     rewrites the figures that the tests guard

The cases are other people's data, read from $ARRAYLOC_DATA or ../shared, and scored by the script there.
"""

import os
import runpy
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import arrayloc
from tests.synthetic_crusts import errors_against

DATA = Path(os.environ.get("ARRAYLOC_DATA", Path(__file__).parents[2] / "shared"))
RECORDED = Path(__file__).parents[1] / "tests/network/recorded_accuracy.csv"
# Case, whether it is run with its history, and the best of six other locators' median errors in km.
MAIN_RUNS = (
    ("calaveras-far", False, 0.67),
    ("calaveras-far", True, 0.13),
    ("ridgecrest-far", False, 0.74),
    ("ridgecrest-far", True, 0.37),
    ("gansu-far", False, 3.04),
    ("gansu-far", True, 3.28),
    ("gansu", False, 2.65),
    ("ridgecrest", False, 0.31),
)
OTHER_CASES = (
    "spitak",
    "alaska",
    "arrays",
    "dominican",
    "isc",
    "ehb",
    "kaikoura",
    "dprk-regional",
    "dprk2006",
)
_FIGURES = ("epicentre_p50_km", "depth_p50_km", "ellipse_coverage", "depth_coverage", "ellipse_major_p50_km")
_HEADINGS = "Median, km | Depth, km | In ellipse | In depth error | Semi-major, km"


def locate_case(
    name: str, with_history: bool = False, data: Path = DATA, auto: bool = False
) -> arrayloc.Result:
    """With the case's own model, which is ak135 where it has no file; or with none."""
    case = data / "cases" / name
    past = {"history": case / "history-picks.csv", "history_origins": case / "history-origins.csv"}
    model = "auto" if auto else case / "model.csv" if (case / "model.csv").exists() else "ak135"
    return arrayloc.locate(
        case / "picks.csv", case / "stations.csv", model=model, **(past if with_history else {})
    )


def score(name: str, result: arrayloc.Result, data: Path = DATA) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        arrayloc.write_result(result, folder, report=False)
        return runpy.run_path(str(data / "score.py"))["score"](
            data / "cases" / name / "reference.csv", f"{folder}/events.csv"
        )


def figures_of(name: str, result: arrayloc.Result, data: Path = DATA) -> dict[str, float]:
    """As `score`, but not rounded, so that small changes can be told."""
    reference = pd.read_csv(
        data / "cases" / name / "reference.csv", dtype={"event_id": str}, index_col="event_id"
    )
    return errors_against(reference, result.events.set_index("event_id").reindex(reference.index))


def peers_km() -> pd.Series:
    return pd.read_csv(DATA / "cases/peers.csv", index_col="case")["best_peer_km"]


def overall(scores: pd.DataFrame) -> str:
    """Of a row of scores for each case that has peers."""
    ratio = np.exp(np.log(scores["epicentre_p50_km"] / peers_km()).mean())
    depth_km, major_km = np.exp(np.log(scores[["depth_p50_km", "ellipse_major_p50_km"]].clip(0.01)).mean())
    in_ellipse, in_depth = 100 * scores[["ellipse_coverage", "depth_coverage"]].mean()
    n_low = (scores["ellipse_coverage"] < 0.6).sum()
    return f"{ratio:.2f} | {depth_km:.1f} | {in_ellipse:.0f} | {n_low} | {in_depth:.0f} | {major_km:.1f}"


def _print_table(runs: list[tuple[str, bool, bool, float]]) -> pd.DataFrame:
    print(f"\n| Case | Model | Located | Best other | {_HEADINGS} |\n" + "|---" * 9 + "|")
    scores = {}
    for name, with_history, auto, peer_km in runs:
        result = locate_case(name, with_history, auto=auto)
        found = scores[name] = score(name, result)
        cells = [
            name + " with history" * with_history,
            result.provenance["model"] if auto else "its own",
            f"{found['located']}/{found['events']}",
            *(f"{value:.2f}" if value == value else "" for value in (peer_km, *map(found.get, _FIGURES))),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
    return pd.DataFrame(scores).T


def record() -> None:
    runs = [(name, False) for name in peers_km().index] + [run[:2] for run in MAIN_RUNS if run[1]]
    rows = []
    for name, with_history in runs:
        result = locate_case(name, with_history, auto=True)
        rows.append(
            {"case": name, "with_history": with_history, "located": result.n_located}
            | figures_of(name, result)
        )
    pd.DataFrame(rows).to_csv(RECORDED, index=False, float_format="%.4g")


def main() -> None:
    if not (DATA / "cases").is_dir():
        sys.exit(f"no cases in {DATA}; set ARRAYLOC_DATA")
    if sys.argv[1:] == ["record"]:
        return record()
    for auto in (True, False):
        print(
            "\nOverall:", overall(_print_table([(name, False, auto, km) for name, km in peers_km().items()]))
        )
    _print_table(
        [
            (name, True, auto, km)
            for name, with_history, km in MAIN_RUNS
            if with_history
            for auto in (False, True)
        ]
    )
    _print_table([(name, False, True, np.nan) for name in OTHER_CASES])


if __name__ == "__main__":
    main()
