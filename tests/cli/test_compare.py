from pathlib import Path

import pandas as pd

from tests.synthetic import CRUST, history_from, network


def test_the_true_model_ranks_first_and_gets_histograms(command):
    history_from(network(), CRUST, count=15)[0].to_csv("picks.csv", index=False)
    ran = command(
        "compare-models",
        "picks.csv",
        "--stations",
        "stations.csv",
        *("--model", "teng", "--model", "model.csv", "--model", "jb"),
        "--out",
        "out",
    )
    ranking = pd.read_csv("out/models.csv")
    assert (ran.code, ranking["model"][0], set(ranking["n_picks"])) == (0, "model.csv", {15 * 24})
    assert ranking["mean_abs_residual_s"].is_monotonic_increasing
    assert ranking["mean_abs_residual_s"][0] < 0.05 < ranking["mean_abs_residual_s"][1]
    assert "data:image/png" in Path("out/models.html").read_text("utf-8")
