"""The `refit` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli.options import BULLETIN, Arrays, Model, Picks, Scheduler, Stations, with_settings

if TYPE_CHECKING:
    from arrayloc.settings import Settings


@with_settings("threads", *BULLETIN, "origins_format")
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
    """Refit travel times and calibrate arrays on past events, and store both for `locate --tables`."""
    from arrayloc.api import refit as api
    from arrayloc.catalogue.passes import describe
    from arrayloc.cli import terminal

    with terminal.working("Refitting"):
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
    terminal.warn(found.warnings)
    for region in found.regions:
        typer.echo(f"Refit {describe(region)}{'' if region.applied else ' (not applied)'}")
    typer.echo(f"Station terms: {found.station_terms}")
    for line in found.arrays:
        typer.echo(f"Array {line}")
    typer.echo(f"Stored in {out}")
