"""Each stage's error over many draws of the synthetic Yutian scenario.

python -m benchmarks.demo_seeds [N_SEEDS]
"""

import sys

import pandas as pd

import arrayloc
from arrayloc.demo.run import PUBLISHED, errors_against
from arrayloc.demo.scenario import make_scenario

STAGES = ("first location", "local refit", "station terms", "Sg", "array", "depth")


def stage_errors(seed: int, settings: dict) -> pd.DataFrame:
    scenario = make_scenario(seed, one_sided=True)
    result = arrayloc.locate(
        scenario.picks,
        scenario.stations,
        model=scenario.model,
        history=scenario.history_picks,
        history_origins=scenario.history_origins,
        waveforms=[scenario.stream, scenario.inventory],
        arrays="HT*",
        settings=settings | {"report": {"max_events": 0}},
    )
    errors = errors_against(result.stages, scenario.truth).abs().set_axis(result.stages["stage"])
    # A stage that left the event alone keeps the error of the one before.
    return errors.reindex([stage for stage in result.stage_notes if stage in STAGES]).ffill()


def main(n_seeds: int) -> None:
    for title, settings in (("Default procedure", {}), ("Published procedure", PUBLISHED)):
        errors = pd.concat([stage_errors(seed, settings) for seed in range(n_seeds)])
        table = errors.groupby(level=0, sort=False).median()
        table["90th percentile km"] = errors["error km"].groupby(level=0).quantile(0.9)
        print(f"{title}: medians over {n_seeds} seeds\n{table.round(2).to_string()}\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
