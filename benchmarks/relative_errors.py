"""How often `relocate`'s errors hold on synthetic clusters, and how it compares with `locate`.

python -m benchmarks.relative_errors [SEEDS]
"""

import sys
import tempfile
from pathlib import Path

from tests.synthetic_faults import DATA_KINDS, cluster_trials


def main(n_seeds: int) -> None:
    print("| Stations | " + " | ".join(DATA_KINDS) + " |\n" + "|---" * (len(DATA_KINDS) + 1) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for is_one_sided in (False, True):
            for n_stations in (5, 7, 9, 12, 20):
                seeds = range(1000 * n_stations, 1000 * n_stations + n_seeds)
                found = [
                    cluster_trials(seeds, n_stations, is_one_sided, kind, Path(folder)) for kind in DATA_KINDS
                ]
                cells = (
                    f"{100 * plan:.0f}, {100 * depth:.0f} %; {ratio:.2f}" for plan, depth, ratio in found
                )
                print(f"| {n_stations}{', one-sided' * is_one_sided} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 12)
