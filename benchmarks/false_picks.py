"""Whether the search finds the source, and the grade keeps its promise, on synthetic events with false picks.

python -m benchmarks.false_picks [N_EVENTS]
"""

import sys

from tests.synthetic_trials import KINDS, located

RUNS = (
    *((name, waves, share) for name in KINDS for waves in ("P", "PS") for share in (0.0, 0.1)),
    *(
        (name, waves, share)
        for name in ("local", "regional")
        for waves in ("P", "PS")
        for share in (0.2, 0.3)
    ),
)


def main(n_events: int) -> None:
    print(
        "| Network | Picks | False, % | Located, % | Median error, km | In ellipse, % | In depth error, % |"
        " Over 2 ellipses, % | `good` or better | Of those, over 2 ellipses |\n" + "|---" * 10 + "|"
    )
    for seed, (name, waves, share) in enumerate(RUNS):
        events = located(KINDS[name]._replace(waves=waves, false_share=share), n_events, seed)
        found, good = events[events["status"] == "located"], events[events["is_good"]]
        print(
            f"| {name} | {waves} | {100 * share:.0f} | {100 * len(found) / n_events:.1f} |"
            f" {found['off_km'].median():.3g} | {100 * (found['off_ellipses'] <= 1).mean():.0f} |"
            f" {100 * (found['off_depth_km'] <= found['depth_error_km']).mean():.0f} |"
            f" {100 * (found['off_ellipses'] > 2).mean():.1f} | {len(good)} |"
            f" {(good['off_ellipses'] > 2).sum()} |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
