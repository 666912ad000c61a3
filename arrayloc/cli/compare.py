"""The `compare-models` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli.options import BULLETIN, Picks, Stations, with_settings

if TYPE_CHECKING:
    from arrayloc.settings import Settings


@with_settings("language", "threads", *BULLETIN)
def compare_models(
    picks: Picks,
    stations: Stations = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help="A model to compare; repeat it. Default: all built in."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the table and histograms.")
    ] = None,
    *,
    settings: "Settings",
) -> None:
    """Rank velocity models by their residuals. A single model is set against those built in."""
    from arrayloc.api import compare as api
    from arrayloc.cli import terminal
    from arrayloc.traveltime.model import BUILT_IN_MODELS

    models = model if model and len(model) > 1 else list(dict.fromkeys([*(model or ()), *BUILT_IN_MODELS]))
    with terminal.working("Locating with each model"):
        ranking = api.compare_models(picks, stations, models, out=out, settings=settings)
    terminal.warn(ranking.attrs["warnings"])
    typer.echo(terminal.plain(ranking.to_string(index=False, float_format="{:.3f}".format)))
    if out:
        typer.echo(f"Results are in {out}; open {out / 'models.html'}")
