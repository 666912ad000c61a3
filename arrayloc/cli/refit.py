"""The `refit` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import BULLETIN, Arrays, Model, Picks, Scheduler, Stations, with_settings

if TYPE_CHECKING:
    from arrayloc.settings import Settings


@with_settings("language", "threads", *BULLETIN, "origins_format")
def refit(
    picks: Picks,
    out: Annotated[Path, typer.Option(metavar="FILE.h5", help="Where to store the tables.")],
    stations: Stations = None,
    origins: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The past events' hypocentres.")
    ] = None,
    waveforms: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH...", help="Past records, to calibrate an array. PICKS may then hold origins alone."
        ),
    ] = None,
    array: Arrays = None,
    model: Model = None,
    scheduler: Scheduler = None,
    *,
    settings: "Settings",
) -> None:
    """Compute travel-time, station and array corrections from past events, for `locate --tables`."""
    from arrayloc.api import refit as api
    from arrayloc.catalogue.passes import describe, unless_applied
    from arrayloc.cli import terminal

    with terminal.working(tr("Refitting")):
        found = api.refit(
            picks,
            stations,
            origins=origins,
            model=model,
            waveforms=waveforms or None,
            arrays=array,
            out=out,
            scheduler=scheduler,
            settings=settings,
        )
    for region in found.regions:
        say(
            tr(
                "Travel times refitted {how}",
                how=console.translate_note(unless_applied(describe(region), region.applied)),
            )
        )
    say(tr("Station corrections: {how}", how=console.translate_note(found.station_terms)))
    for line in found.arrays:
        say(tr("Array {name}", name=console.translate_note(line)))
    console.warn_of_all(found.warnings)
    say(tr("The corrections are stored in {file}. Give that file to locate with --tables.", file=out))
