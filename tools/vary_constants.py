"""Give constants other values, and say whether a real case, a seeded trial or a test is the worse for it.

python -m tools.vary_constants                            takes out each rule of the error model in turn
python -m tools.vary_constants LATERAL_TREND=0.0 network.search.start._CLOSE_FIT=0.2,STUDENT_DEGREES=4.0

Each argument is one trial, which ends at the first harm that it finds. All the rules take about two hours.
"""

import ast
import contextlib
import io
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from tools import varied

NEVER = 1e9
# For each rule, the values that take it out.
RULES: dict[str, dict[str, Any]] = {
    "A lateral pattern grows with distance": {"LATERAL_TREND": 0.0},
    "Lateral patterns are full sooner in a small network": {"LATERAL_FULL_MEANS": NEVER},
    "Lateral structure moves a source only so far": {"LATERAL_MOST_KM": NEVER},
    "That limit grows with few stations": {"ENOUGH_FAR_STATIONS": 1.0},
    "The lateral variance has a floor": {"LEAST_LATERAL_LOG": -50.0},
    "The lateral variance follows the others": {"LATERAL_COUPLING": 0.0},
    "The other variances follow one another": {"COUPLING": 0.0},
    "A layered pattern bends": {"LAYERED_BEND": 0.0},
    "S has layered patterns of its own": {"LAYERED_SHEAR": 0.0},
    "A station's delay has a least size": {"STATION_LEAST_S": 0.0},
    "Robust weights hide some variance": {"ROBUST_LOSS": 1.0},
    "The depth's median takes part of the variance ratio": {"MEDIAN_RATIO_POWER": 0.0},
    "The depth's far tail is left out of the covariance": {"DEPTH_TAIL_ERRORS": NEVER},
    "A catalogue's variances have a floor": {"LEAST_LOG": -50.0},
    "A catalogue's depths count as few": {"DEPTH_WORTH": NEVER},
    "A catalogue's prior on depth stays wide": {"LEAST_WIDTH": 0.1},
    "So does the one for its errors": {"LEAST_WIDTH_FOR_ERRORS": 0.0},
    "The world's crusts get wider errors": {"WORLD_CRUST_WIDENING": 1.0},
    "Only part of the world's sediments count": {"COVER_SHARE": 1.0},
    "A fitted Vp/Vs may be off throughout": {"FIT_RATIO_WHOLE": 0.0},
    "The error of S grows faster than that of P": {"SHEAR_GROWTH_KM": NEVER},
    "A world average has larger errors": {"WORLD_FADE_KM": NEVER},
    "A short path's model error is capped": {"MODEL_MOST_S_PER_KM": NEVER},
    "With P alone, long paths' errors are capped": {"WIDEST_PATH_NETWORKS": NEVER},
    "Like paths count as one": {"SAME_PATH": 1e-4},
    "Short paths are more alike": {"SAME_PATH_NEAR_KM": 1e-3},
    "Pn paths are more alike": {"SAME_MANTLE_PATH": 0.08},
    "More so where Pg surrounds the source": {"SAME_MANTLE_PATH_SURROUNDED": 0.2},
    "There all Pn count as part of one pick": {"LID_SHARE_SURROUNDED": 1.0},
    "A new phase name must fit well": {"RENAMED_FIT": NEVER},
    "Believing the phase names is preferred": {"AS_FIRST_COST": 0.0},
    "A poor fit is searched again": {"SEARCH_AGAIN_SCALE": NEVER},
    "A hopeless fit is no location": {"WORST_SCALE": NEVER},
    "Hills may be of slow cover": {"COVER_LOG_ODDS": 300.0},
    "Rival basins widen the errors": {"RIVAL_ODDS": 0.999},
    "The prior on depth reaches a slab": {"SLAB_PER_KM": 0.0},
    "A source may be above the stations": {"HIGHEST_RELIEFS": 0.0},
    "A small network has small errors": {"LEAST_SIZE": 1.0},
    "Whole seconds are rough": {"WHOLE_SECOND_ERROR_S": 0.25},
    "A plane wave is preferred": {"PLANE_COST": -NEVER},
    "A wild bearing is left out": {"WILD_BEARING_DEG": 360.0},
    "A bearing counts for more beside many times": {"SHARED_BY_TIMES": 0.0},
    "Some model error is never learnt": {"NEVER_LEARNT": 0.0},
    "Each station has its own scatter": {"PICKS_FOR_SCATTER": NEVER},
    "A history's depths are widened": {"HISTORY_WIDENING": 1.0},
    "Few past depths give a wide prior": {"FEW_DEPTHS_KM2": 0.0},
    "A history's prior on depth stays wide": {"NARROWEST_DEPTH_PRIOR_KM": 0.01},
    "PTD's error includes the Moho under the source": {"PTD_MOHO_SHARE": 0.0},
    "PTD uses near misses": {"PTD_WILD_S": 0.0},
    "PTD's error includes an unknown Moho": {"PTD_UNCALIBRATED_KM": 0.0},
    "PTD's error enters the origin time's": {"PTD_ORIGIN_S_PER_KM": 0.0},
    "A mended time is rougher": {"MENDED_ERROR_FACTOR": 1.0},
    "Pn and Sn have larger errors": {"MANTLE_FACTOR": 1.0},
    "So have deep rays": {"DEEP_MANTLE_FACTOR": 1.0},
    "So have depth phases": {"DEPTH_PHASE_FACTOR": 1.0},
}
# The tests that hold the seeded trials and the reported faults.
TESTS = [
    *(
        f"tests/network/test_{name}.py"
        for name in ("location", "search", "reported_faults", "large_earthquakes")
    ),
    *(f"tests/passes/test_{name}.py" for name in ("history", "station_terms", "models")),
    *("tests/array/test_in_the_search.py", "tests/network/test_genetic.py"),
]
TRIALS = [
    *(("local", "P", 0.3), ("regional", "PS", 0.2), ("outside", "P", 0.0)),
    *(("mine", "PS", 0.0), ("geothermal", "PS", 0.1), ("continent", "P", 0.0)),
]
# Less than this is within what a change of rounding does to a catalogue.
_WORSE, _FEWER_INSIDE = 1.03, 0.02
Figures = dict[str, float]


def evidence() -> Iterator[tuple[str, Callable[[], Figures]]]:
    """The quickest first."""
    from benchmarks import cases
    from tests import synthetic_crusts, synthetic_trials

    def real(name: str, with_history: bool = False) -> Figures:
        return cases.figures_of(name, cases.locate_case(name, with_history, auto=not with_history))

    for name in ("hayward", "hukkakero", *cases.OTHER_CASES):
        yield name, partial(real, name)
    for name in ("calaveras-far", "ridgecrest-far", "gansu-far"):
        yield f"{name} with its history", partial(real, name, True)
    for n_stations in (5, 20):
        yield f"synthetic crusts, {n_stations} stations", partial(synthetic_crusts.figures, n_stations)
    for name, waves, false_share in TRIALS:
        kind = synthetic_trials.KINDS[name]._replace(waves=waves, false_share=false_share)
        yield f"synthetic {name}, {waves}, {false_share:.0%} false", partial(synthetic_trials.figures, kind)
    for name in cases.peers_km().index.drop(["hayward", "hukkakero"]):
        yield name, partial(real, name)


def harm(usual: Figures, found: Figures) -> str:
    for name in ("epicentre_km", "depth_km"):
        if found[name] > _WORSE * usual[name] + 0.005:
            return f"{name} {usual[name]:.3f} -> {found[name]:.3f}"
    # Errors may be too small, or wider than they need be.
    for inside, size in (("in_ellipse", "ellipse_km"), ("in_depth_error", "depth_error_km")):
        if min(usual[inside], 0.9) - found[inside] > _FEWER_INSIDE:
            return f"{inside} {usual[inside]:.2f} -> {found[inside]:.2f}"
        if usual[inside] >= 0.9 and found[size] > 1.1 * usual[size]:
            return f"{size} {usual[size]:.2f} -> {found[size]:.2f}"
    return ""


def failed_test() -> str:
    import pytest

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = pytest.main(["-x", "-q", "--tb=no", "-p", "no:cacheprovider", *TESTS])
    failed = [
        line.split()[1] for line in printed.getvalue().splitlines() if line.startswith(("FAILED", "ERROR"))
    ]
    return failed[0] if failed else f"pytest exited with {code}" if code else ""


def try_out(title: str, values: dict[str, Any], usual: dict[str, Figures], is_new: bool) -> None:
    if is_new:
        varied.install(values)
    with varied.changed({} if is_new else values):
        harms = (f"{name}: {said}" for name, find in evidence() if (said := harm(usual[name], find())))
        print(f"| {title} | {next(harms, '') or failed_test() or 'no harm'} |", flush=True)


def main(arguments: list[str]) -> None:
    pairs = [[pair.split("=") for pair in argument.split(",")] for argument in arguments]
    given = [{name: ast.literal_eval(value) for name, value in own} for own in pairs]
    trials = dict(zip(arguments, given, strict=True)) or RULES
    in_place = [
        title for title, own in trials.items() if all(map(varied.can_change_in_place, own, own.values()))
    ]
    varied.install({name: None for title in in_place for name in trials[title]})
    usual = {name: find() for name, find in evidence()}
    if failure := failed_test():
        sys.exit(f"with nothing changed: {failure}")
    print("| Change | First harm |\n|---|---|", flush=True)
    for title, values in trials.items():
        is_new = title not in in_place
        processes = multiprocessing.get_context("spawn" if is_new else "fork")
        (trial := processes.Process(target=try_out, args=(title, values, usual, is_new))).start()
        trial.join()


if __name__ == "__main__":
    main(sys.argv[1:])
