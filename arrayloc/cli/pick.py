"""The `pick` command."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from arrayloc.cli import console
from arrayloc.cli.console import say, tr
from arrayloc.cli.options import ChosenSettings, Model, Scheduler, Stations, Waveforms, option, with_settings
from arrayloc.data.errors import measurement_error


@with_settings("language", "timezone", "picks_format", "stations_format", "origins_format", "model_format")
def pick(
    waveforms: Waveforms,
    origins: Annotated[
        Path, typer.Option(metavar="FILE", help="The events' origins, which may be approximate.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write picks.csv and declined.csv.")],
    stations: Stations = None,
    picks: Path | None = option("FILE", "An analyst's picks, which guide the search and are kept."),
    model: Model = None,
    scheduler: Scheduler = None,
    *,
    settings: ChosenSettings,
) -> None:
    """Pick P and S onsets on waveform records, and write them for `locate`."""
    from arrayloc.api.inputs.request import Request
    from arrayloc.api.pick import pick_watched
    from arrayloc.cli.progress import watching

    request = Request(
        settings, picks, stations, model, waveforms=waveforms, scheduler=scheduler, origins=origins
    )
    with watching("Picking") as progress:
        found = pick_watched(request, out, progress)
    if found.picks.empty:
        console.warn_of_all(found.warnings)
        commonest = Counter(found.declined["reason"]).most_common(1)[0][0]
        raise measurement_error(
            "no-onset-read", "no onset was read: {why}; see {file}", why=commonest, file=out / "declined.csv"
        )
    read = found.picks["phase"][found.picks["source"] == "waveform"]
    say(tr("Read {n_p:,} P and {n_s:,} S onsets.", n_p=sum(read == "P"), n_s=sum(read == "S")))
    if picks:
        say(tr("Kept all {n:,} given picks.", n=len(found.picks) - len(read)))
    console.warn_of_all(found.warnings)
    say(
        tr(
            "The picks are in {file}. {n:,} other onsets were not picked, and declined.csv says why.",
            file=out / "picks.csv",
            n=len(found.declined),
        )
    )
