"""The `pick` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arrayloc.cli.options import Model, Scheduler, Stations, Waveforms, with_settings
from arrayloc.data.errors import MeasurementError

if TYPE_CHECKING:
    from arrayloc.settings import Settings


@with_settings("timezone", "picks_format", "stations_format", "origins_format", "model_format")
def pick(
    waveforms: Waveforms,
    origins: Annotated[Path, typer.Option(metavar="FILE", help="The events' origins, which may be rough.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write picks.csv and declined.csv.")],
    stations: Stations = None,
    picks: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An analyst's picks, which guide the search and are kept."),
    ] = None,
    model: Model = None,
    scheduler: Scheduler = None,
    *,
    settings: "Settings",
) -> None:
    """Read P and S onsets on records, and write them as picks for `locate`."""
    from arrayloc.api.inputs.request import Request
    from arrayloc.api.pick import pick_watched
    from arrayloc.cli import terminal
    from arrayloc.cli.progress import watching

    request = Request(
        settings, picks, stations, model, waveforms=waveforms, scheduler=scheduler, origins=origins
    )
    with watching("Picking") as meter:
        found = pick_watched(request, out, meter)
    for warning in found.warnings:
        terminal.warn([warning])
    read = found.picks["phase"][found.picks["source"] == "waveform"]
    if found.picks.empty:
        commonest = terminal.plain(found.declined["reason"].mode()[0])
        raise MeasurementError(f"no onset was read: {commonest}; see {out / 'declined.csv'}")
    typer.echo(f"Read {sum(read == 'P'):,} P and {sum(read == 'S'):,} S onsets.")
    if picks:
        typer.echo(f"Kept all {len(found.picks) - len(read):,} given picks.")
    typer.echo(
        f"Picks are in {out / 'picks.csv'}; declined.csv says why {len(found.declined):,} more were not made."
    )
