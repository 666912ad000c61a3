"""The `compare-models` command."""

from pathlib import Path

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import BULLETIN, ChosenSettings, Picks, Stations, option, with_settings


@with_settings("language", "threads", *BULLETIN)
def compare_models(
    picks: Picks,
    stations: Stations = None,
    model: list[str] | None = option("NAME|FILE", "A model to compare; repeat it. Default: all built in."),
    out: Path | None = option("DIR", "Folder for the table and histograms."),
    *,
    settings: ChosenSettings,
) -> None:
    """Rank velocity models by their residuals. A single model is compared with the built-in ones."""
    from arrayloc.api import compare as api
    from arrayloc.cli import terminal
    from arrayloc.traveltime.model import BUILT_IN_MODELS

    models = model if model and len(model) > 1 else list(dict.fromkeys([*(model or ()), *BUILT_IN_MODELS]))
    with terminal.working(tr("Locating with each model")):
        ranking = api.compare_models(picks, stations, models, out=out, settings=settings)
    say(tr("The model with the smallest residuals is {model}.", model=ranking["model"].iloc[0]))
    say()
    console.say_table(
        {
            tr("Model"): list(map(console.plain, ranking["model"])),
            tr("Mean |residual| (s)"): terminal.formatted(ranking["mean_abs_residual_s"], ".3f"),
            tr("Error of the difference from the best (s)"): terminal.formatted(
                ranking["error_of_difference_s"], ".3f"
            ),
            tr("RMS (s)"): terminal.formatted(ranking["rms_s"], ".3f"),
            tr("Events located"): terminal.formatted(ranking["n_located"], ","),
        }
    )
    say()
    console.warn_of_all(ranking.attrs["warnings"])
    if out:
        terminal.say_where(out, "models.html")
