"""The `relocate` command."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli.options import (
    BULLETIN,
    CATALOGUE,
    Exports,
    Model,
    NoReport,
    Picks,
    Scheduler,
    Stations,
    with_settings,
)

if TYPE_CHECKING:
    from arrayloc.settings import Settings


@with_settings("fit_model", *CATALOGUE, *BULLETIN)
def relocate(
    picks: Picks,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")],
    stations: Stations = None,
    model: Model = None,
    origins: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Starting hypocentres. Default: arrayloc locates the events first."
        ),
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(metavar="FILE.h5", help="What an earlier run or `refit` learnt of the region."),
    ] = None,
    cc: Annotated[
        list[Path] | None,
        typer.Option(metavar="dt.cc", help="Cross-correlation differential times. May be repeated."),
    ] = None,
    waveforms: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH...", help="Records on which to measure correlation times."),
    ] = None,
    hold: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EVENT",
            help="A reference event, which stays at its hypocentre in --origins. May be repeated.",
        ),
    ] = None,
    scheduler: Scheduler = None,
    export: Exports = None,
    no_report: NoReport = False,
    *,
    settings: "Settings",
) -> None:
    """Relocate a catalogue's events relative to one another, by double differences."""
    from arrayloc.api.correlations import CorrelationMeasurer
    from arrayloc.api.inputs.request import Request
    from arrayloc.api.relocate import relocate_requested
    from arrayloc.api.report import check_figures
    from arrayloc.cli import terminal
    from arrayloc.cli.progress import watching
    from arrayloc.io.writers import check_formats

    exports = check_formats(export or ())
    if not no_report:
        check_figures(settings)
    request = Request(
        settings,
        picks,
        stations,
        model,
        tables=tables,
        waveforms=waveforms,
        scheduler=scheduler,
        origins=origins,
    )
    with ExitStack() as saving:  # what was measured is kept until the results are written
        with watching("Relocating") as meter:
            result = relocate_requested(request, cc, hold, CorrelationMeasurer(saving, out, meter))
        terminal.finish(result, out, report=not no_report, exports=exports)
