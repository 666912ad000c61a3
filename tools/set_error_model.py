"""Set the error model's fitted constants on the real cases, and score them with each region left out in turn.

python -m tools.set_error_model

It prints the values for `arrayloc.data.error_model`, and the scores for docs/benchmarks.md. It takes about
ten minutes.
"""

from itertools import product

import numpy as np
import pandas as pd

from tools import varied

REGIONS = {
    "northern California": ("calaveras-far", "hayward"),
    "Ridgecrest": ("ridgecrest", "ridgecrest-far", "ridgecrest-machine"),
    "north-eastern Tibet": ("gansu", "gansu-far", "ne-tibet"),
    "Finland": ("hukkakero",),
    "central Italy": ("amatrice",),
    "Alaska": ("alaska-network",),
    "Bransfield Strait": ("orca-shots",),
}
TRIED = {"COVER_SHARE": (0.0, 0.25, 0.5), "DELAY_SIZE": (0.4, 0.8), "LEAST_LOG": (0.0, 0.5)}


def best(scores: pd.DataFrame) -> tuple[float, ...]:
    """The two that give the least error; and with them, the floor whose ellipses come nearest to 90 %."""
    pair = np.log(scores["epicentre_p50_km"]).groupby(["COVER_SHARE", "DELAY_SIZE"]).mean().idxmin()
    held = scores.xs(pair)["ellipse_coverage"].groupby("LEAST_LOG").mean()
    return *pair, (held - 0.9).abs().idxmin()


def main() -> None:
    varied.install(dict.fromkeys(TRIED))
    from benchmarks.cases import locate_case, overall, peers_km, score

    found = {}
    for values in product(*TRIED.values()):
        for auto, name in product((True, False), peers_km().index):
            same = (
                None if auto else found.get((0.0, *values[1:], auto, name))
            )  # a given model has its own cover
            with varied.changed(dict(zip(TRIED, values, strict=True))):
                found[*values, auto, name] = same or score(name, locate_case(name, auto=auto))
    scores = pd.DataFrame(found).T.rename_axis([*TRIED, "auto", "case"])
    print("From all the regions:", dict(zip(TRIED, best(scores), strict=True)))
    left_out = []
    for region, names in REGIONS.items():
        is_own = scores.index.get_level_values("case").isin(names)
        print(f"Without {region}:", values := best(scores[~is_own]))
        left_out.append(scores[is_own].loc[values])
    for auto in (True, False):
        own = pd.concat(left_out).xs(auto, level="auto")
        print(f"\n{'No model given' if auto else 'Model given'}: | {overall(own)} |")
        for name, row in own.iterrows():
            ours_km, held = row["epicentre_p50_km"], row["ellipse_coverage"]
            print(f"| {name} | {ours_km:.2f} | {peers_km()[name]:.2f} | {100 * held:.0f} |")


if __name__ == "__main__":
    main()
