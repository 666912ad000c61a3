"""Ranking velocity models by how well they fit a catalogue."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from arrayloc.api.locate import locate
from arrayloc.api.report import check_figures
from arrayloc.data.errors import input_error, measurement_error
from arrayloc.data.notes import holds
from arrayloc.io.inputs import Source, as_list
from arrayloc.io.models import is_auto, load_model
from arrayloc.io.store.folder import staged
from arrayloc.io.store.results import add_copies_for_excel, write_csv
from arrayloc.io.store.settings_file import SettingsSource, load_settings
from arrayloc.settings import changed
from arrayloc.traveltime.model import AUTO, BUILT_IN_MODELS

# A wild pick counts as this wrong under every model.
_WORST_RESIDUAL_S = 3.0


def compare_models(
    picks: Source,
    stations: Source = None,
    models: Sequence[Source] = BUILT_IN_MODELS,
    *,
    out: str | Path | None = None,
    settings: SettingsSource = None,
) -> pd.DataFrame:
    """Locate the catalogue with each model, and return a row for each, the best first.

    They are ranked by mean absolute residual over the same picks: those that every model gives a residual,
    outliers included, so that none gains by dropping picks. `out` gets the table and histograms.
    """
    models = as_list(models)
    if len(models) < 2:
        raise input_error("least-two-models", "at least two models are needed to compare")
    chosen = changed(load_settings(settings), {"report": {"max_events": 0, "events": ()}})
    chosen = changed(chosen, {"location": {"learn_from_catalogue": False}})  # delays would hide a poor model
    names = [
        AUTO if is_auto(model) else load_model(model, chosen.input.model_format).name for model in models
    ]
    names = [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
    if out is not None:
        check_figures(chosen)
    results = {
        name: locate(picks, stations, model=model, settings=chosen)
        for name, model in zip(names, models, strict=True)
    }
    residuals_s = pd.DataFrame({name: result.arrivals["residual_s"] for name, result in results.items()})[
        results[names[0]].arrivals["input_weight"] != 0
    ].dropna()
    if residuals_s.empty:
        raise measurement_error("no-event-could", "no event could be located with every model")
    event_id = results[names[0]].arrivals["event_id"]
    sums_s = residuals_s.abs().clip(upper=_WORST_RESIDUAL_S).groupby(event_id).sum()
    by_event_s = sums_s / residuals_s.groupby(event_id).count()
    best = by_event_s.mean().idxmin()
    table = pd.DataFrame(
        {
            "mean_abs_residual_s": by_event_s.mean(),
            # Event by event against the best, so that what all models share cancels.
            "error_of_difference_s": by_event_s.sub(by_event_s[best], axis=0).sem(),
            "median_abs_residual_s": residuals_s.abs().median(),
            "rms_s": np.sqrt((residuals_s.clip(-_WORST_RESIDUAL_S, _WORST_RESIDUAL_S) ** 2).mean()),
            "n_located": {name: result.n_located for name, result in results.items()},
            "n_picks": len(residuals_s),
        }
    )
    table = table.sort_values("mean_abs_residual_s", kind="stable").reset_index(names="model")
    table.insert(0, "rank", np.arange(len(table)) + 1)
    table.attrs["warnings"] = [each for each in results[best].warnings if not holds(each, "model-fits-badly")]
    if out is not None:
        from arrayloc.report.comparison import write_comparison

        with staged(Path(out), [*as_list(picks), stations, *models]) as staging:
            write_csv(table, staging / "models.csv")
            add_copies_for_excel(staging)
            write_comparison(table, residuals_s, results[best], staging)
    return table
