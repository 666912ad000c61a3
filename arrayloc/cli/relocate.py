"""The `relocate` command."""

from contextlib import ExitStack
from pathlib import Path

from arrayloc.cli.options import (
    BULLETIN,
    CATALOGUE,
    ChosenSettings,
    Exports,
    Model,
    NoReport,
    Out,
    Picks,
    Scheduler,
    Stations,
    Tables,
    option,
    with_settings,
)


@with_settings("fit_model", *CATALOGUE, *BULLETIN)
def relocate(
    picks: Picks,
    out: Out,
    stations: Stations = None,
    model: Model = None,
    origins: Path | None = option(
        "FILE", "Starting hypocentres. Default: arrayloc locates the events first."
    ),
    tables: Tables = None,
    cc: list[Path] | None = option("dt.cc", "Cross-correlation differential times. May be repeated."),
    waveforms: list[str] | None = option("PATH...", "Records on which to measure correlation times."),
    hold: list[str] | None = option(
        "EVENT", "A reference event, which stays at its hypocentre in --origins. May be repeated."
    ),
    scheduler: Scheduler = None,
    export: Exports = None,
    no_report: NoReport = False,
    *,
    settings: ChosenSettings,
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
        with watching("Relocating") as progress:
            result = relocate_requested(
                request, cc, hold, measurer := CorrelationMeasurer(saving, out, progress)
            )
        scratch = measurer.run.saved.scratch if measurer.run else None
        terminal.finish(result, out, report=not no_report, exports=exports, scratch=scratch)
